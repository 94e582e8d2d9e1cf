//! The state of each source, with advice on what to edit.

use std::fmt;
use std::path::Path;

use larder_conda::Channels;
use larder_core::{Error, PackageName, Result, Sighting, text};
use larder_lockfiles::{Annex, Lock, Package};
use larder_providers::Resolver;
use larder_registry_index::Version;
use serde::Serialize;

use super::informant::Informant;
use super::question::{Freshness, Question};
use super::{conda, upstream};
use crate::{Entry, Item, parallel, plain, table};

#[derive(Serialize)]
pub struct Outdated<'a> {
    packages: Vec<Checked<'a>>,
}

#[derive(Serialize)]
struct Checked<'a> {
    #[serde(flatten)]
    entry: Item<'a>,
    #[serde(flatten)]
    state: Freshness,
    /// What to do about it.
    edit: Option<String>,
}

impl<'a> Outdated<'a> {
    pub fn check(lock: &'a Lock, question: &Question) -> Self {
        Self::asking(lock, question, Informant::Direct(question.context))
    }

    /// Like [`Outdated::check`], and also asks the mirrors that pull through.
    pub fn check_through(lock: &'a Lock, question: &Question, resolver: &Resolver) -> Self {
        Self::asking(lock, question, Informant::Providers(resolver))
    }

    fn asking(lock: &'a Lock, question: &Question, informant: Informant) -> Self {
        let check = |&entry: &Entry<'a>| {
            let state = match entry.package().filter(|package| package.recipe.is_some()) {
                Some(package) => in_registry(package, question),
                None => upstream::check(entry, informant, question.prereleases),
            };
            let state = state.unwrap_or_else(|error| Freshness::failed(&error));
            let edit = advice(entry, &state, question.sightings, &question.context.project);
            Checked { entry: Item::Source(entry), state, edit }
        };
        Self { packages: parallel::ask(&Entry::all(lock), check) }
    }

    /// The same report, which for an overridden package points to the override. An edit to its
    /// declaration would change nothing.
    pub fn with_annex(mut self, annex: &Annex) -> Self {
        for Checked { entry, state, edit } in &mut self.packages {
            let is_overridden = |it: &Package| !annex.overridden.replaced_by(it).is_empty();
            if matches!(state, Freshness::Newer { .. })
                && entry.package().is_some_and(is_overridden)
            {
                *edit = Some(format!("edit [package.{}] in larder.toml", entry.name()));
            }
        }
        self
    }

    /// The same report, with the conda packages that the settings ask for.
    pub fn with_conda(mut self, annex: &'a Annex, channels: &Channels, prereleases: bool) -> Self {
        for (package, state) in conda::check(annex, channels, prereleases) {
            let edit = matches!(state, Freshness::Newer { .. }).then(|| conda::advice(package));
            self.packages.push(Checked { entry: Item::Conda(package), state, edit });
        }
        self
    }

    /// Whether `larder upgrade` has something to do.
    pub fn has_newer_package(&self) -> bool {
        let mut packages = self.packages.iter().filter(|it| it.entry.package().is_some());
        packages.any(|it| matches!(it.state, Freshness::Newer { .. }))
    }

    /// Fails if anything is newer or has moved, or a server did not answer.
    pub fn verdict(&self) -> Result<()> {
        let count =
            |is: fn(&Freshness) -> bool| self.packages.iter().filter(|p| is(&p.state)).count();
        let behind =
            count(|state| matches!(state, Freshness::Newer { .. } | Freshness::Moved { .. }));
        let failed = count(|state| matches!(state, Freshness::Unchecked { failed: true, .. }));
        if behind > 0 {
            let sources = text::count(behind, "source");
            Err(Error::failed(format_args!("upstream is ahead for {sources}")))
        } else if failed > 0 {
            let sources = text::count(failed, "source");
            Err(Error::failed(format_args!("{sources} could not be checked")))
        } else {
            Ok(())
        }
    }
}

pub(super) fn in_registry(package: &Package, question: &Question) -> Result<Freshness> {
    let current: Version = package.version.as_deref().unwrap_or_default().parse()?;
    let Some(listed) = question.index.package(&package.name)? else {
        return Ok(Freshness::unchecked("no registry lists it any more"));
    };
    let mut versions = listed.releases().iter().map(|release| &release.version);
    Ok(match versions.rfind(|version| question.prereleases || !version.is_prerelease()) {
        Some(latest) if *latest > current => {
            Freshness::Newer { current: current.to_string(), latest: latest.to_string() }
        }
        _ if listed.releases().iter().any(|release| release.version == current) => {
            Freshness::Current
        }
        _ => Freshness::unchecked(format!("its registry does not list version {current}")),
    })
}

fn advice(entry: Entry, state: &Freshness, seen: &[Sighting], project: &Path) -> Option<String> {
    let update = format!("`larder update {}`", entry.name());
    let package = match (state, entry.package()) {
        (Freshness::Current | Freshness::Unchecked { .. }, _) => return None,
        (Freshness::Moved { .. }, Some(_)) => return Some(format!("run {update}")),
        (Freshness::Moved { .. }, None) => return Some("run `larder update`".into()),
        (Freshness::Newer { .. }, None) => {
            return Some(format!("edit the download of {}", entry.origin()));
        }
        (Freshness::Newer { .. }, Some(package)) => package,
    };
    if package.recipe.is_some() {
        return Some(format!("allow it under [dependencies] in larder.toml, and run {update}"));
    }
    let winner = seen.iter().find(|seen| {
        let is_this = seen.source.as_ref().is_some_and(|source| package.answers(source));
        seen.won && seen.name == package.name && is_this
    });
    let by = winner
        .map(|seen| &seen.by)
        .or_else(|| package.needed_by.get(&PackageName::project()).or(package.needed_by.first()));
    let place = winner.map(|seen| seen.place(project));
    Some(match (by.filter(|by| !by.is_project()), place) {
        (None, Some(_)) if winner.is_some_and(|seen| is_generated(&seen.file, project)) => {
            format!("run `larder upgrade {}`", entry.name())
        }
        (None, Some(place)) => format!("edit {place}"),
        (None, None) => "edit the project's declaration".into(),
        (Some(by), Some(place)) => format!("declare it before {by} does at {place}"),
        (Some(by), None) => format!("declare it before {by} does"),
    })
}

/// Whether the file lies in a build directory, where the next configure would overwrite an edit.
fn is_generated(file: &Path, project: &Path) -> bool {
    let mut directories = file.ancestors().take_while(|directory| !project.starts_with(directory));
    directories.any(|directory| directory.join("CMakeCache.txt").exists())
}

impl fmt::Display for Outdated<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (mut behind, mut unchecked, mut current) = (Vec::new(), Vec::new(), 0);
        for Checked { entry, state, edit } in &self.packages {
            match state {
                Freshness::Current => current += 1,
                Freshness::Newer { current, latest } | Freshness::Moved { current, latest } => {
                    let edit = edit.clone().unwrap_or_default();
                    behind.push([entry.name(), format!("{current} → {latest}"), edit]);
                }
                Freshness::Unchecked { reason, .. } => {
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
