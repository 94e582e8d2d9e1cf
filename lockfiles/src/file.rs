//! The lock on disk, which several runs may change at once.

use std::fs::File;
use std::path::{Path, PathBuf};

use larder_core::settings::Limits;
use larder_core::{Error, ErrorKind, IoContext, Result, files, text};

use crate::{Lock, conflict};

#[derive(Clone, Debug)]
pub struct LockFile {
    path: PathBuf,
    size_limit: u64,
    repairs: bool,
}

impl LockFile {
    /// `path` is absolute.
    pub fn new(path: PathBuf, limits: &Limits) -> Self {
        Self { path, size_limit: limits.document_size, repairs: false }
    }

    /// The same file, read as the union of both sides if it has merge-conflict markers.
    pub fn repairing(&self) -> Self {
        Self { repairs: true, ..self.clone() }
    }

    pub fn path(&self) -> &Path {
        &self.path
    }

    /// What messages call the file.
    pub fn name(&self) -> String {
        self.path.file_name().unwrap_or_default().to_string_lossy().into_owned()
    }

    /// The lock, or `None` if there is no file.
    pub fn read(&self) -> Result<Option<Lock>> {
        self.read_text()?.map(|text| self.parse(&text)).transpose()
    }

    /// The lock, for a command that cannot do without one.
    pub fn require(&self) -> Result<Lock> {
        self.read()?.ok_or_else(|| {
            Error::new(
                ErrorKind::Missing,
                format_args!("there is no lock at {}", self.path.display()),
            )
            .hint("run `larder lock` to write one")
        })
    }

    /// Applies `change` to what the file holds now, so that no other run's entries are lost, and
    /// replaces the file in one step unless it would be the same.
    pub fn update<T>(&self, change: impl FnOnce(&mut Lock) -> T) -> Result<T> {
        // The directory is what is locked: the file is replaced, and may not exist.
        let directory = self.path.parent().unwrap_or(&self.path);
        let guard = File::open(directory).at("open", directory)?;
        // Some network file systems have no locks; a lone run must still work there.
        guard.lock().ok();

        let text = self.read_text()?;
        let old = text.as_deref().map(|text| self.parse(text)).transpose()?;
        let mut lock = old.clone().unwrap_or_default();
        let outcome = change(&mut lock);
        if old.as_ref() != Some(&lock) || text.as_deref().is_some_and(conflict::has_markers) {
            files::replace_durably(&self.path, lock.render())?;
        }
        Ok(outcome)
    }

    fn read_text(&self) -> Result<Option<String>> {
        text::read(&self.path, self.size_limit)
    }

    fn parse(&self, text: &str) -> Result<Lock> {
        if !conflict::has_markers(text) {
            Lock::parse(self.name(), text)
        } else if self.repairs {
            conflict::merge_sides(&self.name(), text)
        } else {
            Err(Error::invalid(format_args!("{} has merge-conflict markers", self.name()))
                .hint("run `larder lock` to repair it; it keeps the pins of both sides"))
        }
    }
}
