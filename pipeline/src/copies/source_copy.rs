//! One build's copy of one source: put in place, patched once, and replaced when its pin moves.

use std::fs;
use std::path::{Path, PathBuf};
use std::time::SystemTime;

use larder_core::{IoContext, LogFailure, Pin, Result, Sha256, StoreLock, files, tree};

use super::condition::Condition;
use super::inputs::{self, Input};
use super::manifest::{Author, Change, Manifest};
use super::record::{Identity, Record, Stage};
use super::record_files::RecordFiles;
use super::removal::{self, Placement, Removal};
use super::shared::SharedTree;
use super::turns::Turn;
use super::workshop::Copies;
use super::{fill, gate, originals, scan, times};
use crate::build_dir::State;
use crate::context::Work;
use crate::patching::{self, PatchFile};
use crate::pinning::Fetch;
use crate::process::{Script, ScriptRunner};

/// What version control keeps in a checkout. It holds times and local paths, so no pin covers it.
pub(crate) const VCS_DIRECTORIES: [&str; 3] = [".svn", ".hg", "CVS"];

pub(crate) struct SourceCopy<'a> {
    pub copies: &'a Copies,
    /// The state of the build directory that declares it.
    pub state: State,
    pub fetch: &'a Fetch,
    pub path: &'a Path,
    pub placement: Placement,
}

/// All that is done to a clean copy: the declaration's command, and then the project's patches.
pub(crate) struct Patching<'a> {
    /// The digest by which [`SourceCopy::place`] knows it.
    pub declared: Sha256,
    pub script: Option<Script>,
    /// The files that the command names.
    pub named: Vec<PathBuf>,
    pub files: &'a [PatchFile],
}

impl SourceCopy<'_> {
    /// The pin that it was made from, if [`Self::place`] would reuse it for this `patch`.
    pub fn reusable_pin(&self, patch: Option<&Sha256>) -> Option<Pin> {
        let (_, condition) = self.look_in_turn()?;
        condition.pin.clone().filter(|pin| self.can_reuse(&condition, pin, patch))
    }

    /// The pin that it was made from, even if its patch failed.
    pub fn recorded_pin(&self) -> Option<Pin> {
        self.files().load()?.pin
    }

    /// The files outside it that its patch command names and also writes.
    pub fn patch_outputs(&self) -> Vec<PathBuf> {
        self.files().load().map(|record| record.outputs).unwrap_or_default()
    }

    /// Whether the path holds files that came neither from larder nor from a command that it ran.
    pub fn is_someone_elses(&self) -> bool {
        if scan::is_vacant(self.path) || self.is_link() {
            return false;
        }
        match self.look_in_turn() {
            Some((_, condition)) => {
                condition.pin.is_none() && condition.changes.iter().any(Change::is_work)
            }
            None => {
                self.files().load_old().is_none()
                    && !removal::is_in_store(&self.copies.cx.run.project.store, self.path)
            }
        }
    }

    /// Whether this run has to borrow the path before it may change anything there.
    pub fn needs_borrowing(&self) -> bool {
        self.copies.loans.is_needed(&self.copies.cx, self.path)
    }

    /// Notes that a command of the dependency's own is about to run in the copy.
    pub fn expect_own_changes(&self) {
        self.copies.watcher.activate(self.path);
    }

    /// Makes sure that the copy is of this pin. It reuses one that has had the same `patch`, and
    /// otherwise leaves a clean one for [`Self::patch`].
    pub fn place(&self, pin: &Pin, patch: Option<&Sha256>) -> Result<()> {
        let find = || self.look().or_else(|| self.adopt(pin));
        let mut turn = self.take_turn()?;
        let mut found = find();
        let is_stored = || pin.objects().iter().all(|it| self.files().store.contains(it));
        if !found.as_ref().is_some_and(|(_, it)| self.can_reuse(it, pin, patch)) && !is_stored() {
            // An interrupted run waits for a turn, and must not wait for a download.
            let written = || self.files().load_checklist().map(|record| record.written);
            let before = written();
            drop(turn);
            self.copies.pins.fetch_unless_stored(self.fetch, pin)?;
            turn = self.take_turn()?;
            if written() != before {
                found = find();
            }
        }
        let _turn = turn;
        match found {
            Some((mut record, condition)) if self.can_reuse(&condition, pin, patch) => {
                tracing::debug!("the copy of `{}` is up to date", self.fetch.name);
                let identity = Identity::of(self.path);
                let is_user = record.users.iter().any(|user| user == self.state.directory());
                if record.identity != identity || !is_user {
                    record.identity = identity;
                    self.save(&mut record)?;
                }
                Ok(())
            }
            found => self.replace(pin, found.map(|(record, _)| record)).map(drop),
        }
    }

    /// Tidies up after a shared copy, for a private one that CMake knows by its own path.
    pub fn close_gate(&self) {
        gate::close(self.path, self.state.build()).or_log("replace the link beside a copy");
    }

    /// Patches a clean copy, unless the same has been done to it. The result is those of the
    /// command's files that it reads.
    pub fn patch(
        &self,
        pin: &Pin,
        Patching { declared, script, named, files }: Patching<'_>,
        runner: &mut dyn ScriptRunner,
    ) -> Result<Vec<Input>> {
        let _turn = self.take_turn()?;
        let line = Sha256::of(script.as_ref().map_or("", |script| &script.line));
        let linked = self.copies.watcher.is_linked(self.path, pin, Some(&declared));
        if let Some(Record { stage: Stage::Patched { line: old, inputs, .. }, .. }) =
            linked.then(|| self.files().load_heading()).flatten()
            && old == line
        {
            return Ok(inputs);
        }
        let (mut record, before) = match self.look() {
            Some((Record { stage: Stage::Patched { line: old, inputs, .. }, .. }, condition))
                if old == line && condition.is_ready(pin, Some(&declared)) =>
            {
                return Ok(inputs);
            }
            // The project's own steps may have worked on it since the download step.
            Some((record, condition)) if condition.is_ready(pin, None) => {
                (record, condition.changes)
            }
            found => (self.replace(pin, found.map(|(record, _)| record))?, Vec::new()),
        };
        record.stage = Stage::Unfinished;
        self.save(&mut record)?;

        let name = &self.fetch.name;
        let unpatched = inputs::read(&named);
        let timings = &self.copies.cx.timings;
        let run = |script| timings.measure(Work::Patch, name.as_str(), || runner.run(script));
        let outcome = script.as_ref().map_or(Ok(()), run);
        let applied = if outcome.is_ok() { self.apply(files) } else { Ok(()) };
        let (inputs, outputs): (Vec<_>, Vec<_>) =
            inputs::read(&named).into_iter().partition(|input| unpatched.contains(input));
        record.outputs = outputs.into_iter().map(|output| output.path).collect();
        if outcome.is_ok() && applied.is_ok() {
            record.stage = Stage::Patched { declared, line, inputs: inputs.clone() };
            record.patches = files.iter().map(|file| file.sha256.clone()).collect();
        }
        self.absorb_command(&mut record, &before, outcome.is_ok())?;
        outcome
            .map_err(|error| error.context(format_args!("the PATCH_COMMAND of `{name}` failed")))?;
        applied.map(|()| inputs)
    }

    fn apply(&self, patches: &[PatchFile]) -> Result<()> {
        let apply =
            if self.fetch.is_one_file() { patching::apply_to_file } else { patching::apply };
        apply(self.path, patches).map_err(|error| patching::blame(&self.fetch.name, error))
    }

    /// Empties the directory, and has `download` fill it and give the pin of what it left.
    pub fn download(&self, download: impl FnOnce() -> Result<Option<Pin>>) -> Result<Option<Pin>> {
        let _turn = self.take_turn()?;
        let users = self.make_room(self.look().map(|(record, _)| record))?;
        fs::create_dir_all(self.path).at("create", self.path)?;
        let mut record = Record::new(None, Stage::Unfinished, self.path, Manifest::default());
        record.users = users;
        self.save(&mut record)?;

        let outcome = download();
        record.identity = Identity::of(self.path);
        if let Ok(Some(pin)) = &outcome {
            (record.pin, record.stage) = (Some(pin.clone()), Stage::Clean);
        }
        self.absorb_command(&mut record, &[], outcome.is_ok())?;
        outcome
    }

    /// Has `change` add to a copy that larder has just placed, as a part of making it.
    pub fn complete(&self, change: impl FnOnce() -> Result<()>) -> Result<()> {
        let _turn = self.take_turn()?;
        let Some((mut record, before)) = self.look() else { return Ok(()) };
        let outcome = change();
        self.absorb_command(&mut record, &before.changes, true).and(outcome)
    }

    fn can_reuse(&self, condition: &Condition, pin: &Pin, patch: Option<&Sha256>) -> bool {
        let is_ready = condition.is_ready(pin, patch);
        if !self.needs_borrowing() {
            return is_ready || condition.is_pristine(pin);
        }
        // The dependency's code is about to run in the copy, and may write there.
        is_ready && condition.is_as_made() && !self.copies.cx.run.only_checks()
    }

    /// Records what a command that larder ran has done to the copy. A failed or interrupted one may
    /// have hung while a person stepped in, so its files are not taken for larder's own.
    fn absorb_command(
        &self,
        record: &mut Record,
        before: &[Change],
        has_succeeded: bool,
    ) -> Result<()> {
        let author = if has_succeeded { Author::Larder } else { Author::Package };
        let is_new = |change: &Change| !before.iter().any(|old| old.path == change.path);
        let changes = if matches!(record.stage, Stage::Patched { .. }) {
            originals::absorb(&self.state, &mut record.manifest, self.path, is_new)
        } else {
            record.manifest.absorb(self.path, author, is_new)
        };
        self.copies.watcher.note_condition(self.path, Condition::new(record, self.path, changes));
        self.save(record)
    }

    /// Makes a new copy beside the old one, and puts it in the old one's place.
    fn replace(&self, pin: &Pin, old: Option<Record>) -> Result<Record> {
        tracing::info!(
            "copying `{}` ({}) to {}",
            self.fetch.name,
            pin.summary(),
            self.path.display()
        );
        let old = if self.borrow_if_needed()? { None } else { old };
        self.copies.sharing.part_with(self.path, None);
        let draft = removal::beside(self.path, "new");
        let parent = draft.parent().unwrap_or(&draft);
        fs::create_dir_all(parent).at("create", parent)?;
        let outcome = self.replace_with(&draft, pin, old);
        files::remove(&draft).and(outcome)
    }

    fn replace_with(&self, draft: &Path, pin: &Pin, old: Option<Record>) -> Result<Record> {
        let mut manifest = self.copies.make(self.fetch, pin, draft)?;
        let had_files = self.path.is_dir() && !scan::is_vacant(self.path);
        if had_files && draft.is_dir() && times::carry_over(self.path, draft)? {
            // git's index holds the files' times.
            fill::write_repository(&self.copies.cx.run.project.store, self.fetch, pin, draft)?;
            manifest.absorb(draft, Author::Larder, |_| true);
        }
        let users = self.make_room(old)?;

        // The record comes first, so that no file of larder's is ever there without one.
        let mut record = Record::new(Some(pin.clone()), Stage::Clean, draft, manifest);
        record.users = users;
        let is_one_step = !self.path.is_dir();
        if !is_one_step {
            (record.stage, record.identity) = (Stage::Unfinished, Identity::of(self.path));
        }
        self.save(&mut record)?;
        removal::move_in(draft, self.path)?;
        if !is_one_step {
            record.stage = Stage::Clean;
            self.save(&mut record)?;
        }
        self.copies.watcher.note_new(self.path, &record);
        if self.placement == Placement::InPlace {
            // The ExternalProject's other steps follow.
            self.copies.watcher.activate(self.path);
        }
        Ok(record)
    }

    /// Clears the path, and gives the builds that used what was there.
    pub(super) fn make_room(&self, old: Option<Record>) -> Result<Vec<PathBuf>> {
        if self.is_link() {
            self.copies.sharing.leave(self.path);
            gate::remove_link(self.path)?;
        }
        let mut old = if self.borrow_if_needed()? { None } else { old };
        if let Some(record) = &mut old {
            record.stage = Stage::Unfinished;
            self.save(record)?;
        }
        let users = old.as_ref().map(|record| record.users.clone()).unwrap_or_default();
        // A change to this file makes their build tools configure again, and so notice.
        for user in users.iter().filter(|user| *user != self.state.directory()) {
            let touched = files::set_modified(&user.join("paths.cmake"), SystemTime::now());
            touched.or_log("tell another build directory that a shared copy is replaced");
        }
        self.removal().clear(old).map(|()| users)
    }

    /// Says whether it has borrowed the path just now.
    fn borrow_if_needed(&self) -> Result<bool> {
        let is_needed = self.needs_borrowing();
        if is_needed {
            self.copies.loans.take(&self.removal(), &self.state)?;
        }
        Ok(is_needed)
    }

    /// Makes a record for a directory that has none, if its files are provably the pin's. Plain
    /// CMake or larder 0.1 may have made it. Its git state stays out of the manifest.
    fn adopt(&self, pin: &Pin) -> Option<(Record, Condition)> {
        let has_git = !matches!(pin, Pin::Git(_)) || self.path.join(".git").exists();
        if scan::is_vacant(self.path) || !has_git || self.is_link() {
            return None;
        }
        let (digest, pinned) = match pin {
            Pin::Archive(archive) if self.fetch.is_one_file() => {
                (Input::of(self.path)?.sha256.to_string(), archive.sha256.to_string())
            }
            _ => (tree::digest_directory(self.path, &[]).ok()?.to_string(), pin.tree().to_string()),
        };
        let old = self
            .files()
            .load_old()
            .filter(|old| old.pin == *pin && old.fingerprint.digest == digest);
        let (stage, outputs) = match old {
            Some(old) => (old.stage, old.outputs),
            None if digest == pinned => (Stage::Clean, Vec::new()),
            None => return None,
        };
        tracing::info!("{} already holds the files of `{}`", self.path.display(), self.fetch.name);
        let mut manifest = Manifest::default();
        let changes =
            manifest.absorb(self.path, Author::Larder, |it| !scan::is_git_state(&it.path));
        let record =
            Record { outputs, ..Record::new(Some(pin.clone()), stage, self.path, manifest) };
        let condition = Condition::new(&record, self.path, changes);
        Some((record, self.copies.watcher.note_condition(self.path, condition)))
    }

    /// Keeps others from changing the copy, and the session from ending.
    pub(super) fn take_turn(&self) -> Result<(StoreLock, Turn<'_>)> {
        Ok((self.files().lock(&self.copies.cx)?, self.copies.turns.take()?))
    }

    fn look_in_turn(&self) -> Option<(Record, Condition)> {
        let _turn = self.take_turn().or_log("lock a copy")?;
        self.look()
    }

    fn is_link(&self) -> bool {
        SharedTree::behind(self.path).is_some()
    }

    /// `None` unless larder has a record of a private copy here.
    pub(super) fn look(&self) -> Option<(Record, Condition)> {
        let mut record = self.files().load().filter(|it| it.shared.is_none() && !self.is_link())?;
        let condition = self.copies.watcher.look(self.path, &mut record);
        if self.placement == Placement::InPlace {
            self.copies.watcher.activate(self.path);
        }
        if record.manifest.needs_saving {
            self.save(&mut record).or_log("update the record of a copy");
        }
        Some((record, condition))
    }

    fn save(&self, record: &mut Record) -> Result<()> {
        record.is_temporary = self.copies.loans.has(self.path);
        self.files().save(record)
    }

    pub(super) fn files(&self) -> RecordFiles<'_> {
        RecordFiles {
            store: &self.copies.cx.run.project.store,
            state: &self.state,
            path: self.path,
        }
    }

    fn removal(&self) -> Removal<'_> {
        let Self { path, placement, .. } = *self;
        let attic = Some(self.state.path("set-aside"));
        Removal { cx: &self.copies.cx, name: &self.fetch.name, path, placement, attic }
    }
}
