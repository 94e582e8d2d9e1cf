//! Exclusive locks in `locks/`, so that only one process at a time does a piece of work.

use std::collections::BTreeSet;
use std::fs::{self, File, TryLockError};
use std::path::{Path, PathBuf};
use std::sync::{Condvar, Mutex, PoisonError};

use larder_os::files::has_name;
use larder_os::locks;

use super::root::{LOCKS, Root};
use crate::files::temporary::{self, Use};
use crate::{IoContext, Level, LogFailure, Reporter, Result, Sha256};

/// The locks that this process has or waits for. Its threads queue here first, so that they print
/// no message about waiting for each other.
static TAKEN: Mutex<BTreeSet<PathBuf>> = Mutex::new(BTreeSet::new());
static RELEASED: Condvar = Condvar::new();

/// Released when dropped, or when its process ends.
pub struct StoreLock {
    path: PathBuf,
    /// `None` in a store that cannot be written.
    file: Option<File>,
    /// Whether another holder came first, and may have done the work.
    pub waited: bool,
}

pub(super) fn lock(
    root: &Root,
    key: &str,
    what: &str,
    reporter: &dyn Reporter,
) -> Result<StoreLock> {
    let mut lock = StoreLock::among_threads(lock_path(root, key));
    let mut has_announced = false;
    while let Some(busy) = lock.try_among_processes(root) {
        if !has_announced {
            reporter
                .say(Level::Status, &format!("Waiting for another larder to finish with {what}"));
            has_announced = true;
        }
        lock.waited = true;
        locks::take(&busy).at("lock", &lock.path)?;
    }
    Ok(lock)
}

/// Takes the lock named `key`, unless another process has it.
pub(super) fn try_lock(root: &Root, key: &str) -> Option<StoreLock> {
    let mut lock = StoreLock::among_threads(lock_path(root, key));
    match lock.try_among_processes(root) {
        Some(_busy) => None,
        None => Some(lock),
    }
}

/// Whether anyone has the lock named `key`. Creates no file.
pub(super) fn is_held(root: &Root, key: &str) -> bool {
    matches!(temporary::examine(&lock_path(root, key)), Use::Busy)
}

fn lock_path(root: &Root, key: &str) -> PathBuf {
    root.path.join(LOCKS).join(Sha256::of(key).as_str())
}

impl StoreLock {
    /// Waits until no other thread of this process has the lock.
    fn among_threads(path: PathBuf) -> Self {
        let taken = TAKEN.lock().unwrap_or_else(PoisonError::into_inner);
        let waited = taken.contains(&path);
        let free = RELEASED.wait_while(taken, |taken| taken.contains(&path));
        free.unwrap_or_else(PoisonError::into_inner).insert(path.clone());
        Self { path, file: None, waited }
    }

    /// Tries to lock the file. If another process has it, returns the file to wait on.
    fn try_among_processes(&mut self, root: &Root) -> Option<File> {
        // Another user's file cannot be written, but it can be opened and locked.
        let path = &self.path;
        let open = |_: &Path| File::create(path).or_else(|cause| File::open(path).or(Err(cause)));
        loop {
            // A read-only store has no lock files, and needs none.
            let file = root.in_directory(LOCKS, open).or_log("create a lock file")?;
            if matches!(locks::try_take(&file), Err(TryLockError::WouldBlock)) {
                return Some(file);
            }
            // The last holder removes the file, and a lock on a removed file excludes nobody.
            if has_name(&file) {
                self.file = Some(file);
                return None;
            }
        }
    }
}

impl Drop for StoreLock {
    fn drop(&mut self) {
        if let Some(_held) = self.file.take() {
            fs::remove_file(&self.path).or_log(format_args!("remove {}", self.path.display()));
        }
        TAKEN.lock().unwrap_or_else(PoisonError::into_inner).remove(&self.path);
        RELEASED.notify_all();
    }
}
