//! Makes a new copy beside the old one, and puts it in the old one's place.

use std::fs;
use std::path::{Path, PathBuf};

use larder_core::tree::Entry;
use larder_core::{ErrorKind, IoContext, Level, Object, Pin, Result, files};

use super::{Copy, fill, fresh_record, times, write_repository};
use crate::population::record::{self, Fingerprint, Record, Stage};
use crate::population::{fetch_objects, write_file};

/// A git copy rests on this many of the store's files, and damage shows in one at a time.
const MOST_REPAIRS: usize = 3;

impl Copy<'_> {
    pub(super) fn replace(&self, pin: &Pin) -> Result<()> {
        let draft = self.beside("new");
        let replace = || {
            self.make(pin, &draft)?;
            let had_files = self.path.is_dir() && !record::is_vacant(self.path);
            if had_files && draft.is_dir() && times::carry_over(self.path, &draft)? {
                // Git's index holds the files' times.
                write_repository(self.session, self.fetch, pin, &draft)?;
            }
            self.clear()?;
            self.save(Record { stage: Stage::Busy, ..fresh_record(pin) })?;
            match self.in_place && self.path.is_dir() {
                true => move_entries(&draft, self.path)?,
                false => fs::rename(&draft, self.path).at("create", self.path)?,
            }
            self.save(Record { identity: record::identity(self.path), ..fresh_record(pin) })
        };
        let outcome = replace();
        files::remove(&draft).and(outcome)
    }

    /// Makes the copy at `draft`, fetching again what turns out to be damaged.
    fn make(&self, pin: &Pin, draft: &Path) -> Result<()> {
        let (session, fetch) = (self.session, self.fetch);
        files::remove(draft)?;
        let parent = draft.parent().unwrap_or(draft);
        fs::create_dir_all(parent).at("create", parent)?;
        fetch_objects(session, fetch, pin)?;
        if session.ahead.take(fetch, pin).is_some_and(|staged| fs::rename(staged, draft).is_ok()) {
            return Ok(());
        }
        let attempt = || match fetch.is_one_file() {
            true => session.project.store.read_tree(pin.tree(), |_, entry| match entry {
                Entry::File { contents, .. } => write_file(draft, contents),
                _ => Ok(()),
            }),
            false => fs::create_dir(draft)
                .at("create", draft)
                .and_then(|()| fill(session, fetch, pin, draft)),
        };
        for _ in 0..MOST_REPAIRS {
            match attempt() {
                Err(error) if matches!(error.kind(), ErrorKind::Damaged | ErrorKind::Missing) => {
                    files::remove(draft)?;
                    session
                        .fetch_again(fetch, pin)
                        .map_err(|failure| failure.detail(error.message()))?;
                    session.say(
                        Level::Note,
                        &format!("`{}` was fetched again: {}", fetch.name, error.message()),
                    );
                }
                outcome => return outcome,
            }
        }
        attempt()
    }

    /// Removes what is there, or moves it aside if it is not as larder left it.
    pub(super) fn clear(&self) -> Result<()> {
        let record = self.record();
        let is_untouched = record::is_vacant(self.path)
            || record.as_ref().is_some_and(|record| record.stage == Stage::Busy)
            || !self.path.is_symlink() && {
                let found = Fingerprint::of(self.path);
                found.is_some() && record.as_ref().is_some_and(|record| record.fingerprint == found)
                    || self.is_known(found)
            };
        let unused = |path: &PathBuf| path.symlink_metadata().is_err();
        let destination = match is_untouched {
            true => self.beside("old"),
            false => (1..)
                .map(|number| self.path.with_added_extension(format!("saved-{number}")))
                .find(unused)
                .unwrap_or_default(),
        };
        files::remove(&self.beside("old"))?;
        if self.in_place && self.path.is_dir() && !self.path.is_symlink() {
            fs::create_dir(&destination).at("create", &destination)?;
            move_entries(self.path, &destination)?;
        } else if !unused(&self.path.to_owned()) {
            fs::rename(self.path, &destination).at("move", self.path)?;
        }
        if is_untouched {
            return files::remove(&destination);
        }
        let (name, destination) = (&self.fetch.name, destination.display());
        let text = format!(
            "the copy of `{name}` differs from what larder put there, and was moved to {destination}"
        );
        self.session.say(Level::Warning, &text);
        Ok(())
    }

    /// Whether the store can make this again, or saw another build directory make it.
    pub(super) fn is_known(&self, fingerprint: Option<Fingerprint>) -> bool {
        let store = &self.session.project.store;
        let is_stored = |found: &Fingerprint| {
            let objects =
                [found.digest.parse().map(Object::Tree), found.digest.parse().map(Object::File)];
            found.git_log == 0 && objects.iter().flatten().any(|object| store.contains(object))
        };
        fingerprint.is_some()
            && (fingerprint.as_ref().is_some_and(is_stored)
                || store.recall(&("placed", &fingerprint)) == Some(true))
    }

    fn beside(&self, purpose: &str) -> PathBuf {
        let name = self.path.file_name().unwrap_or_default().to_string_lossy();
        self.path.with_file_name(files::temporary_name(purpose, &name))
    }
}

fn move_entries(from: &Path, to: &Path) -> Result<()> {
    files::children(from)?.iter().try_for_each(|entry| {
        fs::rename(entry, to.join(entry.file_name().unwrap_or_default())).at("move", entry)
    })
}
