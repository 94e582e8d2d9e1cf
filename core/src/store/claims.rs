//! How processes that share a store keep out of each other's way, with file locks alone. The system
//! releases a lock when its process ends, however it ends, so nothing is ever left stuck.
//!
//! A process holds a shared lock on each object that it relies on and on each temporary file. What
//! can be locked exclusively is therefore unused, and is removed while that lock is held. Whoever
//! gets a lock checks afterwards that the file still has a name.

use std::collections::VecDeque;
use std::fs::{self, File, TryLockError};
use std::io;
use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};
use std::sync::{Mutex, PoisonError};

/// Each claim is an open file, of which a process may have only about a thousand. Past this many
/// the oldest object is let go, and at worst has to be fetched again.
const MOST_OBJECTS: usize = 256;

/// What this process relies on.
#[derive(Debug, Default)]
pub(super) struct Claims {
    objects: Mutex<VecDeque<(PathBuf, File)>>,
    directories: Mutex<Vec<File>>,
}

/// Held while one process works on something that others would only repeat.
pub struct StoreLock {
    pub(super) held: Option<(PathBuf, File)>,
    /// Whether another holder came first, and may have done the work.
    pub waited: bool,
}

pub(super) enum Use {
    Busy,
    /// Nobody can start to use it while this file is open.
    Idle(File),
    /// It is gone, or its file system has no locks.
    Unknown,
}

pub(super) fn has_name(file: &File) -> bool {
    file.metadata().is_ok_and(|found| found.nlink() > 0)
}

/// Marks a file or directory as in use, and says whether that came before its removal.
pub(super) fn claim(file: &File) -> bool {
    file.lock_shared().ok();
    has_name(file)
}

pub(super) fn examine(path: &Path) -> Use {
    // Opening a named pipe would wait for a writer.
    let is_plain = fs::symlink_metadata(path).is_ok_and(|found| found.is_file() || found.is_dir());
    let Some(file) = is_plain.then(|| File::open(path).ok()).flatten() else { return Use::Unknown };
    match file.try_lock() {
        Ok(()) if has_name(&file) => Use::Idle(file),
        Ok(()) | Err(TryLockError::WouldBlock) => Use::Busy,
        Err(TryLockError::Error(_)) => Use::Unknown,
    }
}

impl Claims {
    pub fn keep_object(&self, path: PathBuf, file: File) {
        let mut objects = self.objects.lock().unwrap_or_else(PoisonError::into_inner);
        objects.retain(|(known, _)| known.as_os_str() != path.as_os_str());
        objects.truncate(MOST_OBJECTS - 1);
        objects.push_front((path, file));
    }

    /// Claims a temporary directory for as long as it exists.
    pub fn keep_directory(&self, path: &Path) -> io::Result<bool> {
        let file = match File::open(path) {
            Err(error) if error.kind() == io::ErrorKind::NotFound => return Ok(false),
            file => file?,
        };
        let is_there = claim(&file);
        let mut directories = self.directories.lock().unwrap_or_else(PoisonError::into_inner);
        directories.retain(has_name);
        directories.push(file);
        Ok(is_there)
    }
}

impl Drop for StoreLock {
    fn drop(&mut self) {
        if let Some((path, _)) = &self.held {
            fs::remove_file(path).ok();
        }
    }
}
