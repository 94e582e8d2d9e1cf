//! A build's own copy of a source: put in place, patched once, and replaced without losing edits.

mod replace;
mod times;

use std::fs;
use std::path::{Path, PathBuf};

use larder_core::{IoContext, Pin, Result, Sha256, StoreLock};
use larder_fetchers::git;

use super::record::{self, Fingerprint, Record, Stage};
use super::{Input, inputs};
use crate::declaration::Fetch;
use crate::hook::{Asker, Message, State};
use crate::session::{Session, Work};
use crate::shell::Script;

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
        write_repository(session, fetch, pin, directory)
    })
}

fn write_repository(session: &Session, fetch: &Fetch, pin: &Pin, directory: &Path) -> Result<()> {
    let Pin::Git(pin) = pin else { return Ok(()) };
    git::write_repository(&session.project.store, pin, directory, &fetch.remote, &fetch.access)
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

    /// Makes sure that the copy is of this pin. One that has had this very `patch` will do.
    pub fn place(&self, pin: &Pin, patch: Option<&Sha256>) -> Result<()> {
        let to_be_patched = patch.is_some();
        let will_do = |record: &Record| match &record.stage {
            _ if record.pin != *pin => false,
            // One that has been built in may have been edited, and a patch needs it clean.
            Stage::Clean => !to_be_patched || Fingerprint::of(self.path) == record.fingerprint,
            Stage::Patched { declared, inputs, .. } => {
                patch == Some(declared) && inputs.iter().all(Input::is_unchanged)
            }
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
        declared: Sha256,
        script: &Script,
        named: &[PathBuf],
        asker: &mut dyn Asker,
    ) -> Result<Vec<Input>> {
        let _turn = self.take_turn()?;
        let line = Sha256::of(&script.line);
        let record = self.record().filter(|record| record.pin == *pin && record.is_of(self.path));
        match record.map(|record| record.stage) {
            Some(Stage::Patched { line: old, inputs, .. })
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
                Stage::Patched { declared, line, inputs: inputs.clone() }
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
