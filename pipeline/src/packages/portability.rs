//! Keeps the store's path out of what a package's compiler and linker write.

use std::fs::{self, File};
use std::io::Read;
use std::path::{Path, PathBuf};

use larder_core::{Result, Store, files};

use super::installed::walk;
use crate::cmake::text;

/// What debug information and `__FILE__` have in place of the store's path.
pub(super) const STORE_ALIAS: &str = "/larder-store";

/// Writes a script for `CMAKE_PROJECT_TOP_LEVEL_INCLUDES`, which maps the store to its alias.
pub(super) fn write_path_maps(store: &Store, build: &Path) -> Result<PathBuf> {
    // The compiler may ask the system for its directory, and then gets it without links.
    let mut spellings = vec![store.root().to_owned()];
    spellings.extend(fs::canonicalize(store.root()).ok().filter(|real| real != store.root()));
    let calls = spellings
        .iter()
        .map(|path| format!("_larder_map_path({} {STORE_ALIAS})\n", text::quote_path(path)));
    let script = build.join("larder-path-maps.cmake");
    let code = include_str!("cmake/path_maps.cmake").to_owned() + &String::from_iter(calls);
    files::update(&script, code).map(|()| script)
}

/// Writes a script for `cmake -P`, which makes the run paths in `prefix` that lead into the store
/// relative. `None` if no file can have one.
pub(super) fn write_run_path_script(
    store: &Store,
    build: &Path,
    prefix: &Path,
) -> Result<Option<PathBuf>> {
    let store = text::quote_path(store.root());
    let mut calls = String::new();
    for (path, found) in walk(prefix)?.values() {
        if found.is_file() && is_elf(path) {
            calls += &format!("make_run_path_relative({} {store})\n", text::quote_path(path));
        }
    }
    if calls.is_empty() {
        return Ok(None);
    }
    let script = build.join("larder-run-paths.cmake");
    files::update(&script, include_str!("cmake/run_paths.cmake").to_owned() + &calls)?;
    Ok(Some(script))
}

fn is_elf(path: &Path) -> bool {
    let mut start = [0; 4];
    File::open(path).and_then(|mut file| file.read_exact(&mut start)).is_ok()
        && start == *b"\x7fELF"
}
