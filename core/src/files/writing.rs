//! Writes files so that a reader, or a run after a crash, sees the old contents or the new.

use std::fs::{self, File};
use std::io::{self, Write};
use std::path::Path;

use larder_os::files::{Access, HAS_MODES, canonicalize, sync_directory};
use tempfile::NamedTempFile;

use super::temporary;
use crate::{IoContext, LogFailure, Result};

/// Replaces a user's file in one step and syncs it to disk. Its permissions, and any symbolic link
/// to it, are kept.
pub fn replace_durably(path: &Path, contents: impl AsRef<[u8]>) -> Result<()> {
    // Both calls fail for a file that does not exist yet.
    let path = canonicalize(path).unwrap_or_else(|_| path.to_owned());
    let old = fs::metadata(&path).ok();
    let directory = directory_of(&path);
    temporary::sweep(directory);
    let access = if old.is_some() { Access::Private } else { Access::Ordinary };
    write_through_rename(&path, access, |file| {
        if let Some(old) = old {
            file.as_file().set_permissions(old.permissions())?;
        }
        file.as_file_mut().write_all(contents.as_ref())?;
        file.as_file().sync_all()
    })?;
    // Not every file system can sync a directory. At worst, a power cut brings back the old file.
    sync_directory(directory).or_log(format_args!("sync {}", directory.display()));
    Ok(())
}

/// Replaces a file that larder can make again, in one step, unless it already holds `contents`.
pub fn update(path: &Path, contents: impl AsRef<[u8]>) -> Result<()> {
    update_with(path, contents.as_ref(), None)
}

/// [`update`] for a script.
pub fn update_executable(path: &Path, contents: impl AsRef<[u8]>) -> Result<()> {
    update_with(path, contents.as_ref(), Some(Access::Executable))
}

/// [`update`] for a file that may hold credentials.
pub fn update_private(path: &Path, contents: impl AsRef<[u8]>) -> Result<()> {
    update_with(path, contents.as_ref(), Some(Access::Private))
}

/// Creates a file that must not exist yet, so it is never written through a link.
pub fn create_new(path: &Path, executable: bool) -> io::Result<File> {
    larder_os::files::create_new(path, executable)
}

pub fn symlink(target: impl AsRef<Path>, path: &Path) -> io::Result<()> {
    larder_os::files::symlink(target.as_ref(), path)
}

/// Creates a link of a source tree. Where links take a special right and the user lacks it, this
/// writes the target as a file, as git does.
pub fn create_link(target: &[u8], path: &Path) -> io::Result<()> {
    match symlink(super::path_from_bytes(target), path) {
        Err(_) if !HAS_MODES => create_new(path, false)?.write_all(target),
        made => made,
    }
}

fn update_with(path: &Path, contents: &[u8], access: Option<Access>) -> Result<()> {
    if fs::read(path).is_ok_and(|old| old == contents) {
        return Ok(());
    }
    write_through_rename(path, access.unwrap_or(Access::Ordinary), |file| {
        if let Some(access) = access {
            access.set_on(file.path())?;
        }
        file.as_file_mut().write_all(contents)
    })
}

/// A private file must be created private: whoever opens it first can go on reading it.
fn write_through_rename(
    path: &Path,
    initial: Access,
    fill: impl FnOnce(&mut NamedTempFile) -> io::Result<()>,
) -> Result<()> {
    let directory = directory_of(path);
    let write = || -> io::Result<File> {
        fs::create_dir_all(directory)?;
        let mut file = temporary::with_access(directory, initial)?;
        fill(&mut file)?;
        temporary::persist(file, path)
    };
    write().map(drop).at("write", path)
}

fn directory_of(path: &Path) -> &Path {
    path.parent().filter(|parent| !parent.as_os_str().is_empty()).unwrap_or(Path::new("."))
}
