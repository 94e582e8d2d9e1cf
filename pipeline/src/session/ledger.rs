//! What a session's CMakes have declared and used, and who asked for what.

use std::collections::{BTreeMap, BTreeSet};
use std::path::{Path, PathBuf};

use larder_core::{Error, PackageName, Result, Sighting, Source};
use larder_lockfiles::{Lock, Package};
use serde::{Deserialize, Serialize};

use super::{Answer, Remembered, Session, Terms, hold};
use crate::cmake;
use crate::declaration::Locator;
use crate::hook::Message;

/// Whose code a directory holds.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Owner {
    pub name: PackageName,
    /// Whether it lies beneath an override, so that what it declares stays out of the lock.
    pub exempt: bool,
    pub depth: u64,
}

/// A declaration, in the configure whose state directory is given.
struct Seen {
    state: PathBuf,
    sighting: Sighting,
    exempt: bool,
}

#[derive(Default)]
pub(super) struct Ledger {
    pub used: Lock,
    pub owners: Vec<(PathBuf, Owner)>,
    seen: Vec<Seen>,
    locator: Locator,
    /// The names that each configure populated, with the entry if there is one.
    populated: Vec<(PathBuf, PackageName, Option<Package>)>,
    /// The top configure's answers: those of the last run that still hold, and those of this one.
    pub ready: BTreeMap<String, Answer>,
    pub given: Vec<Answer>,
    /// Git addresses that were written relative to the project's remote, by what they became.
    pub relative: BTreeMap<String, String>,
    pub sub_builds: BTreeSet<String>,
    pub target: Option<String>,
    pub has_started: bool,
    pub is_configuring: bool,
    pub is_building: bool,
    pub said: BTreeSet<String>,
    /// Each with whether it fails the run by itself.
    pub problems: Vec<(Error, bool)>,
}

impl Owner {
    pub fn project() -> Self {
        Self { name: PackageName::project(), exempt: false, depth: 0 }
    }

    /// The owner of a package that this one declares.
    pub fn child(&self, name: &PackageName) -> Self {
        Self { name: name.clone(), exempt: self.exempt, depth: self.depth + 1 }
    }
}

impl Ledger {
    pub fn new(terms: &Terms) -> Self {
        let own = [terms.project.directory.as_path(), terms.state.build()];
        let owners = own.map(|path| (path.to_owned(), Owner::project())).to_vec();
        let mut ledger = Self { owners, ..Self::default() };
        // A build goes on from what its configure found.
        ledger.owners.extend(Remembered::load(&terms.state).into_iter().flat_map(|old| old.owners));
        ledger
    }

    pub fn add_problem(&mut self, error: Error, is_fatal: bool) {
        match self.problems.iter_mut().find(|(known, _)| known.to_string() == error.to_string()) {
            Some((_, fatal)) => *fatal |= is_fatal,
            None => self.problems.push((error, is_fatal)),
        }
    }

    /// Whether what is asked for now is something that only a build reveals.
    pub fn is_build_time(&self) -> bool {
        self.is_building && !self.is_configuring
    }

    pub fn start_configure(&mut self, state: &Path) {
        (self.has_started, self.is_configuring) = (true, true);
        self.owners.truncate(2);
        self.given.clear();
        for seen in self.seen.iter_mut().filter(|seen| seen.state == state) {
            // An earlier pass still counts for the lock, but is no longer this build directory's.
            seen.state.push("earlier");
        }
        for (known, ..) in self.populated.iter_mut().filter(|(known, ..)| known == state) {
            known.push("earlier");
        }
    }

    fn owner_of(&self, path: &Path) -> Option<&Owner> {
        let holding = self.owners.iter().rev().filter(|(directory, _)| path.starts_with(directory));
        holding.max_by_key(|(directory, _)| directory.as_os_str().len()).map(|(_, owner)| owner)
    }

    fn winner(&self, state: &Path, name: &PackageName) -> Option<&Seen> {
        self.seen
            .iter()
            .rfind(|seen| seen.sighting.name == *name && seen.sighting.won && seen.state == state)
    }
}

impl Session {
    /// The package, or the project, whose code sent a message.
    pub fn sender(&self, message: &Message) -> Owner {
        let owners =
            [self.file_of(message), message.path("directory")].map(|path| self.owner_of(&path));
        owners.into_iter().find(|owner| !owner.name.is_project()).unwrap_or_else(Owner::project)
    }

    /// The file that a message is about: of those being run, the innermost that has its name.
    pub fn file_of(&self, message: &Message) -> PathBuf {
        hold(&self.ledger).locator.choose(message.get("stack"), message.get("name"))
    }

    pub fn owner_of(&self, path: &Path) -> Owner {
        hold(&self.ledger).owner_of(path).cloned().unwrap_or_else(Owner::project)
    }

    /// Notes that what is declared in or below `directory` is declared by `owner`.
    pub fn own(&self, directory: &Path, owner: Owner) {
        hold(&self.ledger).owners.push((directory.to_owned(), owner));
    }

    /// The sender, less its exemption if the winning declaration came from outside the override.
    pub fn asker_of(&self, message: &Message, name: &PackageName) -> Owner {
        let sender = self.sender(message);
        let ledger = hold(&self.ledger);
        let winner = ledger.winner(&message.path("state"), name);
        Owner { exempt: winner.map_or(sender.exempt, |seen| seen.exempt), ..sender }
    }

    pub fn sight(&self, message: &Message, name: &PackageName, source: Option<Source>, won: bool) {
        let Owner { name: by, exempt, .. } = self.sender(message);
        let sighting = Sighting {
            name: name.clone(),
            by,
            file: self.file_of(message),
            line: None,
            source,
            won,
        };
        hold(&self.ledger).seen.push(Seen { state: message.path("state"), sighting, exempt });
    }

    /// Notes that a configure uses `name`, and with which entry of the lock, if any. Everything
    /// that declares the name in that configure then needs the entry.
    pub fn populate(
        &self,
        message: &Message,
        name: &PackageName,
        source: Option<Source>,
        entry: Option<Package>,
    ) {
        let state = message.path("state");
        let is_declared =
            |seen: &Seen| seen.sighting.source == source || message.kind() == "override";
        if !hold(&self.ledger).winner(&state, name).is_some_and(is_declared) {
            self.sight(message, name, source, true);
        }
        let mut ledger = hold(&self.ledger);
        let build_time = ledger.is_build_time();
        ledger.populated.push((
            state,
            name.clone(),
            entry.map(|entry| Package { build_time, ..entry }),
        ));
    }

    /// "declared at FILE:LINE, needed by NAME", for the declaration behind a message.
    pub fn origin(&self, message: &Message, name: &PackageName) -> String {
        let sighting = hold(&self.ledger)
            .winner(&message.path("state"), name)
            .map(|seen| seen.sighting.clone());
        let mut sighting = sighting.unwrap_or_else(|| Sighting {
            name: name.clone(),
            by: self.sender(message).name,
            file: self.file_of(message),
            line: None,
            source: None,
            won: true,
        });
        hold(&self.ledger).locator.locate(&mut sighting);
        let place = sighting.place(&self.project.directory);
        if sighting.by.is_project() {
            return format!("declared at {place}");
        }
        // A copy's path says little, and for `lock` it is gone by the time that this is read.
        let ledger = hold(&self.ledger);
        let copy = ledger.owners.iter().rfind(|(directory, owner)| {
            owner.name == sighting.by && sighting.file.starts_with(directory)
        });
        let place = copy.map_or(place, |(directory, _)| {
            format!("{}/{}", sighting.by, sighting.place(directory))
        });
        format!("declared at {place}, needed by {}", sighting.by)
    }

    /// The declarations of all that was used, with their lines.
    pub fn sightings(&self) -> Vec<Sighting> {
        let ledger = hold(&self.ledger);
        let used: BTreeSet<_> =
            ledger.populated.iter().map(|(state, name, _)| (state, name)).collect();
        let counts = |seen: &&Seen| {
            !seen.state.ends_with("earlier") && used.contains(&(&seen.state, &seen.sighting.name))
        };
        let mut sightings: Vec<Sighting> =
            ledger.seen.iter().filter(counts).map(|seen| seen.sighting.clone()).collect();
        drop(ledger);
        let locator = &mut hold(&self.ledger).locator;
        sightings.iter_mut().for_each(|sighting| locator.locate(sighting));
        sightings
    }

    /// The entries that the session used, labelled with the scenario and the target, and that label.
    pub fn used(&self, scenario: &str) -> (Lock, String) {
        let mut used = self.packages.used();
        let ledger = hold(&self.ledger);
        used.absorb(&ledger.used);
        let mut declarers: BTreeMap<_, BTreeSet<PackageName>> = BTreeMap::new();
        for Seen { state, sighting, .. } in ledger.seen.iter().filter(|seen| !seen.exempt) {
            declarers.entry((state, &sighting.name)).or_default().insert(sighting.by.clone());
        }
        for (state, name, entry) in &ledger.populated {
            if let Some(mut entry) = entry.clone() {
                entry.needed_by = declarers.get(&(state, name)).cloned().unwrap_or_default();
                used.absorb(&Lock { packages: vec![entry], ..Lock::default() });
            }
        }
        let label =
            format!("{scenario} {}", ledger.target.clone().unwrap_or_else(cmake::host_target));
        used.packages.iter_mut().for_each(|package| package.used_in = [label.clone()].into());
        (used, label)
    }

    /// The ExternalProjects that have a configure or a build of their own.
    pub fn sub_builds(&self) -> BTreeSet<String> {
        hold(&self.ledger).sub_builds.clone()
    }

    pub fn note_sub_build(&self, name: &str) {
        hold(&self.ledger).sub_builds.insert(name.to_owned());
    }

    /// How a git address was written, if CMake has resolved it against the project's remote.
    pub fn as_written(&self, resolved: &str) -> Option<String> {
        hold(&self.ledger).relative.get(resolved).cloned()
    }

    /// Fails with the session's problems: all of them after a failure, and otherwise the fatal ones.
    pub fn verdict(&self, failure: Option<Error>) -> Result<()> {
        let problems = std::mem::take(&mut hold(&self.ledger).problems);
        let (mut errors, others): (Vec<_>, Vec<_>) =
            problems.into_iter().partition(|&(_, is_fatal)| is_fatal || failure.is_some());
        hold(&self.ledger).problems.extend(others);
        let Some((last, _)) = errors.pop() else { return failure.map_or(Ok(()), Err) };
        for (error, _) in errors {
            self.reporter.say(larder_core::Level::Error, &format!("{error}\n"));
        }
        Err(last)
    }
}
