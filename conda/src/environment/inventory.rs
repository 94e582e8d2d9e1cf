//! The files of an environment, so that a change to one is noticed. As in git's index, a file whose
//! size and times are unchanged is not read.

use std::collections::BTreeMap;
use std::fs::{self, File, Metadata};
use std::io::{self, Read};
use std::path::{Path, PathBuf};

use larder_core::{Error, Result, files};
use larder_os::files::Stat;
use serde::{Deserialize, Serialize};
use xxhash_rust::xxh3::{Xxh3Default, xxh3_128};

/// By the path below the prefix.
#[derive(Default, Serialize, Deserialize)]
pub(super) struct Inventory(pub BTreeMap<String, Item>);

#[derive(Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
pub(super) struct Item {
    /// Of a file's bytes, or of a link's target.
    hash: u128,
    kind: Kind,
    size: u64,
    modified: i64,
    changed: i64,
}

#[derive(Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
enum Kind {
    File,
    Program,
    Link,
    Other,
}

pub(super) enum Finding {
    Unchanged,
    /// Only times have changed, as when a store is restored from a cache. The inventory has the new ones.
    Touched,
    /// The first file that was changed, lost or added.
    Damaged(PathBuf),
}

impl Item {
    pub fn new(hash: u128, found: &Metadata) -> Self {
        let Stat { size, modified, changed, .. } = Stat::of(found);
        let kind = match found.file_type() {
            kind if kind.is_symlink() => Kind::Link,
            kind if !kind.is_file() => Kind::Other,
            _ if larder_os::files::is_executable(found) => Kind::Program,
            _ => Kind::File,
        };
        Self { hash, kind, size, modified, changed }
    }

    pub fn read(path: &Path) -> io::Result<Self> {
        let item = Self::new(0, &fs::symlink_metadata(path)?);
        let hash = match item.kind {
            Kind::Link => xxh3_128(&files::bytes_from_name(fs::read_link(path)?)),
            Kind::Other => 0,
            Kind::File | Kind::Program => {
                copy_hashing(&mut File::open(path)?, &mut io::sink(), &mut [0; 1 << 16])?
            }
        };
        Ok(Self { hash, ..item })
    }
}

pub(super) fn copy_hashing(
    from: &mut dyn Read,
    to: &mut dyn io::Write,
    buffer: &mut [u8],
) -> io::Result<u128> {
    let mut hasher = Xxh3Default::new();
    loop {
        let length = from.read(buffer)?;
        if length == 0 {
            return Ok(hasher.digest128());
        }
        hasher.update(&buffer[..length]);
        to.write_all(&buffer[..length])?;
    }
}

impl Inventory {
    pub fn load(path: &Path) -> Option<Self> {
        postcard::from_bytes(&fs::read(path).ok()?).ok()
    }

    pub fn save(&self, path: &Path) -> Result<()> {
        files::update(path, postcard::to_allocvec(self).map_err(Error::invalid)?)
    }

    /// With `reads_all`, it also hashes the files that look unchanged.
    pub fn compare(&mut self, prefix: &Path, reads_all: bool) -> Finding {
        let Ok(mut present) = walk(prefix) else { return Finding::Damaged(prefix.to_owned()) };
        let mut finding = Finding::Unchanged;
        for (name, old) in &mut self.0 {
            let found = present.remove(name);
            if !reads_all && found.is_some_and(|found| *old == Item { hash: old.hash, ..found }) {
                continue;
            }
            match Item::read(&prefix.join(name)) {
                Ok(new) if (new.hash, new.kind) == (old.hash, old.kind) => *old = new,
                _ => return Finding::Damaged(prefix.join(name)),
            }
            finding = Finding::Touched;
        }
        match present.into_keys().find(|name| !is_written_by_programs(name)) {
            Some(added) => Finding::Damaged(prefix.join(added)),
            None => finding,
        }
    }
}

/// Python keeps its compiled files beside whatever it runs, and fontconfig its cache under `var/`.
fn is_written_by_programs(name: &str) -> bool {
    name.starts_with("var/") || name.contains("/__pycache__/")
}

/// What is there, without hashes.
fn walk(prefix: &Path) -> io::Result<BTreeMap<String, Item>> {
    let (mut present, mut pending) = (BTreeMap::new(), vec![String::new()]);
    while let Some(directory) = pending.pop() {
        for entry in fs::read_dir(prefix.join(&directory))? {
            let entry = entry?;
            let name = format!("{directory}{}", entry.file_name().display());
            if entry.file_type()?.is_dir() {
                pending.push(name + "/");
            } else {
                present.insert(name, Item::new(0, &entry.metadata()?));
            }
        }
    }
    Ok(present)
}
