//! Tells programs and libraries apart by their contents, so that another machine with the same ones
//! arrives at the same digests.

use std::fs::{self, File};
use std::path::{Path, PathBuf};
use std::{env, iter};

use larder_core::{Sha256, Store, files};
use larder_os::files::Stat;
use larder_os::process::program_names;

/// What identifies one word of a compiler's command, which may be a program or an argument.
pub(super) fn of_word(store: &Store, word: &str) -> String {
    let Some(program) = find_program(word) else { return word.to_owned() };
    // A program in the store has the store's path written into it, and a digest in its own path.
    if let Ok(below) = program.strip_prefix(store.root().join("cache")) {
        return files::spell(below);
    }
    remembered(store, &program, of_file).map_or_else(|| word.to_owned(), |it| it.to_string())
}

/// `path` is the library's config file, library file, `.pc` file or include directory.
pub(super) fn of_library(store: &Store, path: &Path) -> Option<Sha256> {
    remembered(store, path, |path| {
        if path.is_dir() {
            return of_files_in(path, |_| true);
        }
        if is_cmake_file(path) {
            // The version and the targets are in the files beside a config file.
            return of_files_in(path.parent()?, is_cmake_file);
        }
        of_file(path)
    })
}

fn find_program(word: &str) -> Option<PathBuf> {
    let path = env::var_os("PATH").unwrap_or_default();
    let directories = env::split_paths(&path).chain(iter::once(PathBuf::from("/")));
    directories
        .flat_map(|directory| program_names(&directory.join(word)))
        .find(|program| program.is_file())
}

/// A compiler may have hundreds of megabytes, so it is read only when the file has been replaced.
fn remembered(
    store: &Store,
    path: &Path,
    digest: impl FnOnce(&Path) -> Option<Sha256>,
) -> Option<Sha256> {
    let Stat { size, modified, changed, file_id } = Stat::of(&fs::metadata(path).ok()?);
    let memo = ("fingerprint", path.to_string_lossy(), size, modified, changed, file_id);
    store.recall(&memo).or_else(|| digest(path).inspect(|digest| store.remember(&memo, digest)))
}

fn is_cmake_file(path: &Path) -> bool {
    path.extension().is_some_and(|extension| extension == "cmake")
}

fn of_file(path: &Path) -> Option<Sha256> {
    Sha256::of_reader(File::open(path).ok()?).ok()
}

fn of_files_in(directory: &Path, counts: impl Fn(&Path) -> bool) -> Option<Sha256> {
    let mut listing = Vec::new();
    for path in files::children(directory).ok()?.iter().filter(|path| counts(path)) {
        listing.extend(files::bytes_from_name(path.file_name()?));
        listing.push(0);
        if path.is_file() {
            listing.extend(of_file(path).iter().flat_map(|digest| digest.as_str().bytes()));
        }
        listing.push(0);
    }
    Some(Sha256::of(listing))
}
