//! Temporary files, and how to tell the ones that a killed process left from the ones in use.
//!
//! A process holds a shared lock on each file that it relies on. The system releases a lock when
//! its process ends, however it ends, so what can be locked exclusively is unused, and is removed
//! while that lock is held. Whoever gets a lock checks afterwards that the file still has a name.

use std::fs::{self, File, TryLockError};
use std::io;
use std::path::Path;

use larder_os::files::{Access, has_name};
use larder_os::locks;
use tempfile::NamedTempFile;

use super::removing::remove;
use crate::LogFailure;

/// The start of every temporary file's name.
pub const TEMPORARY_PREFIX: &str = larder_os::TEMPORARY_PREFIX;

/// A temporary file in `directory` with the permissions of an ordinary one. While it is open,
/// [`sweep`] leaves it alone.
pub fn temporary_in(directory: &Path) -> io::Result<NamedTempFile> {
    with_access(directory, Access::Ordinary)
}

pub(super) fn with_access(directory: &Path, access: Access) -> io::Result<NamedTempFile> {
    let mut builder = access.builder();
    builder.prefix(TEMPORARY_PREFIX);
    // Another process may sweep the file away before it is claimed.
    loop {
        let file = builder.tempfile_in(directory)?;
        if claim(file.as_file()) {
            return Ok(file);
        }
    }
}

/// Gives a temporary file its final name, in place of any file that has it.
pub fn persist(file: NamedTempFile, path: &Path) -> io::Result<File> {
    let (file, draft) = file.keep()?;
    larder_os::files::rename(&draft, path).inspect_err(|_| {
        remove(&draft).or_log("remove a temporary file");
    })?;
    Ok(file)
}

/// A fixed name for a temporary file or directory. Its creator holds no lock on it, so [`sweep`]
/// leaves it alone. Whoever uses the name next must remove what it finds there.
pub fn temporary_name(purpose: &str, name: &str) -> String {
    format!("{TEMPORARY_PREFIX}{purpose}-{name}")
}

/// Whether [`temporary_name`] made the name. A random name has no `-` after the prefix.
fn has_fixed_name(path: &Path) -> bool {
    let name = path.file_name().unwrap_or_default().to_string_lossy();
    name.strip_prefix(TEMPORARY_PREFIX).is_some_and(|rest| rest.contains('-'))
}

/// Removes the temporary files that killed processes left in `directory`, as far as it can.
pub fn sweep(directory: &Path) {
    sweep_where(directory, |path| path.is_file() && !has_fixed_name(path));
}

/// [`sweep`] for the paths that `is_claimed` accepts: those that their creator would keep locked.
/// A directory that cannot be listed is skipped.
pub(crate) fn sweep_where(directory: &Path, is_claimed: impl Fn(&Path) -> bool) {
    for entry in fs::read_dir(directory).into_iter().flatten().flatten() {
        if entry.file_name().to_string_lossy().starts_with(TEMPORARY_PREFIX)
            && is_claimed(&entry.path())
            && let Use::Idle(_held) = examine(&entry.path())
        {
            remove(&entry.path()).or_log("remove an abandoned temporary file");
        }
    }
}

pub(crate) enum Use {
    Busy,
    /// Nobody can start to use it while this file is open.
    Idle(File),
    /// It is gone, or its file system has no locks.
    Unknown,
}

/// Marks a file or directory as in use, and returns `false` if it has already been removed.
pub(crate) fn claim(file: &File) -> bool {
    // On a file system without locks, the work goes on without the protection.
    locks::share(file).or_log("mark a file as in use");
    has_name(file)
}

/// Finds out whether any process uses a file or directory.
pub(crate) fn examine(path: &Path) -> Use {
    // Opening a named pipe would wait for a writer.
    let is_plain = fs::symlink_metadata(path).is_ok_and(|found| found.is_file() || found.is_dir());
    if !is_plain {
        return Use::Unknown;
    }
    match locks::try_open_and_take(path) {
        Ok(file) if has_name(&file) => Use::Idle(file),
        Ok(_) | Err(TryLockError::WouldBlock) => Use::Busy,
        Err(TryLockError::Error(_)) => Use::Unknown,
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_sweep_removes_only_what_is_known_to_be_abandoned() {
        let directory = tempfile::tempdir().unwrap();
        let open = temporary_in(directory.path()).unwrap();
        let abandoned = directory.path().join(format!("{TEMPORARY_PREFIX}x7Qk2a"));
        let fixed = directory.path().join(temporary_name("new", "a.hpp"));
        fs::write(&abandoned, "").unwrap();
        fs::write(&fixed, "").unwrap();
        sweep(directory.path());
        assert_eq!([open.path(), &abandoned, &fixed].map(Path::exists), [true, false, true]);
    }
}
