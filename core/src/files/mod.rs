//! File operations that are safe against crashes, and the ones that differ between systems.

pub(crate) mod temporary;

use std::ffi::{OsStr, OsString};
use std::fs::{self, File};
use std::io::{self, Write};
use std::os::unix::ffi::{OsStrExt, OsStringExt};
use std::os::unix::fs::{OpenOptionsExt, PermissionsExt};
use std::path::{Component, Path, PathBuf};

use crate::{IoContext, Result};
pub use temporary::{TEMPORARY_PREFIX, sweep, temporary_in, temporary_name};

/// Replaces a user's file in one step, and on disk, keeping its permissions and any link to it.
pub fn replace_durably(path: &Path, contents: impl AsRef<[u8]>) -> Result<()> {
    let path = fs::canonicalize(path).unwrap_or_else(|_| path.to_owned());
    let old = fs::metadata(&path).ok().map(|old| old.permissions());
    sweep(directory_of(&path));
    write_through_rename(&path, contents.as_ref(), old, File::sync_all)?;
    // Not every file system can sync a directory. The worst outcome is the old file, whole.
    File::open(directory_of(&path)).and_then(|directory| directory.sync_all()).ok();
    Ok(())
}

/// Replaces a file that larder can make again, in one step, unless it already holds `contents`.
pub fn update(path: &Path, contents: impl AsRef<[u8]>) -> Result<()> {
    update_with_mode(path, contents.as_ref(), None)
}

/// [`update`] for a script.
pub fn update_executable(path: &Path, contents: impl AsRef<[u8]>) -> Result<()> {
    update_with_mode(path, contents.as_ref(), Some(0o755))
}

/// [`update`] for a file that may hold credentials.
pub fn update_private(path: &Path, contents: impl AsRef<[u8]>) -> Result<()> {
    update_with_mode(path, contents.as_ref(), Some(0o600))
}

fn update_with_mode(path: &Path, contents: &[u8], mode: Option<u32>) -> Result<()> {
    if fs::read(path).is_ok_and(|old| old == contents) {
        return Ok(());
    }
    write_through_rename(path, contents, mode.map(fs::Permissions::from_mode), |_| Ok(()))
}

fn write_through_rename(
    path: &Path,
    contents: &[u8],
    permissions: Option<fs::Permissions>,
    finish: impl FnOnce(&File) -> io::Result<()>,
) -> Result<()> {
    let directory = directory_of(path);
    let write = || {
        fs::create_dir_all(directory)?;
        // A private file is private from its start: whoever opened it earlier could read on.
        let mode = permissions.as_ref().map_or(0o666, |wanted| wanted.mode() & 0o777);
        let mut file = temporary::with_mode(directory, mode)?;
        file.as_file_mut().write_all(contents)?;
        permissions.map_or(Ok(()), |wanted| file.as_file().set_permissions(wanted))?;
        finish(file.as_file())?;
        file.persist(path).map(drop).map_err(io::Error::from)
    };
    write().at("write", path)
}

fn directory_of(path: &Path) -> &Path {
    path.parent().filter(|parent| !parent.as_os_str().is_empty()).unwrap_or(Path::new("."))
}

/// Removes a file, link or directory, even one that a build made read-only.
pub fn remove(path: &Path) -> Result<()> {
    let removed = match fs::symlink_metadata(path) {
        Ok(found) if found.is_dir() => fs::remove_dir_all(path).or_else(|_| {
            make_directories_writable(path)?;
            fs::remove_dir_all(path)
        }),
        found => found.and_then(|_| fs::remove_file(path)),
    };
    match removed {
        Err(error) if error.kind() == io::ErrorKind::NotFound && !path.exists() => Ok(()),
        removed => removed.at("remove", path),
    }
}

fn make_directories_writable(directory: &Path) -> io::Result<()> {
    fs::set_permissions(directory, fs::Permissions::from_mode(0o700))?;
    for entry in fs::read_dir(directory)? {
        let entry = entry?;
        if entry.file_type()?.is_dir() {
            make_directories_writable(&entry.path())?;
        }
    }
    Ok(())
}

/// The paths in a directory, sorted; none if it does not exist.
pub fn children(directory: &Path) -> Result<Vec<PathBuf>> {
    let mut paths: Vec<PathBuf> = match fs::read_dir(directory) {
        Err(error) if error.kind() == io::ErrorKind::NotFound => Ok(Vec::new()),
        entries => entries.and_then(|entries| entries.map(|entry| Ok(entry?.path())).collect()),
    }
    .at("list", directory)?;
    paths.sort();
    Ok(paths)
}

/// Makes a path absolute and resolves `.` and `..` by name, as CMake does, without following links.
pub fn normalise(base: &Path, path: impl AsRef<Path>) -> PathBuf {
    let mut result = PathBuf::new();
    for component in base.join(path).components() {
        match component {
            Component::CurDir => {}
            Component::ParentDir => drop(result.pop()),
            other => result.push(other),
        }
    }
    result
}

/// Creates a file that must not exist yet, so it is never written through a link.
pub fn create_new(path: &Path, executable: bool) -> io::Result<File> {
    File::options()
        .write(true)
        .create_new(true)
        .mode(if executable { 0o777 } else { 0o666 })
        .open(path)
}

pub fn symlink(target: impl AsRef<Path>, path: &Path) -> io::Result<()> {
    std::os::unix::fs::symlink(target, path)
}

pub fn is_executable(metadata: &fs::Metadata) -> bool {
    metadata.permissions().mode() & 0o100 != 0
}

/// The path that these bytes of an archive or a git tree spell.
pub fn path_from_bytes(bytes: &[u8]) -> &Path {
    Path::new(OsStr::from_bytes(bytes))
}

pub fn bytes_from_name(name: impl Into<OsString>) -> Vec<u8> {
    name.into().into_vec()
}
