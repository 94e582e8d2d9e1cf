//! Exclusive locks in `locks/`, so that one process does what the others would only repeat.

use std::fs::{self, File, TryLockError};
use std::path::{Path, PathBuf};

use super::Store;
use crate::files::temporary;
use crate::{IoContext, Level, Reporter, Result, Sha256};

/// Released when dropped, or when its process ends.
pub struct StoreLock {
    held: Option<(PathBuf, File)>,
    /// Whether another holder came first, and may have done the work.
    pub waited: bool,
}

impl Store {
    /// Takes the lock named `key`, saying that it waits for `what` if someone else has it. A store
    /// that cannot be written needs no lock.
    pub fn lock(&self, key: &str, what: &str, reporter: &dyn Reporter) -> Result<StoreLock> {
        let announce = || {
            let message = format!("Waiting for another larder to finish with {what}");
            reporter.say(Level::Status, &message);
        };
        Ok(self.take_lock(key, Some(&announce))?.unwrap_or(StoreLock { held: None, waited: false }))
    }

    /// Waits for the lock only if there is a way to announce that.
    pub(super) fn take_lock(
        &self,
        key: &str,
        announce: Option<&dyn Fn()>,
    ) -> Result<Option<StoreLock>> {
        let path = self.root.join("locks").join(Sha256::of(key).as_str());
        let mut waited = false;
        loop {
            // Another user's lock can be waited for, though not written.
            let open =
                |_: &Path| File::create(&path).or_else(|cause| File::open(&path).or(Err(cause)));
            let Ok(file) = self.in_directory("locks", open) else {
                return Ok(Some(StoreLock { held: None, waited }));
            };
            if matches!(file.try_lock(), Err(TryLockError::WouldBlock)) {
                let Some(announce) = announce else { return Ok(None) };
                if !std::mem::replace(&mut waited, true) {
                    announce();
                }
                file.lock().at("lock", &path)?;
            }
            if temporary::has_name(&file) {
                return Ok(Some(StoreLock { held: Some((path, file)), waited }));
            }
        }
    }
}

impl Drop for StoreLock {
    fn drop(&mut self) {
        if let Some((path, _)) = &self.held {
            fs::remove_file(path).ok();
        }
    }
}
