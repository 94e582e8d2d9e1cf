//! The lock on disk, which several runs may change at once.

use std::fs;
use std::path::{Path, PathBuf};

use larder_core::settings::Limits;
use larder_core::{Error, ErrorKind, IoContext, Level, LogFailure, Reporter, Result, files, text};
use larder_os::locks::guard_directory;

use crate::{Document, Lock, conflict, format, secrets};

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

    /// The entries, or `None` if there is no file.
    pub fn read(&self) -> Result<Option<Lock>> {
        Ok(self.read_document()?.map(|document| document.lock))
    }

    /// The entries, or an error if there is no file.
    pub fn require(&self) -> Result<Lock> {
        Ok(self.require_document()?.lock)
    }

    /// Like [`Self::read`], with the annex.
    pub fn read_document(&self) -> Result<Option<Document>> {
        self.read_text()?.map(|text| self.parse(&text)).transpose()
    }

    /// Like [`Self::require`], with the annex.
    pub fn require_document(&self) -> Result<Document> {
        self.read_document()?.ok_or_else(|| {
            Error::new(
                ErrorKind::Missing,
                format_args!("there is no lock at {}", self.path.display()),
            )
            .hint("run `larder lock` to write one")
        })
    }

    /// Warns of each entry that holds a secret, naming its key and never its value.
    ///
    /// A file that cannot be read gets no warning here, since reading the lock reports that.
    pub fn warn_of_secrets(&self, reporter: &dyn Reporter) {
        let Some(Some(text)) = self.read_text().or_log("look for secrets in the lock") else {
            return;
        };
        let (name, leaks) = (self.name(), secrets::find(&text));
        if leaks.is_empty() {
            return;
        }
        let mut warning = format!("{name} holds secrets");
        for leak in &leaks {
            warning += &format!("\n  {}: {}", leak.entry, leak.names());
            if leak.is_in_file_name {
                warning += ", in its file's name, which only `larder update` removes";
            }
        }
        warning += "\n\nhint: `larder lock` removes them. If the file was shared, also revoke them";
        reporter.say(Level::Warning, &warning);

        let parsed = format::parse(&name, &text).or_log("parse the lock");
        for entry in parsed.map(|parsed| parsed.ambiguous).unwrap_or_default() {
            let warning = format!(
                "{name} has entries for {entry} that differ only in a secret and pin different \
                 content, so none of them is used"
            );
            reporter.say(Level::Warning, &warning);
        }
    }

    /// Like [`Self::update_document`], for a change to the entries alone.
    pub fn update<T>(&self, change: impl FnOnce(&mut Lock) -> T) -> Result<T> {
        self.update_document(|document| {
            let outcome = change(&mut document.lock);
            document.annex.fit_to(&document.lock);
            outcome
        })
    }

    /// Applies `change` to what the file holds now, so that no other run's entries are lost.
    ///
    /// The file is replaced in one step, and only if the lock changed or the text has conflict
    /// markers or secrets to remove.
    pub fn update_document<T>(&self, change: impl FnOnce(&mut Document) -> T) -> Result<T> {
        // Lock the directory, since the file gets replaced and may not exist yet.
        let directory = self.path.parent().unwrap_or(&self.path);
        fs::metadata(directory).at("open", directory)?;
        // Some network file systems have no locks; a lone run must still work there.
        let _guard =
            guard_directory(directory).or_log(format_args!("lock {}", directory.display()));

        let text = self.read_text()?;
        let old = text.as_deref().map(|text| self.parse(text)).transpose()?;
        let mut lock = old.clone().unwrap_or_default();
        let outcome = change(&mut lock);
        let needs_cleaning =
            |text: &str| conflict::has_markers(text) || !secrets::find(text).is_empty();
        if old.as_ref() != Some(&lock) || text.as_deref().is_some_and(needs_cleaning) {
            files::replace_durably(&self.path, lock.render())?;
        }
        Ok(outcome)
    }

    fn read_text(&self) -> Result<Option<String>> {
        text::read(&self.path, self.size_limit)
    }

    fn parse(&self, text: &str) -> Result<Document> {
        if !conflict::has_markers(text) {
            Document::parse(self.name(), text)
        } else if self.repairs {
            conflict::merge_sides(&self.name(), text)
        } else {
            Err(Error::invalid(format_args!("{} has merge-conflict markers", self.name()))
                .hint("run `larder lock` to repair it; it keeps the pins of both sides"))
        }
    }
}
