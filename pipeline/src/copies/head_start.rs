//! Lets CMake start while larder takes its first look at the copies.
//!
//! No dependency's code may run before that look has ended. So larder holds a lock on a file
//! meanwhile, and the hook waits for it before its first request.

use std::fs::File;
use std::path::{Path, PathBuf};
use std::sync::Mutex;
use std::thread::{self, JoinHandle};

use larder_core::LogFailure;

use crate::sync::hold;

#[derive(Default)]
pub(super) struct HeadStart {
    look: Mutex<Option<JoinHandle<()>>>,
}

impl HeadStart {
    /// Starts `look` in the background, if it can, and gives the file in `directory` to wait on.
    pub fn begin(&self, directory: &Path, look: impl FnOnce() + Send + 'static) -> Option<PathBuf> {
        let path = directory.join("look.lock");
        let started = File::create(&path).and_then(|file| {
            larder_os::locks::take_as_cmake_does(&file)?;
            thread::Builder::new().spawn(move || {
                look();
                drop(file);
            })
        });
        *hold(&self.look) = Some(started.or_log("look at the copies ahead")?);
        Some(path)
    }

    pub fn wait(&self) {
        // The mutex stays locked, so that other threads wait too.
        let mut look = hold(&self.look);
        if let Some(Err(panic)) = look.take().map(JoinHandle::join) {
            std::panic::resume_unwind(panic);
        }
    }
}
