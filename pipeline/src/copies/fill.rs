//! Writes a pin's files from the store, and hashes them on the way for the manifest.

use std::collections::HashMap;
use std::fs;
use std::io::{self, BufRead, Read};
use std::path::{Path, PathBuf};
use std::time::SystemTime;

use larder_core::tree::{self, Entry};
use larder_core::{IoContext, LogFailure, Pin, Result, Store, files};
use larder_fetchers::git;
use xxhash_rust::xxh3::Xxh3Default;

use super::clones::Clones;
use super::manifest::Manifest;
use super::scan;
use crate::pinning::Fetch;

/// Makes a copy at `path`, where nothing may be yet. The store checks the tree's digest as it is
/// read, so after an error the files are not to be used.
pub(super) fn fill(store: &Store, fetch: &Fetch, pin: &Pin, path: &Path) -> Result<Manifest> {
    let mut known = HashMap::new();
    if fetch.is_one_file() {
        store.read_tree(pin.tree(), |_, entry| match entry {
            Entry::File { contents, .. } => write_file(path, contents),
            _ => Ok(()),
        })?;
        return Ok(Manifest::of_new_copy(path, &known));
    }
    fs::create_dir(path).at("create", path)?;
    let (now, clones) = (SystemTime::now(), Clones::new(store, pin.tree(), path));
    let mut directories = vec![path.to_owned()];
    store.read_tree(pin.tree(), |name, entry| {
        if matches!(entry, Entry::Directory) {
            directories.push(scan::locate(path, name));
        }
        let Entry::File { executable, size, contents } = entry else {
            return tree::create_entry(path, name, entry, now);
        };
        let mut hashing = Hashing { contents, hasher: Xxh3Default::new() };
        if clones.applies_to(size) {
            files::check_names(name)?;
            let place = scan::locate(path, name);
            let file = clones.create(name, &place, executable, &mut hashing);
            file.and_then(|file| file.set_modified(now)).at("create", &place)?;
        } else {
            let file = Entry::File { executable, size, contents: &mut hashing };
            tree::create_entry(path, name, file, now)?;
        }
        known.insert(name.to_owned(), hashing.hasher.digest128());
        Ok(())
    })?;
    write_repository(store, fetch, pin, path)?;
    // What has two different times is known to be unchanged at once, and not only after a pause.
    for path in directories.into_iter().chain(git_state(pin, path)) {
        files::set_modified(&path, now).or_log("set the time of a new file");
    }
    Ok(Manifest::of_new_copy(path, &known))
}

/// The files and directories in each `.git` of a new copy.
fn git_state(pin: &Pin, copy: &Path) -> Vec<PathBuf> {
    let Pin::Git(pin) = pin else { return Vec::new() };
    let work_trees = [""].into_iter().chain(pin.submodules.iter().map(|it| it.path.as_str()));
    let mut paths = Vec::new();
    for repository in work_trees.map(|work_tree| copy.join(work_tree).join(".git")) {
        let scan = scan::scan(&repository);
        // git reads each file again that is no older than the index.
        let files = scan.found.iter().map(|it| &it.path).filter(|path| *path != b"index");
        let all = files.chain(scan.directories.iter().map(|it| &it.path));
        paths.extend(all.map(|path| scan::locate(&repository, path)));
    }
    paths
}

/// Gives the copy of a git source its `.git`.
pub(super) fn write_repository(store: &Store, fetch: &Fetch, pin: &Pin, path: &Path) -> Result<()> {
    let Pin::Git(pin) = pin else { return Ok(()) };
    git::write_repository(store, pin, path, &fetch.remote, &fetch.access)
}

/// Puts a file in place in one step.
pub(crate) fn write_file(path: &Path, mut contents: impl Read) -> Result<()> {
    let directory = path.parent().unwrap_or(path);
    let mut write = || {
        fs::create_dir_all(directory)?;
        files::sweep(directory);
        let mut draft = files::temporary_in(directory)?;
        io::copy(&mut contents, draft.as_file_mut())?;
        files::persist(draft, path).map(drop)
    };
    write().at("write", path)
}

struct Hashing<'a> {
    contents: &'a mut dyn BufRead,
    hasher: Xxh3Default,
}

impl Read for Hashing<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let length = self.contents.read(buffer)?;
        self.hasher.update(&buffer[..length]);
        Ok(length)
    }
}

impl BufRead for Hashing<'_> {
    fn fill_buf(&mut self) -> io::Result<&[u8]> {
        self.contents.fill_buf()
    }

    fn consume(&mut self, length: usize) {
        // The caller has just seen these bytes, so they are still in the buffer.
        if let Ok(buffer) = self.contents.fill_buf() {
            self.hasher.update(&buffer[..length]);
        }
        self.contents.consume(length);
    }
}
