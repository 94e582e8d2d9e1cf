//! Paths as CMake spells them when the user has come through a symbolic link.
//!
//! CMake takes the current directory from the shell's `PWD`, so the link stays in every path that
//! the project sees. Before version 4 it also rewrites each real path below the link's target.

use std::path::{Path, PathBuf};
use std::process::Command;
use std::{env, fs};

use larder_core::{IoContext, Result, files};
use larder_os::files::as_listed;

/// Makes a path from the command line absolute. A link is followed only by a `..` after it.
pub(crate) fn absolute(path: impl AsRef<Path>) -> Result<PathBuf> {
    files::without_dots(&current_directory()?.join(path)).map(|path| as_listed(&path))
}

/// Whether two paths lead to the same file.
pub(crate) fn is_same_place(one: &Path, other: &Path) -> bool {
    fs::canonicalize(one).is_ok_and(|one| fs::canonicalize(other).is_ok_and(|other| one == other))
}

/// Keeps CMake 3 from rewriting these `directories`, by which larder knows the build.
pub(crate) fn keep_spelling(cmake: &mut Command, directories: &[&Path]) -> Result<()> {
    let (shown, real) = (current_directory()?, real_directory()?);
    let pairs = shown.ancestors().zip(real.ancestors());
    let link = pairs.take_while(|(shown, real)| shown != real && is_same_place(shown, real)).last();
    if link.is_some_and(|(_, target)| directories.iter().any(|it| it.starts_with(target))) {
        cmake.env("PWD", &real);
    }
    Ok(())
}

fn current_directory() -> Result<PathBuf> {
    let real = real_directory()?;
    let shown = env::var_os("PWD").map(PathBuf::from);
    Ok(shown
        .filter(|it| it.is_absolute() && *it != real && is_same_place(it, &real))
        .unwrap_or(real))
}

fn real_directory() -> Result<PathBuf> {
    env::current_dir().doing("find the current directory")
}
