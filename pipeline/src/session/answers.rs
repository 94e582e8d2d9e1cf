//! The answers of the last configure, so that the next one starts no process for a dependency.
//!
//! They are checked against the lock and the disk as a run starts. Those that hold go into one
//! file that the hook includes, where each is found by the digest of its question.

use std::collections::BTreeSet;
use std::fmt::Write;
use std::path::PathBuf;

use larder_core::{Level, PackageName, Pin, Result, Sighting, Source, files};
use larder_lockfiles::Package;
use larder_providers::Pinned;
use serde::{Deserialize, Serialize};

use super::{Owner, Session, hold};
use crate::cmake::text;
use crate::conflicts;
use crate::hook::{self, Message, State};
use crate::population::{Input, copy};

const FILE: &str = "answers.json";

/// The reply to a declaration, and what it rests on.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Answer {
    pub name: PackageName,
    /// The digest of the question.
    pub key: String,
    pub code: String,
    /// As declared.
    pub source: Option<Source>,
    pub pin: Option<Pin>,
    /// Where the package's code lies and is built.
    pub directories: Vec<PathBuf>,
    /// The copy that must still be in place.
    pub copy: Option<PathBuf>,
    /// The files that must not have changed.
    pub inputs: Vec<Input>,
    /// Whether something has to be done or said at every configure.
    pub is_volatile: bool,
}

#[derive(Serialize, Deserialize)]
pub(crate) struct Remembered {
    /// Which larder wrote it.
    writer: String,
    answers: Vec<Answer>,
    pub(super) owners: Vec<(PathBuf, Owner)>,
}

fn writer() -> String {
    format!("{} {}", env!("CARGO_PKG_VERSION"), hook::program().unwrap_or_default().display())
}

impl Remembered {
    pub fn load(state: &State) -> Option<Self> {
        state.load(FILE).filter(|remembered: &Self| remembered.writer == writer())
    }
}

impl Answer {
    /// One that leaves the declaration to CMake's own code.
    pub fn none(message: &Message, name: &PackageName, directories: Vec<PathBuf>) -> Self {
        Self {
            name: name.clone(),
            key: message.key().to_string(),
            code: "\n".into(),
            source: None,
            pin: None,
            directories,
            copy: None,
            inputs: Vec::new(),
            is_volatile: true,
        }
    }

    fn holds(&self, session: &Session) -> bool {
        let (Some(source), Some(pin)) = (&self.source, &self.pin) else { return false };
        let has_history =
            session.project.settings.packages.get(&self.name).is_some_and(|at| at.history);
        session.locked.find(&self.name, source).is_some_and(|entry| entry.pin == *pin)
            && !matches!(source, Source::Git(git) if git.history != has_history)
            && self.copy.as_ref().is_none_or(|path| copy::is_ready(&session.state, path, pin))
            && self.inputs.iter().all(Input::is_unchanged)
    }
}

impl Session {
    /// Writes the answers that still hold for the hook, after `prelude`. Gives the names whose
    /// answers no longer do, or `None` if no configure has ended here.
    pub(super) fn offer_answers(
        &self,
        mut prelude: String,
    ) -> Result<Option<BTreeSet<PackageName>>> {
        let remembered = Remembered::load(&self.state);
        let mut outdated = remembered.as_ref().map(|_| BTreeSet::new());
        let answers = remembered.into_iter().flat_map(|remembered| remembered.answers);
        for answer in answers.filter(|answer| !answer.is_volatile) {
            if let Some(pin) = answer.pin.clone().filter(|_| answer.holds(self)) {
                self.resolver()?.inspect(&Pinned::Package(answer.name.clone(), pin));
                let (key, code) = (&answer.key, text::quote(&answer.code));
                writeln!(prelude, "set_property(GLOBAL PROPERTY _larder_answer_{key} {code})")
                    .unwrap_or_default();
                hold(&self.ledger).ready.insert(answer.key.clone(), answer);
            } else {
                outdated.get_or_insert_default().insert(answer.name);
            }
        }
        files::update(&self.directory().join("answers.cmake"), prelude)?;
        Ok(outdated)
    }

    /// Notes all that follows from an answer, whether it is new or was ready.
    pub(super) fn accept(&self, message: &Message, answer: Answer) {
        let asker = self.asker_of(message, &answer.name);
        // What CMake's own code provides has no entry, so its declarations count as its asker's.
        let owner = if answer.source.is_some() { asker.child(&answer.name) } else { asker.clone() };
        for directory in &answer.directories {
            if answer.source.is_some() || self.owner_of(directory).name.is_project() {
                self.own(directory, owner.clone());
            }
        }
        let entry = answer
            .pin
            .clone()
            .filter(|_| !asker.exempt)
            .map(|pin| Package::new(answer.name.clone(), pin));
        self.populate(message, &answer.name, answer.source.clone(), entry);
        let mut ledger = hold(&self.ledger);
        if ledger.is_configuring && message.path("state") == self.state.directory() {
            ledger.given.push(answer);
        }
    }

    /// Writes down what a configure of the top build directory found, if one has run.
    pub fn remember(&self) -> Result<()> {
        let ledger = hold(&self.ledger);
        if !ledger.has_started {
            return Ok(());
        }
        let owners =
            ledger.owners.iter().filter(|(_, owner)| !owner.name.is_project()).cloned().collect();
        let remembered = Remembered { writer: writer(), answers: ledger.given.clone(), owners };
        drop(ledger);
        self.state.save(FILE, &remembered)?;

        let (build, project) = (self.state.build(), &self.project.directory);
        let before = Sighting::read_all(build).ok().flatten().unwrap_or_default();
        let sightings = self.sightings();
        if sightings != before {
            let known = conflicts::warnings(&before, project);
            for warning in
                conflicts::warnings(&sightings, project).iter().filter(|text| !known.contains(text))
            {
                self.say(Level::Warning, warning);
            }
        }
        Sighting::write_all(build, sightings)
    }
}
