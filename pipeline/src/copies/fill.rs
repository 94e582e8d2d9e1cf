//! Writes a pin's files from the store, and hashes them on the way for the manifest.

use std::collections::HashMap;
use std::fs;
use std::io::{self, BufRead, Read};
use std::path::Path;
use std::time::SystemTime;

use larder_core::tree::{self, Entry};
use larder_core::{IoContext, Pin, Result, Store, files};
use larder_fetchers::git;
use xxhash_rust::xxh3::Xxh3Default;

use super::clones::Clones;
use super::manifest::Manifest;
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
    store.read_tree(pin.tree(), |name, entry| {
        let Entry::File { executable, size, contents } = entry else {
            return tree::create_entry(path, name, entry, now);
        };
        let mut hashing = Hashing { contents, hasher: Xxh3Default::new() };
        if clones.applies_to(size) {
            let place = path.join(files::path_from_bytes(name));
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
    Ok(Manifest::of_new_copy(path, &known))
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
        draft.persist(path).map(drop).map_err(io::Error::from)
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
