//! How processes that share a store keep out of each other's way, with the file locks that
//! [`temporary`](crate::files::temporary) describes: a shared one on each object and directory that
//! a process relies on, and an exclusive one for work that others would only repeat.

use std::collections::VecDeque;
use std::fs::{self, File};
use std::io;
use std::path::{Path, PathBuf};
use std::sync::{Mutex, PoisonError};

use crate::files::temporary::{claim, has_name};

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
