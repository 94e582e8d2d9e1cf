//! Reads a build directory's `CMakeCache.txt`.

use std::fs;
use std::path::Path;

/// The value of a cache variable, if the build directory has a cache and the cache has it.
pub fn cached(build: &Path, name: &str) -> Option<String> {
    let cache = fs::read(build.join("CMakeCache.txt")).ok()?;
    String::from_utf8_lossy(&cache).lines().find_map(|line| {
        let (_type, value) = line.strip_prefix(name)?.strip_prefix(':')?.split_once('=')?;
        Some(value.to_owned())
    })
}

/// Whether an entry that outlasts a configure has this very path. `project()` sets its own anew.
pub(crate) fn keeps_path(build: &Path, path: &Path) -> bool {
    let cache = fs::read(build.join("CMakeCache.txt")).unwrap_or_default();
    let cache = String::from_utf8_lossy(&cache);
    let entries = cache.lines().filter_map(|line| line.split_once('='));
    let mut kept = entries.filter(|(name, _)| !name.ends_with(":STATIC"));
    kept.any(|(_, value)| value.split(';').any(|item| Path::new(item) == path))
}

/// The variables that a command line has set and the project has never declared. `None` if the
/// build directory has no cache.
pub(crate) fn undeclared(build: &Path) -> Option<Vec<(String, String)>> {
    let cache = fs::read(build.join("CMakeCache.txt")).ok()?;
    let cache = String::from_utf8_lossy(&cache);
    let entries = cache.lines().filter_map(|line| line.split_once(":UNINITIALIZED="));
    Some(entries.map(|(name, value)| (name.to_owned(), value.to_owned())).collect())
}
