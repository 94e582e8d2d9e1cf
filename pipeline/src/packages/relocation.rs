//! Makes a package that was installed in one store work in another.
//!
//! Text files and links are rewritten. A path in a compiled file cannot be, so a package with one
//! works only where it was built. [`super::portability`] keeps that rare.

use std::fs;
use std::path::{Path, PathBuf};

use larder_core::{Error, IoContext, Result, files};
use memchr::memmem;

use super::installed::walk;
use super::portability::STORE_ALIAS;

/// What follows the store's path in the path of anything that a package is built in or against.
const PLACES: [&str; 2] = ["/cache/binaries/", "/cache/conda/"];

/// CMake, pkg-config or a shell would read these as syntax if they were put into a file as they are.
const SYNTAX: &str = "\"'`\\$;#&|<>*?[](){}";

/// Fails if the package in `prefix` works only in `entry`, the directory in which it was built.
pub(super) fn check_movable(prefix: &Path, entry: &Path) -> Result<()> {
    mentions(prefix, &store_of(entry)).map(drop)
}

/// Makes the package in `prefix`, which was built in the entry `old`, work in the entry `new`.
pub(super) fn relocate(prefix: &Path, old: &Path, new: &Path) -> Result<()> {
    let (old_store, new_store) = (store_of(old), store_of(new));
    let paths = mentions(prefix, &old_store)?;
    let is_syntax = |it: char| SYNTAX.contains(it) || it.is_control();
    if !paths.is_empty() && String::from_utf8_lossy(&new_store).contains(is_syntax) {
        let message = "this store's path has a character that its files would have to escape";
        return Err(Error::failed(message));
    }
    // Two stores may have numbered the entries of one key differently.
    let [old_name, new_name] = [old, new]
        .map(|entry| format!("{}{}/", PLACES[0], entry.file_name().unwrap_or_default().display()));
    for path in &paths {
        let contents = read(path)?;
        let places = places_of_store(&contents, &old_store).unwrap_or_default();
        let contents = replace_at(&contents, places, old_store.len(), &new_store);
        let places = memmem::find_iter(&contents, &old_name);
        let contents = replace_at(&contents, places, old_name.len(), new_name.as_bytes());
        let found = fs::symlink_metadata(path).at("read", path)?;
        // The file is replaced and not written to, since a copy of a store may share it.
        if found.is_symlink() {
            files::remove(path)?;
            files::symlink(files::path_from_bytes(&contents), path).at("write", path)?;
        } else if files::is_executable(&found) {
            files::update_executable(path, contents)?;
        } else {
            files::update(path, contents)?;
        }
    }
    Ok(())
}

fn store_of(entry: &Path) -> Vec<u8> {
    files::bytes_from_name(entry.ancestors().nth(3).unwrap_or(entry))
}

/// The text files and links that name `store`. Fails if another kind of file does.
fn mentions(prefix: &Path, store: &[u8]) -> Result<Vec<PathBuf>> {
    let mut paths = Vec::new();
    for (name, (path, _)) in walk(prefix)? {
        let contents = read(&path)?;
        match places_of_store(&contents, store) {
            Some(places) if places.is_empty() => {}
            Some(_) if !contents.contains(&0) => paths.push(path),
            _ => {
                let message = format!("its {name} holds the path at which it was built");
                return Err(Error::failed(message));
            }
        }
    }
    Ok(paths)
}

/// A file's bytes, or a link's target.
fn read(path: &Path) -> Result<Vec<u8>> {
    if path.is_symlink() {
        fs::read_link(path).map(files::bytes_from_name).at("read", path)
    } else {
        fs::read(path).at("read", path)
    }
}

/// Where each mention of `store` starts, in order. `None` if a store is spelled in another way too,
/// as when it is escaped, or reached through a link.
fn places_of_store(contents: &[u8], store: &[u8]) -> Option<Vec<usize>> {
    let mut places = Vec::new();
    for end in PLACES.iter().flat_map(|place| memmem::find_iter(contents, place)) {
        let before = &contents[..end];
        if before.ends_with(store) {
            places.push(end - store.len());
        } else if !before.ends_with(STORE_ALIAS.as_bytes()) {
            return None;
        }
    }
    places.sort_unstable();
    Some(places)
}

/// Puts `new` in place of the `length` bytes at each of the `places`.
fn replace_at(
    contents: &[u8],
    places: impl IntoIterator<Item = usize>,
    length: usize,
    new: &[u8],
) -> Vec<u8> {
    let (mut result, mut done) = (Vec::new(), 0);
    for start in places {
        if start >= done {
            result.extend(&contents[done..start]);
            result.extend(new);
            done = start + length;
        }
    }
    result.extend(&contents[done..]);
    result
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;
    use proptest::test_runner::RngSeed;

    use super::*;

    #[test]
    fn only_the_stores_own_spelling_can_be_replaced() {
        for (text, places) in [
            ("-I/s/cache/binaries/a -L/s/cache/conda/b", Some(vec![2, 24])),
            ("/s/tree /usr/share", Some(vec![])),
            ("/larder-store/cache/binaries/a/source/a.c", Some(vec![])),
            ("/s/cache/binaries/a /link/cache/binaries/a", None),
        ] {
            assert_eq!(places_of_store(text.as_bytes(), b"/s"), places, "{text}");
        }
    }

    proptest! {
        #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), ..ProptestConfig::default() })]

        #[test]
        fn a_moved_file_is_the_one_that_a_build_there_would_write(
            parts in prop::collection::vec("[a-b/ =\n]{0,9}", 1..5),
            old in "(/[a-b ]{1,3}){1,3}",
            new in "(/[a-b ]{1,3}){1,3}",
        ) {
            let built_in = |store: &str| parts.join(&format!("{store}/cache/binaries/p"));
            let text = built_in(&old).into_bytes();
            let places = places_of_store(&text, old.as_bytes()).unwrap();
            let moved = replace_at(&text, places, old.len(), new.as_bytes());
            prop_assert_eq!(moved, built_in(&new).into_bytes());
        }
    }
}
