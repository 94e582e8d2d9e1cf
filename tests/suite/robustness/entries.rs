//! Locks and archives written by hand, which can say what no tool would.

use std::fs;
use std::path::{Path, PathBuf};

use crate::support::{Download, Project};

/// A project whose lock holds these entries.
pub fn locking(entries: &str) -> Project {
    Project::new().file("larder.lock", format!("version = 1\n\n{entries}"))
}

pub fn download(file: &Download) -> String {
    format!("[[download]]\nurl = \"{}\"\nsha256 = \"{}\"\n", file.url, file.sha256)
}

/// The entry `dep` with these keys, and a tree digest that nothing has.
pub fn package(keys: &str) -> String {
    format!("[[package]]\nname = \"dep\"\ntree = \"{}\"\n{keys}\n", "0".repeat(64))
}

pub fn archive(file: &Download) -> String {
    let Download { url, sha256, .. } = file;
    package(&format!("url = \"{url}\"\nsha256 = \"{sha256}\"\nsha512 = \"{sha256}{sha256}\""))
}

pub fn git(url: &str, commit: &str) -> String {
    package(&format!("git = \"{url}\"\ncommit = \"{commit}\""))
}

/// A tar header, with none of the checks that the `tar` crate makes of a name.
pub fn tar_header(kind: u8, path: &str, mode: u32, target: &str, size: u64) -> Vec<u8> {
    let mut header = tar::Header::new_gnu();
    header.as_old_mut().name[..path.len()].copy_from_slice(path.as_bytes());
    header.as_old_mut().linkname[..target.len()].copy_from_slice(target.as_bytes());
    header.set_entry_type(tar::EntryType::new(kind));
    header.set_mode(mode);
    header.set_size(size);
    header.set_cksum();
    header.as_bytes().to_vec()
}

/// A tar of entries, each its type's letter, its path, and its contents or its link's target.
/// Every one has the setuid bit.
pub fn tar_of(entries: &[(u8, &str, &str)]) -> Vec<u8> {
    let mut bytes = Vec::new();
    for &(kind, path, text) in entries {
        let (target, contents) = if kind == b'0' { ("", text) } else { (text, "") };
        bytes.extend(tar_header(kind, path, 0o6755, target, contents.len() as u64));
        bytes.extend(contents.as_bytes());
        bytes.resize(bytes.len().next_multiple_of(512), 0);
    }
    bytes.extend([0; 1024]);
    bytes
}

/// Every path below a directory, without following links.
pub fn paths_below(directory: &Path) -> Vec<PathBuf> {
    let mut paths = Vec::new();
    for entry in fs::read_dir(directory).into_iter().flatten().flatten() {
        if entry.file_type().is_ok_and(|kind| kind.is_dir()) {
            paths.extend(paths_below(&entry.path()));
        }
        paths.push(entry.path());
    }
    paths.sort();
    paths
}

/// The paths below a directory whose names start with `start`.
pub fn named_below(directory: &Path, start: &str) -> Vec<PathBuf> {
    let has_name = |path: &PathBuf| path.file_name().unwrap().to_string_lossy().starts_with(start);
    paths_below(directory).into_iter().filter(has_name).collect()
}

/// Hostile input here tries to make something called `escaped`, and none may exist.
#[track_caller]
pub fn assert_nothing_escaped(app: &Project) {
    assert_eq!(named_below(app.root(), "escaped"), [""; 0].map(PathBuf::from));
}
