//! Directories that environment variables choose.

use std::env;
use std::path::PathBuf;

use crate::{Error, Result, files};

/// `LARDER_STORE`, or `larder` in the user's cache directory.
pub fn store_directory() -> Result<PathBuf> {
    let directory = variable("LARDER_STORE")
        .or_else(|| Some(base_directory("XDG_CACHE_HOME", ".cache")?.join("larder")));
    let directory = directory.and_then(|it| std::path::absolute(it).ok()).ok_or_else(|| {
        Error::invalid("there is no home directory to keep the store in").hint("set LARDER_STORE")
    })?;
    // CMake drops `..` from the paths of the builds that run in the store.
    files::without_dots(&directory)
}

/// The directory of the user's own settings.
pub fn user_directory() -> Option<PathBuf> {
    Some(base_directory("XDG_CONFIG_HOME", ".config")?.join("larder"))
}

/// A path from the environment; an empty variable counts as unset.
pub fn variable(name: &str) -> Option<PathBuf> {
    env::var_os(name).filter(|value| !value.is_empty()).map(PathBuf::from)
}

/// An XDG base directory: the variable `name` if it is an absolute path, or else its default.
fn base_directory(name: &str, below_home: &str) -> Option<PathBuf> {
    variable(name)
        .filter(|path| path.is_absolute())
        .or_else(|| Some(env::home_dir()?.join(below_home)))
}
