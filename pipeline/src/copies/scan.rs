//! Lists what a copy holds now, without reading any file.

use std::fs::{self, DirEntry, Metadata};
use std::io;
use std::ops::Range;
use std::path::{Path, PathBuf};

use larder_core::files;
use larder_os::files::Stat;
use serde::{Deserialize, Serialize};
use xxhash_rust::xxh3::xxh3_64_with_seed;

/// Files that git rewrites when it is only asked a question. Anything that is staged also shows
/// as a new object, so none of these is ever the only trace of a person's work.
const GIT_NOISE: [&[u8]; 4] = [b"index", b"FETCH_HEAD", b"ORIG_HEAD", b"gc.log"];

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(super) enum Kind {
    File,
    Executable,
    Link,
    /// A socket, a pipe, or something that cannot be read.
    Other,
}

impl Kind {
    pub fn of(metadata: &Metadata) -> Self {
        if metadata.is_symlink() {
            Self::Link
        } else if !metadata.is_file() {
            Self::Other
        } else if files::is_executable(metadata) {
            Self::Executable
        } else {
            Self::File
        }
    }
}

/// Anything but a directory. An empty directory holds no work, so directories are not listed.
pub(super) struct Found {
    /// From the top of the copy, with `/` between names. It is empty if the copy is one file.
    pub path: Vec<u8>,
    pub kind: Kind,
    pub stat: Stat,
    pub is_writable: bool,
}

impl Found {
    fn new(path: Vec<u8>, metadata: io::Result<Metadata>) -> Self {
        let Ok(metadata) = metadata else {
            return Self { path, kind: Kind::Other, stat: Stat::default(), is_writable: false };
        };
        let is_writable = !metadata.permissions().readonly();
        Self { path, kind: Kind::of(&metadata), stat: Stat::of(&metadata), is_writable }
    }
}

#[derive(Default)]
pub(super) struct Scan {
    pub found: Vec<Found>,
    pub directories: Vec<Listed>,
}

pub(super) struct Listed {
    pub path: Vec<u8>,
    /// From before it was listed.
    pub stat: Stat,
    pub hash_of_names: u64,
    /// Where its own files are in [`Scan::found`].
    pub files: Range<usize>,
}

struct Child {
    path: Vec<u8>,
    is_directory: bool,
    entry: DirEntry,
}

pub(super) fn list(root: &Path) -> Vec<Found> {
    scan(root).found
}

pub(super) fn scan(root: &Path) -> Scan {
    let mut scan = Scan::default();
    let mut pending = Vec::new();
    match fs::metadata(root) {
        Ok(metadata) if metadata.is_dir() => pending.push((Vec::new(), Ok(metadata))),
        Err(error) if error.kind() == io::ErrorKind::NotFound => {}
        metadata => scan.found.push(Found::new(Vec::new(), metadata)),
    }
    while let Some((path, metadata)) = pending.pop() {
        let (stat, children) = match metadata.and_then(|it| Ok((it, children(root, &path)?))) {
            Ok((metadata, children)) => (Stat::of(&metadata), children),
            Err(error) => {
                scan.found.push(Found::new(path, Err(error)));
                continue;
            }
        };
        let (start, hash_of_names) = (scan.found.len(), hash(&children));
        for Child { path, is_directory, entry } in children {
            if is_directory {
                pending.push((path, entry.metadata()));
            } else {
                scan.found.push(Found::new(path, entry.metadata()));
            }
        }
        scan.directories.push(Listed { path, stat, hash_of_names, files: start..scan.found.len() });
    }
    scan
}

/// A hash of the names in one directory of a copy, in whatever order they are listed.
pub(super) fn hash_of_names(root: &Path, directory: &[u8]) -> Option<u64> {
    children(root, directory).ok().map(|children| hash(&children))
}

fn hash(children: &[Child]) -> u64 {
    let hashes = children.iter().map(|it| xxh3_64_with_seed(&it.path, it.is_directory.into()));
    hashes.fold(0, u64::wrapping_add)
}

fn children(root: &Path, directory: &[u8]) -> io::Result<Vec<Child>> {
    let mut children = Vec::new();
    for entry in fs::read_dir(locate(root, directory))? {
        let entry = entry?;
        let name = files::bytes_from_name(entry.file_name());
        let path = if directory.is_empty() { name } else { [directory, &name].join(&b'/') };
        let is_directory = entry.file_type().is_ok_and(|kind| kind.is_dir());
        if is_directory || !is_noise(&path) {
            children.push(Child { path, is_directory, entry });
        }
    }
    Ok(children)
}

/// Where the entry with this path is on the disk.
pub(super) fn locate(root: &Path, path: &[u8]) -> PathBuf {
    if path.is_empty() { root.to_owned() } else { root.join(files::path_from_bytes(path)) }
}

pub(super) fn names(path: &[u8]) -> impl DoubleEndedIterator<Item = &[u8]> {
    path.split(|&byte| byte == b'/')
}

/// Whether the path is a `.git`, or lies inside one.
pub(super) fn is_git_state(path: &[u8]) -> bool {
    names(path).any(|name| name == b".git")
}

/// Whether a tool writes the file by itself as it reads the sources.
fn is_noise(path: &[u8]) -> bool {
    let name = names(path).next_back().unwrap_or_default();
    if name.ends_with(b".pyc") {
        return names(path).nth_back(1) == Some(b"__pycache__");
    }
    // A branch may have any name.
    let is_ref = || names(path).any(|name| name == b"refs");
    (GIT_NOISE.contains(&name) || name == b"index.lock") && is_git_state(path) && !is_ref()
}

/// Whether nothing is at `path` but directories.
pub(crate) fn is_vacant(path: &Path) -> bool {
    match fs::symlink_metadata(path) {
        Ok(found) if found.is_dir() => fs::read_dir(path).is_ok_and(|mut entries| {
            entries.all(|entry| entry.is_ok_and(|entry| is_vacant(&entry.path())))
        }),
        found => found.is_err(),
    }
}

#[test]
fn only_what_tools_rewrite_by_themselves_is_left_out() {
    for (path, expected) in [
        (".git/index", true),
        ("sub/.git/FETCH_HEAD", true),
        (".git/modules/sub/index", true),
        ("tools/__pycache__/a.cpython-311.pyc", true),
        ("index", false),
        (".git/refs/heads/index", false),
        (".git/refs/stash", false),
        ("a.pyc", false),
        ("__pycache__/notes.txt", false),
    ] {
        assert_eq!(is_noise(path.as_bytes()), expected, "{path}");
    }
}
