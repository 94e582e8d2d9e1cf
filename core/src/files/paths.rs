//! Paths, and listings of directories.

use std::ffi::OsString;
use std::path::{Component, Path, PathBuf};
use std::{fs, io};

use larder_os::files::{canonicalize, with_slashes};

use crate::{IoContext, Result};

/// The paths in a directory, sorted. The list is empty if the directory does not exist.
pub fn children(directory: &Path) -> Result<Vec<PathBuf>> {
    let entries = match fs::read_dir(directory) {
        Err(error) if error.kind() == io::ErrorKind::NotFound => return Ok(Vec::new()),
        entries => entries.at("list", directory)?,
    };
    let mut paths = Vec::new();
    for entry in entries {
        paths.push(entry.at("list", directory)?.path());
    }
    paths.sort();
    Ok(paths)
}

/// Makes a path absolute and resolves `.` and `..` by name, as CMake does, without following links.
pub fn normalise(base: &Path, path: impl AsRef<Path>) -> PathBuf {
    let mut result = PathBuf::new();
    for component in base.join(path).components() {
        match component {
            Component::CurDir => {}
            Component::ParentDir => {
                result.pop();
            }
            other => result.push(other),
        }
    }
    result
}

/// The same place without `.` and `..`. A link is followed only by a `..` after it.
pub fn without_dots(path: &Path) -> Result<PathBuf> {
    let mut result = PathBuf::new();
    for component in path.components() {
        match component {
            Component::CurDir => {}
            Component::ParentDir => {
                if result.is_symlink() {
                    result = canonicalize(&result).at("follow", &result)?;
                }
                result.pop();
            }
            other => result.push(other),
        }
    }
    Ok(result)
}

pub fn is_executable(metadata: &fs::Metadata) -> bool {
    larder_os::files::is_executable(metadata)
}

/// Converts a name from an archive or a git tree to a path.
pub fn path_from_bytes(bytes: &[u8]) -> &Path {
    larder_os::files::path_from_bytes(bytes)
}

/// The reverse of [`path_from_bytes`].
pub fn bytes_from_name(name: impl Into<OsString>) -> Vec<u8> {
    larder_os::files::bytes_from_name(name)
}

/// A path as an archive or a git tree spells it, with forward slashes on every system.
pub fn bytes_from_path(path: impl AsRef<Path>) -> Vec<u8> {
    bytes_from_name(with_slashes(path.as_ref()))
}

/// A path as CMake, git and a lock spell it, with forward slashes on every system.
pub fn spell(path: impl AsRef<Path>) -> String {
    with_slashes(path.as_ref()).to_string_lossy().into_owned()
}

/// Whether the text is a path from the top of a file system: it starts with `/`, or on Windows with
/// a drive.
pub fn is_rooted(text: &str) -> bool {
    Path::new(text).has_root()
}

/// What follows `file://`, without the slash that a URL has before a drive.
pub fn strip_file_scheme(url: &str) -> Option<&str> {
    let path = url.strip_prefix("file://")?;
    let has_drive =
        |rest: &&str| matches!(Path::new(rest).components().next(), Some(Component::Prefix(_)));
    Some(path.strip_prefix('/').filter(has_drive).unwrap_or(path))
}
