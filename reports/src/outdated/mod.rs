//! What upstream has that is newer than the lock.

mod upstream;

use std::fmt;
use std::path::Path;

use larder_core::{Error, PackageName, Result, Sighting, text};
use larder_fetchers::Context;
use larder_lockfiles::{Lock, Package};
use larder_registry_index::{Index, Version};
use serde::Serialize;

use crate::{Entry, parallel, plain, table};

pub struct Question<'a> {
    pub context: &'a Context,
    pub index: &'a (dyn Index + Sync),
    /// The declarations of a build directory, if there is one.
    pub sightings: &'a [Sighting],
    pub prereleases: bool,
}

#[derive(Serialize)]
pub struct Outdated<'a> {
    packages: Vec<Checked<'a>>,
}

#[derive(Serialize)]
struct Checked<'a> {
    #[serde(flatten)]
    entry: Entry<'a>,
    #[serde(flatten)]
    state: State,
    /// What to do about it.
    edit: Option<String>,
}

#[derive(Serialize)]
#[serde(tag = "status", rename_all = "kebab-case")]
enum State {
    Current,
    /// Tags, or a registry's versions.
    Newer {
        current: String,
        latest: String,
    },
    /// The same declaration now gives something else.
    Moved {
        current: String,
        latest: String,
    },
    Unchecked {
        reason: String,
        /// Whether a question went unanswered, as against there being none to ask.
        failed: bool,
    },
}

impl State {
    fn unchecked(reason: impl Into<String>) -> Self {
        Self::Unchecked { reason: reason.into(), failed: false }
    }
}

impl<'a> Outdated<'a> {
    pub fn check(lock: &'a Lock, question: &Question) -> Self {
        let check = |&entry: &Entry<'a>| {
            let state = match entry.package().filter(|package| package.recipe.is_some()) {
                Some(package) => in_registry(package, question),
                None => upstream::check(entry, question),
            };
            let state = state.unwrap_or_else(|error| {
                let cause = error.details().first().map(|cause| format!(": {cause}"));
                let reason = format!("{}{}", error.message(), cause.unwrap_or_default());
                State::Unchecked { reason, failed: true }
            });
            let edit = advice(entry, &state, question.sightings, &question.context.project);
            Checked { entry, state, edit }
        };
        Self { packages: parallel::ask(&Entry::all(lock), check) }
    }

    /// Fails if anything is newer or has moved, or a server did not answer.
    pub fn verdict(&self) -> Result<()> {
        let count = |is: fn(&State) -> bool| self.packages.iter().filter(|p| is(&p.state)).count();
        let behind = count(|state| matches!(state, State::Newer { .. } | State::Moved { .. }));
        let failed = count(|state| matches!(state, State::Unchecked { failed: true, .. }));
        Err(Error::failed(match (behind, failed) {
            (0, 0) => return Ok(()),
            (0, _) => format!("{} could not be checked", text::count(failed, "source")),
            _ => format!("upstream is ahead for {}", text::count(behind, "source")),
        }))
    }
}

fn in_registry(package: &Package, question: &Question) -> Result<State> {
    let current: Version = package.version.as_deref().unwrap_or_default().parse()?;
    let Some(listed) = question.index.package(&package.name)? else {
        return Ok(State::unchecked("no registry lists it any more"));
    };
    let mut versions = listed.releases().iter().map(|release| &release.version);
    Ok(match versions.rfind(|version| question.prereleases || !version.is_prerelease()) {
        Some(latest) if *latest > current => {
            State::Newer { current: current.to_string(), latest: latest.to_string() }
        }
        _ => State::Current,
    })
}

fn advice(entry: Entry, state: &State, seen: &[Sighting], project: &Path) -> Option<String> {
    let update = format!("`larder update {}`", entry.name());
    let package = match (state, entry.package()) {
        (State::Current | State::Unchecked { .. }, _) => return None,
        (State::Moved { .. }, Some(_)) => return Some(format!("run {update}")),
        (State::Moved { .. }, None) => return Some("run `larder update`".into()),
        (State::Newer { .. }, None) => {
            return Some(format!("edit the download of {}", entry.origin()));
        }
        (State::Newer { .. }, Some(package)) => package,
    };
    if package.recipe.is_some() {
        return Some(format!("allow it under [dependencies] in larder.toml, and run {update}"));
    }
    let winner = seen.iter().find(|seen| {
        let is_this = seen.source.as_ref().is_some_and(|source| package.pin.answers(source));
        seen.won && seen.name == package.name && is_this
    });
    let by = winner
        .map(|seen| &seen.by)
        .or_else(|| package.needed_by.get(&PackageName::project()).or(package.needed_by.first()));
    let place = winner.map(|seen| seen.place(project));
    Some(match (by.filter(|by| !by.is_project()), place) {
        (None, Some(place)) => format!("edit {place}"),
        (None, None) => "edit the project's declaration".into(),
        (Some(by), Some(place)) => format!("declare it before {by} does at {place}"),
        (Some(by), None) => format!("declare it before {by} does"),
    })
}

impl fmt::Display for Outdated<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (mut behind, mut unchecked, mut current) = (Vec::new(), Vec::new(), 0);
        for Checked { entry, state, edit } in &self.packages {
            match state {
                State::Current => current += 1,
                State::Newer { current, latest } | State::Moved { current, latest } => {
                    let edit = edit.clone().unwrap_or_default();
                    behind.push([entry.name(), format!("{current} → {latest}"), edit]);
                }
                State::Unchecked { reason, .. } => {
                    unchecked.push(format!("  {}: {}\n", plain(entry.name()), plain(reason)));
                }
            }
        }
        let total = text::count(self.packages.len(), "source");
        let summary = format!(
            "{total}: {} outdated, {} unchecked, {current} up to date\n",
            behind.len(),
            unchecked.len()
        );
        let heading = if unchecked.is_empty() { "" } else { "Could not check:\n" };
        let parts = [table(behind), heading.to_owned() + &unchecked.concat(), summary];
        f.write_str(
            &parts.into_iter().filter(|part| !part.is_empty()).collect::<Vec<_>>().join("\n"),
        )
    }
}
