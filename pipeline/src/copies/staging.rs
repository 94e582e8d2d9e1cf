//! Copies that are made before CMake asks for them, and wait to be renamed into place.

use std::collections::HashMap;
use std::fs;
use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::{Arc, Mutex};

use larder_core::{IoContext, LogFailure, Pin, Result, files};

use super::manifest::Manifest;
use crate::pinning::Fetch;
use crate::sync::hold;

#[derive(Default)]
pub(crate) struct Staging {
    /// `None` before it is opened, and after it is closed.
    directory: Mutex<Option<PathBuf>>,
    count: AtomicUsize,
    slots: Mutex<HashMap<String, Arc<Mutex<Slot>>>>,
}

#[derive(Default)]
enum Slot {
    #[default]
    Empty,
    Staged(PathBuf, Manifest),
    Taken,
}

impl Staging {
    /// `directory` must be on the same disk as the copies, or each is made a second time.
    pub fn open(&self, directory: PathBuf) -> Result<()> {
        files::remove(&directory)?;
        fs::create_dir_all(&directory).at("create", &directory)?;
        *hold(&self.directory) = Some(directory);
        Ok(())
    }

    /// Removes the copies that nobody took.
    pub fn close(&self) {
        let Some(directory) = hold(&self.directory).take() else { return };
        // A copy that is under way fails at its next file once the directory has another name.
        let old = directory.with_extension("old");
        let remove = || {
            files::remove(&old)?;
            fs::rename(&directory, &old).at("move", &directory)?;
            // That next file may appear while the first removal runs.
            files::remove(&old).or_else(|_| files::remove(&old))
        };
        remove().or_log("remove the copies that were made ahead");
    }

    /// Has `fill` make a copy at a new path, unless one was made or asked for already.
    pub(super) fn stage(
        &self,
        fetch: &Fetch,
        pin: &Pin,
        fill: impl FnOnce(&Path) -> Result<Manifest>,
    ) {
        let Some(directory) = hold(&self.directory).clone() else { return };
        let slot = self.slot(fetch, pin);
        let Ok(mut slot) = slot.try_lock() else { return };
        if matches!(*slot, Slot::Empty) {
            let path = directory.join(self.count.fetch_add(1, Ordering::SeqCst).to_string());
            if let Some(manifest) = fill(&path).or_log(format_args!("copy `{}` ahead", fetch.name))
            {
                *slot = Slot::Staged(path, manifest);
            }
        }
    }

    /// The copy that was made for this declaration. It waits for one that is under way.
    pub(super) fn take(&self, fetch: &Fetch, pin: &Pin) -> Option<(PathBuf, Manifest)> {
        match std::mem::replace(&mut *hold(&self.slot(fetch, pin)), Slot::Taken) {
            Slot::Staged(path, manifest) => Some((path, manifest)),
            Slot::Empty | Slot::Taken => None,
        }
    }

    fn slot(&self, fetch: &Fetch, pin: &Pin) -> Arc<Mutex<Slot>> {
        let git = matches!(pin, Pin::Git(_)).then(|| fetch.git_settings());
        let key = serde_json::json!([fetch.name, pin, git]).to_string();
        hold(&self.slots).entry(key).or_default().clone()
    }
}
