//! Locks that end when their file is closed, and that hinder only those who ask for them.

use std::fs::{File, TryLockError};
use std::io;
use std::path::Path;

use rustix::fs::{FlockOperation, fcntl_lock};

/// Opens a file or a directory so that it can be locked.
pub fn open(path: &Path) -> io::Result<File> {
    File::open(path)
}

/// Waits for a lock that others may have too.
pub fn share(file: &File) -> io::Result<()> {
    file.lock_shared()
}

/// Waits for a file's lock until nobody else has one.
pub fn take(file: &File) -> io::Result<()> {
    file.lock()
}

pub fn try_take(file: &File) -> Result<(), TryLockError> {
    file.try_lock()
}

/// Opens and locks a file or a directory, unless somebody has a lock on it.
pub fn try_open_and_take(path: &Path) -> Result<File, TryLockError> {
    let file = open(path).map_err(TryLockError::Error)?;
    file.try_lock().map(|()| file)
}

/// Takes the kind of lock that CMake's `file(LOCK)` waits for, or fails at once.
pub fn take_as_cmake_does(file: &File) -> io::Result<()> {
    Ok(fcntl_lock(file, FlockOperation::NonBlockingLockExclusive)?)
}

/// Waits until no other process guards the directory, and guards it until the file is closed.
pub fn guard_directory(path: &Path) -> io::Result<File> {
    let directory = open(path)?;
    take(&directory).map(|()| directory)
}
