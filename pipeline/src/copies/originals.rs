//! The bytes that larder put in a copy, for showing what a person has changed since.
//!
//! Most of them are in the pin's tree. A file that a patch changed is kept in `.larder/originals/`,
//! under its fingerprint.

use std::cell::RefCell;
use std::collections::{HashMap, HashSet};
use std::fs;
use std::path::Path;

use larder_core::tree::Entry;
use larder_core::{IoContext, LogFailure, Result, Store, files};
use xxhash_rust::xxh3::xxh3_128;

use super::manifest::{Author, Change, Fingerprint, Manifest};
use super::record::Record;
use super::scan;
use crate::build_dir::State;

/// Takes the changes that a patch made into the manifest, keeps their bytes, and returns the others.
pub(super) fn absorb(
    state: &State,
    manifest: &mut Manifest,
    root: &Path,
    is_patched: impl Fn(&Change) -> bool,
) -> Vec<Change> {
    let patched = RefCell::new(Vec::new());
    let others = manifest.absorb(root, Author::Larder, |change| {
        let is_taken = is_patched(change);
        if is_taken && change.is_edit() && change.stat.is_some() {
            patched.borrow_mut().push(change.path.clone());
        }
        is_taken
    });
    for path in patched.into_inner() {
        let kept = read(&scan::locate(root, &path))
            .and_then(|bytes| files::update(&state.path(file(xxh3_128(&bytes))), bytes));
        kept.or_log("keep a patched file");
    }
    others
}

/// Copies those kept files that the manifest has, between a state directory and a shared tree's.
pub(super) fn hand_on(from: &Path, to: &Path, manifest: &Manifest) {
    let kept: HashSet<_> = files::children(&from.join("originals")).into_iter().flatten().collect();
    for name in manifest.fingerprints().map(file).filter(|name| kept.contains(&from.join(name))) {
        let handed = read(&from.join(&name)).and_then(|bytes| files::update(&to.join(name), bytes));
        handed.or_log("keep a patched file");
    }
}

/// The bytes of each of these paths as larder wrote them, by fingerprint, as far as they are kept.
pub(super) fn find(
    store: &Store,
    record: &Record,
    paths: &HashSet<&[u8]>,
) -> Result<HashMap<Fingerprint, Vec<u8>>> {
    let mut found = HashMap::new();
    let mut add = |bytes: Vec<u8>| found.insert(xxh3_128(&bytes), bytes);
    for (_, fingerprint) in paths.iter().filter_map(|path| record.manifest.original(path)) {
        let kept = record.users.iter().find_map(|it| fs::read(it.join(file(fingerprint))).ok());
        kept.map(&mut add);
    }
    let Some(pin) = &record.pin else { return Ok(found) };
    // The only path of a copy that is one file is empty.
    let is_wanted = |path: &[u8]| paths.contains(path) || paths.contains(&b""[..]);
    store.read_tree(pin.tree(), |path, entry| {
        match entry {
            Entry::File { contents, .. } if is_wanted(path) => {
                let mut bytes = Vec::new();
                contents.read_to_end(&mut bytes).doing("read a source")?;
                add(bytes);
            }
            Entry::Symlink { target } if is_wanted(path) => drop(add(target.to_vec())),
            _ => {}
        }
        Ok(())
    })?;
    Ok(found)
}

/// A file's bytes, or a link's target.
pub(super) fn read(path: &Path) -> Result<Vec<u8>> {
    let bytes = if path.is_symlink() {
        fs::read_link(path).map(files::bytes_from_name)
    } else {
        fs::read(path)
    };
    bytes.at("read", path)
}

fn file(fingerprint: Fingerprint) -> String {
    format!("originals/{fingerprint:032x}")
}
