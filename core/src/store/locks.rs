//! Exclusive locks in `locks/`, so that one process does what the others would only repeat.

use std::collections::BTreeSet;
use std::fs::{self, File, TryLockError};
use std::path::{Path, PathBuf};
use std::sync::{Condvar, Mutex, PoisonError};

use super::Store;
use crate::files::temporary;
use crate::{IoContext, Level, Reporter, Result, Sha256};

/// The locks that this process has or waits for. Its threads take turns here first, silently.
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

impl Store {
    /// Takes the lock named `key`, saying that it waits for `what` if another process has it.
    pub fn lock(&self, key: &str, what: &str, reporter: &dyn Reporter) -> Result<StoreLock> {
        let mut lock = StoreLock::among_threads(self.lock_path(key));
        let mut message = Some(format!("Waiting for another larder to finish with {what}"));
        while let Some(file) = self.try_file(&mut lock) {
            message.take().inspect(|text| reporter.say(Level::Status, text));
            lock.waited = true;
            file.lock().at("lock", &lock.path)?;
        }
        Ok(lock)
    }

    /// The lock named `key`, unless another process has it.
    pub(super) fn try_lock(&self, key: &str) -> Option<StoreLock> {
        let mut lock = StoreLock::among_threads(self.lock_path(key));
        self.try_file(&mut lock).is_none().then_some(lock)
    }

    fn lock_path(&self, key: &str) -> PathBuf {
        self.root.join("locks").join(Sha256::of(key).as_str())
    }

    /// Locks the file, or else gives it to be waited for.
    fn try_file(&self, lock: &mut StoreLock) -> Option<File> {
        // Another user's file can be locked, though not written.
        let path = &lock.path;
        let open = |_: &Path| File::create(path).or_else(|cause| File::open(path).or(Err(cause)));
        loop {
            let file = self.in_directory("locks", open).ok()?;
            if matches!(file.try_lock(), Err(TryLockError::WouldBlock)) {
                return Some(file);
            } else if temporary::has_name(&file) {
                lock.file = Some(file);
                return None;
            }
        }
    }
}

impl StoreLock {
    fn among_threads(path: PathBuf) -> Self {
        let taken = TAKEN.lock().unwrap_or_else(PoisonError::into_inner);
        let waited = taken.contains(&path);
        let free = RELEASED.wait_while(taken, |taken| taken.contains(&path));
        free.unwrap_or_else(PoisonError::into_inner).insert(path.clone());
        Self { path, file: None, waited }
    }
}

impl Drop for StoreLock {
    fn drop(&mut self) {
        if let Some(_held) = self.file.take() {
            fs::remove_file(&self.path).ok();
        }
        TAKEN.lock().unwrap_or_else(PoisonError::into_inner).remove(&self.path);
        RELEASED.notify_all();
    }
}
