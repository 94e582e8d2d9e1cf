//! What the targets share: an offline context with a small store, and the rule for a safe tree.

use std::collections::HashSet;
use std::fs;
use std::path::PathBuf;
use std::sync::{Arc, LazyLock};

use larder_core::settings::Limits;
use larder_core::tree::{self, Entry};
use larder_core::{Object, Result, Settings, Silent, Store, TreeDigest, files};
use larder_fetchers::Context;

pub fn limits() -> Limits {
    Limits { unpacked_size: 1 << 20, files: 500, ..Limits::default() }
}

/// This process's directory below `TMPDIR`, which `scripts/fuzz` removes.
pub fn directory() -> PathBuf {
    let directory = std::env::temp_dir().join(format!("larder-fuzz-{}", std::process::id()));
    fs::create_dir_all(&directory).unwrap();
    directory
}

pub fn context() -> &'static Context {
    static CONTEXT: LazyLock<Context> = LazyLock::new(|| {
        let store = Store::open(directory().join("store"), limits()).unwrap();
        Context::new(store, &Settings::default(), &directory(), true, Arc::new(Silent)).unwrap()
    });
    &CONTEXT
}

/// Parses a serialised tree, and panics if unpacking what was accepted could leave its directory.
pub fn read_safely(bytes: &[u8]) -> Result<()> {
    let mut directories = HashSet::from([Vec::new()]);
    let mut seen = HashSet::new();
    tree::read(bytes, &limits(), |path, entry| {
        let slash = path.iter().rposition(|&byte| byte == b'/');
        let (parent, name) = slash.map_or((&[][..], path), |at| (&path[..at], &path[at + 1..]));
        assert!(slash != Some(0) && directories.contains(parent), "its parent is no directory");
        assert!(!matches!(&*name.to_ascii_lowercase(), b"" | b"." | b".." | b".git"));
        assert!(!name.contains(&0) && seen.insert(path.to_vec()));
        if matches!(entry, Entry::Directory) {
            directories.insert(path.to_vec());
        }
        Ok(())
    })
}

/// Checks a tree that larder made, and empties the store.
pub fn check_stored(tree: &TreeDigest) {
    let store = &context().store;
    read_safely(&fs::read(store.path(&Object::Tree(tree.clone()))).unwrap()).unwrap();
    for name in ["tree", "sha256", "cache/memo"] {
        for path in files::children(&store.root().join(name)).unwrap() {
            fs::remove_file(path).unwrap();
        }
    }
}
