//! Moves the conda packages under `[dependencies]` to other versions, and widens their ranges.

use std::collections::BTreeMap;
use std::sync::Arc;

use larder_conda::{
    Channels, Freedom, Locked, Request, Wanted, comparable_version, host_platform, resolve,
};
use larder_core::settings::Extended;
use larder_core::{Level, PackageName, Reporter, Result};
use larder_lockfiles::CondaEnvironment::Libraries;
use larder_lockfiles::{Change, CondaPackage, Facts};
use larder_providers::registry::Manifest;
use larder_registry_index::{Range, Requirements, Version};

use super::drafts::Draft;
use super::trial::{check_unlocked, undo_after_failure};
use super::undo::{self, Undo};
use crate::commands::invocation::RunOptions;
use crate::commands::locking::update;
use crate::context::Project;

#[derive(Default)]
pub struct CondaUpgrade {
    /// The old and the new version of each name that moves.
    moves: BTreeMap<PackageName, (Version, Version)>,
    /// The ranges to write, for the names whose own rule out the new version.
    widened: Requirements,
}

impl CondaUpgrade {
    /// Takes each name to the version that comes with it, or else to the newest that fits the
    /// other packages. `locked` has the lock's conda packages.
    pub fn plan(
        asked: &BTreeMap<PackageName, Option<Version>>,
        project: &Project,
        locked: &Facts<CondaPackage>,
        channels: &Channels,
    ) -> Result<Self> {
        let listed = Extended::of(&project.settings)?;
        let version_in = |solutions: &Facts<CondaPackage>, name: &PackageName| {
            let (package, _) = listed.dependencies.get(name)?.conda_packages().next()?;
            let solution = solutions.solution(Libraries, host_platform());
            comparable_version(&solution.iter().find(|it| it.name == package)?.version)
        };
        let mut loosened = listed.clone();
        let mut current = BTreeMap::new();
        for (name, line) in &mut loosened.dependencies {
            let (Some(given), Some(from)) = (asked.get(name), version_in(locked, name)) else {
                continue;
            };
            line.version = given.as_ref().map_or(format!(">={from}"), |to| format!("={to}"));
            current.insert(name.clone(), from);
        }
        let mut upgrade = Self::default();
        if current.is_empty() {
            return Ok(upgrade);
        }
        let requests = Request::all_in(&loosened)?;
        let mut kept = locked.clone();
        kept.retain(|package| {
            package.platform == host_platform()
                && package.requested_as.iter().all(|name| !current.contains_key(name))
        });
        let wanted = Wanted { environment: Libraries, requests: &requests, toolchain: locked };
        let chosen =
            resolve(channels, &wanted, &Locked { kept: &kept, recorded: &kept }, Freedom::Host)?;
        for (name, from) in current {
            let Some(to) = version_in(&chosen, &name).filter(|to| *to != from) else { continue };
            if !listed.dependencies[&name].version.parse::<Range>()?.contains(&to) {
                upgrade.widened.insert(name.clone(), format!("^{to}").parse()?);
            }
            upgrade.moves.insert(name, (from, to));
        }
        Ok(upgrade)
    }

    pub fn is_empty(&self) -> bool {
        self.moves.is_empty()
    }

    /// Says what would move, and gives the diff of the settings.
    pub fn preview(&self, project: &Project, reporter: &dyn Reporter) -> Result<String> {
        for (name, (from, to)) in &self.moves {
            reporter.say(Level::Status, &format!("Would upgrade {name}: {from} → {to}"));
        }
        if self.widened.is_empty() {
            return Ok(String::new());
        }
        Ok(draft(project, &self.widened)?.diff(&project.directory))
    }

    /// Gives what has changed in the lock. After an error, the settings are as they were.
    pub fn apply(&self, run: RunOptions, reporter: &Arc<dyn Reporter>) -> Result<Vec<Change>> {
        if self.is_empty() {
            return Ok(Vec::new());
        }
        check_unlocked(&run)?;
        let project = run.project()?;
        // While the lock is made, each range allows only the chosen version.
        let exact =
            self.moves.iter().map(|(name, (_, to))| Ok((name.clone(), format!("={to}").parse()?)));
        let strict = draft(&project, &exact.collect::<Result<_>>()?)?;
        let last = Draft { old: Some(strict.new.clone()), ..draft(&project, &self.widened)? };
        let names = Vec::from_iter(self.moves.keys().map(PackageName::to_string));
        let mut undo = Undo::begin();
        undo.write(strict)?;
        let changes = update(run, &names, reporter)
            .inspect_err(|_| undo_after_failure(&mut undo, &**reporter))?;
        let edited = format!("Edited {}", project.shown(&last.path));
        undo.write(last)?;
        if !self.widened.is_empty() {
            reporter.say(Level::Status, &edited);
        }
        Ok(changes)
    }
}

/// The project's settings with these ranges.
fn draft(project: &Project, ranges: &Requirements) -> Result<Draft> {
    let mut manifest = Manifest::read(&project.directory)?;
    let (path, old) = (manifest.path().to_owned(), undo::contents(manifest.path())?);
    manifest.set_ranges(ranges)?;
    Ok(Draft { path, old, new: manifest.to_bytes() })
}
