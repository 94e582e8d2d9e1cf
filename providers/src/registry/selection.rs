//! Chooses versions for `[dependencies]`: from the lock alone where that is enough.

use std::collections::BTreeMap;
use std::sync::Arc;

use larder_conda::names;
use larder_core::settings::PROJECT_FILE;
use larder_core::{Error, ErrorKind, PackageName, Result};
use larder_lockfiles::Lock;
use larder_registry_index::{Index, Package, Release, Requirements, Solution, solve};

use super::Registries;

/// How far a choice may differ from the lock.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Freedom {
    None,
    /// It may add to the lock, and keeps locked versions where it can.
    Add,
}

type Packages = BTreeMap<PackageName, Arc<Package>>;

/// The locked releases alone.
struct LockIndex<'a>(&'a Packages);

/// The registries, with each locked release in place of the one that has its version.
struct Overlay<'a> {
    registries: &'a Registries,
    locked: &'a Packages,
}

/// An index whose releases lack the needs that conda packages meet. Their recipes still have them.
struct BesideConda<'a> {
    index: &'a dyn Index,
    is_in_conda: &'a dyn Fn(&PackageName) -> bool,
}

/// Parses the ranges under `[dependencies]`.
pub fn requirements(dependencies: &BTreeMap<PackageName, String>) -> Result<Requirements> {
    let parse = |(name, range): (&PackageName, &String)| {
        let blame = |error: Error| error.field("for", format_args!("{name}, in {PROJECT_FILE}"));
        Ok((name.clone(), range.parse().map_err(blame)?))
    };
    dependencies.iter().map(parse).collect()
}

impl Registries {
    /// One release of each package that `wanted` leads to. No registry is asked if the lock has them.
    pub fn select(&self, wanted: &Requirements, lock: &Lock, freedom: Freedom) -> Result<Solution> {
        let locked = locked_packages(lock)?;
        let is_in_conda = &|name: &PackageName| self.in_conda.contains(name);
        let index = BesideConda { index: &LockIndex(&locked), is_in_conda };
        match solve(&index, PROJECT_FILE, wanted, &BTreeMap::new()) {
            Ok(solution) => return Ok(solution),
            Err(conflict) if freedom == Freedom::None => return Err(outgrown(&conflict)),
            Err(conflict) => {
                tracing::info!("asking the registries, since the lock is not enough: {conflict}")
            }
        }
        for name in wanted.keys().filter(|name| !locked.contains_key(name)) {
            self.require(name)
                .map_err(|error| error.asked_by(format_args!("in {PROJECT_FILE}")))?;
        }
        let newest = |(name, package): (&PackageName, &Arc<Package>)| {
            Some((name.clone(), package.releases().last()?.version.clone()))
        };
        let preferred = locked.iter().filter_map(newest).collect();
        let is_in_conda = &|name: &PackageName| {
            // A registry that cannot be asked is reported when the solver looks for the name.
            let is_in_no_registry =
                || !locked.contains_key(name) && self.find(name).is_ok_and(|it| it.is_none());
            is_in_conda(name) || names::find(name.as_str()).is_some() && is_in_no_registry()
        };
        let index =
            BesideConda { index: &Overlay { registries: self, locked: &locked }, is_in_conda };
        solve(&index, PROJECT_FILE, wanted, &preferred)
    }
}

impl Index for BesideConda<'_> {
    fn package(&self, name: &PackageName) -> Result<Option<Arc<Package>>> {
        let Some(package) = self.index.package(name)? else { return Ok(None) };
        let mut releases = package.releases().to_vec();
        for release in &mut releases {
            release.needs.retain(|needed, _| !(self.is_in_conda)(needed));
        }
        Ok(Some(Arc::new(Package::new(package.name.clone(), releases))))
    }

    fn is_lock(&self) -> bool {
        self.index.is_lock()
    }
}

impl Index for LockIndex<'_> {
    fn package(&self, name: &PackageName) -> Result<Option<Arc<Package>>> {
        self.0.package(name)
    }

    fn is_lock(&self) -> bool {
        true
    }
}

impl Index for Overlay<'_> {
    fn package(&self, name: &PackageName) -> Result<Option<Arc<Package>>> {
        let Some(locked) = self.locked.get(name) else { return self.registries.package(name) };
        let others = match self.registries.releases(name) {
            Err(error) if error.kind() == ErrorKind::Offline => Vec::new(),
            others => others?,
        };
        let releases = locked.releases().iter().cloned().chain(others).collect();
        Ok(Some(Arc::new(Package::new(name.clone(), releases))))
    }
}

fn locked_packages(lock: &Lock) -> Result<Packages> {
    let mut releases: BTreeMap<&PackageName, Vec<Release>> = BTreeMap::new();
    for entry in &lock.packages {
        let Some(recipe) = &entry.recipe else { continue };
        let release = (entry.version.as_deref().unwrap_or_default().parse())
            .and_then(|version| Release::new(version, entry.pin.source(), recipe.clone()))
            .map_err(|e| e.context(format_args!("the lock's `{}` is not valid", entry.name)))?;
        releases.entry(&entry.name).or_default().push(release);
    }
    let package = |(name, releases): (&PackageName, _)| {
        (name.clone(), Arc::new(Package::new(name.clone(), releases)))
    };
    Ok(releases.into_iter().map(package).collect())
}

/// Explains under `--locked` why the locked releases do not meet the ranges.
fn outgrown(conflict: &Error) -> Error {
    let error = Error::new(ErrorKind::NotLocked, "the lock does not meet [dependencies]");
    conflict.details().iter().fold(error, Error::detail).hint("run `larder lock`")
}
