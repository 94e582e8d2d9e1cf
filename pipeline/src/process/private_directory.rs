//! Temporary directories that only this user can enter, and that a signal does not leave behind.

use std::path::{Path, PathBuf};
use std::sync::Mutex;

use larder_core::{IoContext, LogFailure, Result, files};
use larder_os::files::{Access, as_listed, is_writable_directory};
use larder_os::machine::short_temporary_directory;
use larder_os::sockets;

use crate::sync::hold;

/// The bytes that a socket's path needs for the directory's own name, a process id and the
/// socket's name.
const ROOM_FOR_NAMES: usize = 32;

/// The directories that have not been removed yet.
static EXISTING: Mutex<Vec<PathBuf>> = Mutex::new(Vec::new());

/// Its path is short enough that a socket in it has an address.
pub(crate) struct PrivateDirectory(PathBuf);

impl PrivateDirectory {
    pub fn new() -> Result<Self> {
        let is_short =
            |path: &PathBuf| path.as_os_str().len() + ROOM_FOR_NAMES <= sockets::LONGEST_PATH;
        let parent = std::path::absolute(tempfile::env::temp_dir()).ok().filter(is_short);
        let parent = parent.unwrap_or_else(short_temporary_directory);
        let mut builder = Access::PrivateDirectory.builder();
        builder.prefix("larder-");
        let path = builder.tempdir_in(&parent).at("make a temporary directory in", &parent)?.keep();
        Access::PrivateDirectory.set_on(&path).or_log("make a temporary directory private");
        hold(&EXISTING).push(path.clone());
        Ok(Self(path))
    }

    pub fn path(&self) -> &Path {
        &self.0
    }

    /// Removes it now, without waiting for the last thread that shares it.
    pub fn remove(&self) {
        files::remove(&self.0).or_log("remove a temporary directory");
        hold(&EXISTING).retain(|path| *path != self.0);
    }
}

impl Drop for PrivateDirectory {
    fn drop(&mut self) {
        self.remove();
    }
}

/// Sends this process's temporary files elsewhere if `TMPDIR` names a directory that is gone or
/// cannot be written to. The variable itself stays as it is, for the project to see.
pub fn avoid_stale_temporary_directory() {
    let given = tempfile::env::temp_dir();
    let usable = if is_writable_directory(&given) { &given } else { &short_temporary_directory() };
    // Build directories are made there too, and CMake spells their paths in this way.
    let usable = as_listed(usable);
    if usable != given
        && let Err(chosen) = tempfile::env::override_temp_dir(&usable)
    {
        tracing::debug!("temporary files already go to {}", chosen.display());
    }
}

/// For a process that is about to exit without dropping its values.
pub(super) fn remove_all() {
    for path in hold(&EXISTING).iter() {
        files::remove(path).or_log("remove a temporary directory");
    }
}
