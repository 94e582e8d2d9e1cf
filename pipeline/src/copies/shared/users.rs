//! A tree's `users/`: a note for each link to it, which holds the link's path.
//!
//! `store gc` keeps the tree while one of those links leads to it. A run holds a shared lock on the
//! note of each link that it uses, by which others know who could have written to the tree.

use std::fs::{File, TryLockError};
use std::path::{Path, PathBuf};

use larder_core::{IoContext, LogFailure, Result, Sha256, files};

pub(super) struct Users(pub PathBuf);

impl Users {
    /// Notes a link. It counts as in use until the file is closed.
    pub fn enter(&self, link: &Path) -> Result<File> {
        let note = self.note(link);
        if !note.exists() {
            std::fs::write(&note, files::bytes_from_name(link)).at("write", &note)?;
        }
        let file = File::open(&note).at("open", &note)?;
        file.lock_shared().or_log("mark a shared tree as in use");
        Ok(file)
    }

    pub fn has(&self, link: &Path) -> bool {
        self.note(link).exists()
    }

    pub fn is_in_use(&self, link: &Path) -> bool {
        is_locked(&self.note(link))
    }

    pub fn is_another_in_use(&self, link: &Path) -> bool {
        let (own, notes) = (self.note(link), files::children(&self.0).unwrap_or_default());
        notes.iter().any(|note| *note != own && is_locked(note))
    }

    fn note(&self, link: &Path) -> PathBuf {
        self.0.join(Sha256::of(files::bytes_from_name(link)).as_str())
    }
}

fn is_locked(note: &Path) -> bool {
    File::open(note).is_ok_and(|file| matches!(file.try_lock(), Err(TryLockError::WouldBlock)))
}
