//! Locks that end with their process, and that hinder only those who ask for them.
//!
//! Windows' locks also stop reading and writing, so these cover one byte far beyond any file's end.
//! A directory has no bytes. It counts as locked while a process has it open.

use std::fs::{File, TryLockError};
use std::os::windows::fs::OpenOptionsExt;
use std::os::windows::io::AsRawHandle;
use std::path::Path;
use std::time::Duration;
use std::{io, thread};

use windows_sys::Win32::Foundation::{
    ERROR_ACCESS_DENIED, ERROR_LOCK_VIOLATION, ERROR_SHARING_VIOLATION,
};
use windows_sys::Win32::Storage::FileSystem::{
    FILE_FLAG_BACKUP_SEMANTICS, FILE_FLAG_DELETE_ON_CLOSE, FILE_READ_ATTRIBUTES, FILE_SHARE_DELETE,
    FILE_SHARE_WRITE, LOCKFILE_EXCLUSIVE_LOCK, LOCKFILE_FAIL_IMMEDIATELY, LockFileEx,
};
use windows_sys::Win32::System::IO::OVERLAPPED;

use super::win32::{check, is_error};

/// The upper half of the locked byte's offset.
const FAR_OFFSET: u32 = 1 << 30;

pub fn open(path: &Path) -> io::Result<File> {
    File::options().read(true).custom_flags(FILE_FLAG_BACKUP_SEMANTICS).open(path)
}

pub fn share(file: &File) -> io::Result<()> {
    if file.metadata()?.is_dir() { Ok(()) } else { lock(file, 0) }
}

pub fn take(file: &File) -> io::Result<()> {
    lock(file, LOCKFILE_EXCLUSIVE_LOCK)
}

pub fn try_take(file: &File) -> Result<(), TryLockError> {
    lock(file, LOCKFILE_EXCLUSIVE_LOCK | LOCKFILE_FAIL_IMMEDIATELY)
        .map_err(|error| busy_if(error, ERROR_LOCK_VIOLATION))
}

pub fn try_open_and_take(path: &Path) -> Result<File, TryLockError> {
    if !path.is_dir() {
        let file = open(path).map_err(|error| busy_if(error, ERROR_SHARING_VIOLATION))?;
        return try_take(&file).map(|()| file);
    }
    let mut options = File::options();
    options.custom_flags(FILE_FLAG_BACKUP_SEMANTICS);
    // This handle would keep its own holder from listing the directory, so it is closed at once.
    let alone =
        options.clone().read(true).share_mode(FILE_SHARE_WRITE | FILE_SHARE_DELETE).open(path);
    drop(alone.map_err(|error| busy_if(error, ERROR_SHARING_VIOLATION))?);
    options.access_mode(FILE_READ_ATTRIBUTES).open(path).map_err(TryLockError::Error)
}

pub fn take_as_cmake_does(file: &File) -> io::Result<()> {
    Ok(file.try_lock()?)
}

/// The guard is a file that only one process can have open, and that goes when it is closed.
pub fn guard_directory(path: &Path) -> io::Result<File> {
    let mut options = File::options();
    options.write(true).create(true).share_mode(0).custom_flags(FILE_FLAG_DELETE_ON_CLOSE);
    let guard = path.join(format!("{}guard-of-directory", crate::TEMPORARY_PREFIX));
    // Access is also denied for the moment in which the last holder's file is being deleted.
    let mut denials = 0..100;
    loop {
        match options.open(&guard) {
            Err(error) if is_error(&error, ERROR_SHARING_VIOLATION) => {}
            Err(error) if is_error(&error, ERROR_ACCESS_DENIED) && denials.next().is_some() => {}
            opened => return opened,
        }
        thread::sleep(Duration::from_millis(10));
    }
}

fn lock(file: &File, flags: u32) -> io::Result<()> {
    let mut place = OVERLAPPED::default();
    place.Anonymous.Anonymous.OffsetHigh = FAR_OFFSET;
    // SAFETY: the handle is open and not asynchronous, so `place` is not used after the call.
    check(unsafe { LockFileEx(file.as_raw_handle(), flags, 0, 1, 0, &mut place) })
}

fn busy_if(error: io::Error, code: u32) -> TryLockError {
    if is_error(&error, code) { TryLockError::WouldBlock } else { TryLockError::Error(error) }
}
