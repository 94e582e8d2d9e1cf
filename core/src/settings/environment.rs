//! Directories that environment variables choose.

use std::env;
use std::path::PathBuf;

use larder_os::machine::{user_cache_directory, user_settings_directory};

use crate::{Error, Result, files};

/// `LARDER_STORE`, or `larder` in the user's cache directory.
pub fn store_directory() -> Result<PathBuf> {
    let directory = variable("LARDER_STORE")
        .or_else(|| Some(base_directory("XDG_CACHE_HOME", user_cache_directory)?.join("larder")));
    let directory = directory.and_then(|it| std::path::absolute(it).ok()).ok_or_else(|| {
        Error::invalid("there is no home directory to keep the store in").hint("set LARDER_STORE")
    })?;
    // CMake drops `..` from the paths of the builds that run in the store.
    files::without_dots(&directory).map(|path| larder_os::files::as_listed(&path))
}

/// The directory of the user's own settings.
pub fn user_directory() -> Option<PathBuf> {
    Some(base_directory("XDG_CONFIG_HOME", user_settings_directory)?.join("larder"))
}

/// A path from the environment; an empty variable counts as unset.
pub fn variable(name: &str) -> Option<PathBuf> {
    env::var_os(name).filter(|value| !value.is_empty()).map(PathBuf::from)
}

/// An XDG base directory: the variable `name` if it is an absolute path, or else the
/// system's usual one.
fn base_directory(name: &str, usual: fn() -> Option<PathBuf>) -> Option<PathBuf> {
    variable(name).filter(|path| path.is_absolute()).or_else(usual)
}
