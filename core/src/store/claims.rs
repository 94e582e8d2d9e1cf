//! The objects and directories that this process relies on. It holds a shared lock on each, as
//! [`temporary`](crate::files::temporary) describes, so that `store gc` leaves them alone.

use std::collections::VecDeque;
use std::fs::File;
use std::io;
use std::path::{Path, PathBuf};
use std::sync::{Mutex, PoisonError};

use larder_os::files::has_name;
use larder_os::machine::open_file_limit;

use crate::files::temporary::claim;

/// Each claim is an open file. Beyond this many, or a quarter of what the process may have open,
/// the oldest claim is released. At worst, that object is collected and must be fetched again.
const MAX_OBJECTS: usize = 256;

/// What this process relies on.
#[derive(Debug, Default)]
pub(super) struct Claims {
    objects: Mutex<VecDeque<(PathBuf, File)>>,
    directories: Mutex<Vec<File>>,
}

impl Claims {
    pub fn keep_object(&self, path: PathBuf, file: File) {
        let mut objects = self.objects.lock().unwrap_or_else(PoisonError::into_inner);
        objects.retain(|(known, _)| known.as_os_str() != path.as_os_str());
        objects.truncate((open_file_limit() / 4).clamp(1, MAX_OBJECTS) - 1);
        objects.push_front((path, file));
    }

    /// Claims a temporary directory for as long as it exists. `false` if it was already removed.
    pub fn keep_directory(&self, path: &Path) -> io::Result<bool> {
        let file = match larder_os::locks::open(path) {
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
