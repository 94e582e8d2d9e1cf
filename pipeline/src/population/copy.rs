//! A build's own copy of a source: put in place, patched once, and replaced without losing edits.

use std::fs;
use std::path::{Path, PathBuf};

use larder_core::tree::Entry;
use larder_core::{ErrorKind, IoContext, Level, Object, Pin, Result, Sha256, StoreLock, files};
use larder_fetchers::git;

use super::record::{self, Fingerprint, Record, Stage};
use super::{Input, inputs, write_file};
use crate::declaration::Fetch;
use crate::hook::{Asker, Message, State};
use crate::session::{Session, Work};
use crate::shell::Script;

/// A git copy rests on this many of the store's files, and damage shows in one at a time.
const MOST_REPAIRS: usize = 3;

pub(super) struct Copy<'a> {
    session: &'a Session,
    state: State,
    fetch: &'a Fetch,
    path: &'a Path,
    /// Whether the directory itself must stay, since a build step's shell is in it.
    in_place: bool,
}

/// Whether the copy at `path` is of this pin, and finished.
pub(crate) fn is_ready(state: &State, path: &Path, pin: &Pin) -> bool {
    Record::load(state, path).is_some_and(|record| {
        record.pin == *pin
            && record.is_of(path)
            && matches!(record.stage, Stage::Clean | Stage::Patched { .. })
    })
}

/// Writes a pin's files from the store into an empty directory, checking them as they go by.
pub(crate) fn fill(session: &Session, fetch: &Fetch, pin: &Pin, directory: &Path) -> Result<()> {
    let store = &session.project.store;
    session.timings.measure(Work::Copy, fetch.name.as_str(), || {
        store.unpack_tree(pin.tree(), directory)?;
        match pin {
            Pin::Git(pin) => {
                git::write_repository(store, pin, directory, &fetch.remote, &fetch.access)
            }
            _ => Ok(()),
        }
    })
}

impl<'a> Copy<'a> {
    pub fn new(session: &'a Session, message: &Message, fetch: &'a Fetch, path: &'a Path) -> Self {
        let in_place = message.kind() != "populate";
        Self { session, state: State::at(message.path("state")), fetch, path, in_place }
    }

    pub fn path(&self) -> &Path {
        self.path
    }

    pub fn record(&self) -> Option<Record> {
        Record::load(&self.state, self.path)
    }

    /// Whether something is there that larder did not put there.
    pub fn is_someone_elses(&self) -> bool {
        self.record().is_none()
            && !record::is_vacant(self.path)
            && !self.is_known(Fingerprint::of(self.path))
    }

    /// Makes sure that the copy is of this pin. A patched one will do if it is `to_be_patched`.
    pub fn place(&self, pin: &Pin, to_be_patched: bool) -> Result<()> {
        let will_do = |record: &Record| match record.stage {
            _ if record.pin != *pin => false,
            // One that has been built in may have been edited, and a patch needs it clean.
            Stage::Clean => !to_be_patched || Fingerprint::of(self.path) == record.fingerprint,
            Stage::Patched { .. } => to_be_patched,
            Stage::Busy | Stage::PatchFailed => false,
        };
        if self.record().is_some_and(|record| will_do(&record) && record.is_of(self.path)) {
            return Ok(());
        }
        let _turn = self.take_turn()?;
        // A directory that was restored from a cache, or that plain CMake made, may be right as it is.
        let has_git = !matches!(pin, Pin::Git(_)) || self.path.join(".git").exists();
        let record =
            self.record().or_else(|| (!to_be_patched && has_git).then(|| fresh_record(pin)));
        let is_same = |record: &Record| {
            let digest = |fingerprint: Option<Fingerprint>| fingerprint.map(|found| found.digest);
            record.is_of(self.path)
                || self.path.exists()
                    && digest(record.fingerprint.clone()) == digest(Fingerprint::of(self.path))
        };
        match record.filter(will_do).filter(is_same) {
            Some(record) => self.save(Record { identity: record::identity(self.path), ..record }),
            None => self.replace(pin),
        }
    }

    /// Runs the patch on a clean copy, unless this very patch has been applied. `named` are the
    /// files that it names; those that it reads are returned.
    pub fn patch(
        &self,
        pin: &Pin,
        script: &Script,
        named: &[PathBuf],
        asker: &mut dyn Asker,
    ) -> Result<Vec<Input>> {
        let _turn = self.take_turn()?;
        let line = Sha256::of(&script.line);
        let record = self.record().filter(|record| record.pin == *pin && record.is_of(self.path));
        match record.map(|record| record.stage) {
            Some(Stage::Patched { line: old, inputs })
                if old == line && inputs.iter().all(Input::is_unchanged) =>
            {
                return Ok(inputs);
            }
            Some(Stage::Clean) => {}
            _ => self.replace(pin)?,
        }
        self.save(Record { stage: Stage::Busy, ..fresh_record(pin) })?;
        let before = inputs::read(named);
        let name = &self.fetch.name;
        let outcome =
            self.session.timings.measure(Work::Patch, name.as_str(), || asker.run(script));
        let (inputs, outputs): (Vec<_>, Vec<_>) =
            inputs::read(named).into_iter().partition(|input| before.contains(input));
        let fingerprint = Fingerprint::of(self.path);
        self.session.project.store.remember(&("placed", &fingerprint), &true);
        self.save(Record {
            pin: pin.clone(),
            stage: if outcome.is_ok() {
                Stage::Patched { line, inputs: inputs.clone() }
            } else {
                Stage::PatchFailed
            },
            identity: record::identity(self.path),
            fingerprint,
            outputs: outputs.into_iter().map(|output| output.path).collect(),
        })?;
        outcome
            .map(|()| inputs)
            .map_err(|error| error.context(format_args!("the PATCH_COMMAND of `{name}` failed")))
    }

    /// Leaves an empty directory for a download command, in which nothing will be worth keeping.
    pub fn empty(&self, pin: &Pin) -> Result<()> {
        self.clear()?;
        fs::create_dir_all(self.path).at("create", self.path)?;
        self.save(Record { stage: Stage::Busy, ..fresh_record(pin) })
    }

    fn replace(&self, pin: &Pin) -> Result<()> {
        let draft = self.beside("new");
        let replace = || {
            self.make(pin, &draft)?;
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
        session.fetch(fetch, pin)?;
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
    fn clear(&self) -> Result<()> {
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
    fn is_known(&self, fingerprint: Option<Fingerprint>) -> bool {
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
        self.path.with_file_name(format!("{}{purpose}-{name}", files::TEMPORARY_PREFIX))
    }

    fn save(&self, record: Record) -> Result<()> {
        record.save(&self.state, self.path)
    }

    /// Build directories may share a source directory.
    fn take_turn(&self) -> Result<StoreLock> {
        let path = self.path.display().to_string();
        self.session.project.store.lock(&format!("copy {path}"), &path, &*self.session.reporter)
    }
}

fn fresh_record(pin: &Pin) -> Record {
    let fingerprint = Some(Fingerprint::fresh(pin));
    Record {
        pin: pin.clone(),
        stage: Stage::Clean,
        identity: None,
        fingerprint,
        outputs: Vec::new(),
    }
}

fn move_entries(from: &Path, to: &Path) -> Result<()> {
    files::children(from)?.iter().try_for_each(|entry| {
        fs::rename(entry, to.join(entry.file_name().unwrap_or_default())).at("move", entry)
    })
}
