//! The registry's packages for a run: which versions, their pins, and which are left to the machine.

use std::collections::{BTreeMap, BTreeSet};
use std::path::PathBuf;
use std::sync::Mutex;

use larder_conda::Request;
use larder_core::{Access, PackageName, Pin, Result, Sha256};
use larder_lockfiles::{Document, Lock, Package};
use larder_providers::registry::{self, Freedom, Registries};
use larder_registry_index::{Requirements, Solution, build_order};

use super::binaries::Binary;
use super::conda::{Conda, listed_requests, locked_for_recipes};
use super::overriding;
use super::policy::{is_allowed, preferences};
use super::schedule::{self, Needs};
use crate::context::{Context, Work};
use crate::pinning::{Fetch, Pins};
use crate::sync::hold;

pub(super) type BuildResults = BTreeMap<PackageName, Result<Binary>>;

/// In the build directory: the preferred packages that the machine turned out not to have.
pub(super) const LACKING_FILE: &str = "lacking.json";
const PINS_AT_ONCE: usize = 16;

#[derive(Default)]
pub(super) struct Selection {
    /// `[dependencies]`, with what this run has added.
    pub wanted: Requirements,
    /// The preferred packages that the machine turned out not to have.
    pub lacking: BTreeSet<PackageName>,
    /// The packages that the registry answers for.
    pub releases: Solution,
    pub pins: BTreeMap<PackageName, Pin>,
    /// Which of those each one needs, directly or not.
    pub needs: Needs,
    /// The packages that the registry would answer for, were the machine's copy not preferred.
    pub preferred: BTreeSet<PackageName>,
    pub conda: Conda,
    /// How to fetch those whose source is overridden.
    pub overridden: Vec<Fetch>,
    /// The lock's entries for them, and for what their builds downloaded.
    pub used: Mutex<Document>,
    /// What has been built, for each toolchain and build directory.
    pub builds: Mutex<BTreeMap<(Sha256, PathBuf), BuildResults>>,
}

pub(super) fn registries(cx: &Context, pins: &Pins) -> Result<Registries> {
    Registries::new(pins.resolver()?.context(), &cx.run.project.settings)
}

impl Selection {
    /// The selection that the settings and the build directory call for.
    pub fn initial(cx: &Context, pins: &Pins) -> Result<Self> {
        let wanted = registry::requirements(&cx.run.project.settings.dependencies)?;
        let lacking = cx.run.state.load(LACKING_FILE).unwrap_or_default();
        Self::with_conda(cx, pins, wanted, lacking, listed_requests(&cx.run.project.settings)?)
    }

    pub fn with_conda(
        cx: &Context,
        pins: &Pins,
        wanted: Requirements,
        lacking: BTreeSet<PackageName>,
        requests: Vec<Request>,
    ) -> Result<Self> {
        let preferences = preferences(&cx.run);
        let is_preferred = |name: &PackageName| {
            preferences.iter().any(|it| *it == "*" || *it == name.as_str())
                && is_allowed(&cx.run.project.settings, name.as_str())
                && !lacking.contains(name)
        };
        let mut in_conda = locked_for_recipes(&cx.run.annex.conda);
        in_conda.retain(|name| !wanted.contains_key(name));
        in_conda.extend(requests.iter().map(|request| request.name.clone()));
        let mut selection = Self::of_registries(cx, pins, wanted, in_conda, &is_preferred)?;
        let Self { releases, preferred, .. } = &mut selection;
        let conda = Conda::select(cx, pins, requests, releases, &is_preferred, preferred)?;
        hold(&selection.used).annex.conda = conda.solutions.clone();
        Ok(Self { lacking, conda, ..selection })
    }

    /// The registry's packages alone. What they need of `in_conda` is left to the channels.
    fn of_registries(
        cx: &Context,
        pins: &Pins,
        wanted: Requirements,
        in_conda: BTreeSet<PackageName>,
        is_preferred: &dyn Fn(&PackageName) -> bool,
    ) -> Result<Self> {
        let mut roots = wanted.clone();
        let mut preferred: BTreeSet<_> =
            roots.extract_if(.., |name, _| is_preferred(name)).map(|(name, _)| name).collect();
        if roots.is_empty() {
            return Ok(Self { wanted, preferred, ..Self::default() });
        }
        let freedom = if cx.run.mode.locked { Freedom::None } else { Freedom::Add };
        let registries = registries(cx, pins)?.leaving_to_conda(in_conda);
        let locked = registries.usable(overriding::as_chosen(cx), &cx.run.annex);
        let mut solution = registries.select(&roots, &locked, freedom)?;

        let (mut releases, mut pending) = (Solution::new(), Vec::from_iter(roots.into_keys()));
        while let Some(name) = pending.pop() {
            if is_preferred(&name) {
                preferred.insert(name);
            } else if let Some(release) = solution.remove(&name) {
                pending.extend(release.needs.keys().cloned());
                releases.insert(name, release);
            }
        }
        let mut needs = Needs::new();
        for name in build_order(&releases)? {
            let direct = releases[name].needs.keys().filter_map(|it| needs.get_key_value(it));
            let all =
                direct.flat_map(|(it, further)| further.iter().chain([it])).cloned().collect();
            needs.insert(name.clone(), all);
        }
        let (facts, fetches): (Vec<_>, Vec<_>) =
            overriding::apply(cx, &mut releases)?.into_iter().unzip();
        releases.keys().try_for_each(|name| cx.check_patches(name))?;
        let pins = pin_all(cx, pins, &releases, &fetches)?;
        let mut used = Document { lock: entries(&wanted, &releases, &pins), ..Document::default() };
        facts.into_iter().for_each(|fact| used.annex.overridden.insert(fact));
        Ok(Self {
            wanted,
            releases,
            pins,
            needs,
            preferred,
            overridden: fetches,
            used: Mutex::new(used),
            ..Self::default()
        })
    }

    /// How to fetch one of the packages.
    pub fn fetch(&self, name: &PackageName) -> Fetch {
        let overridden = self.overridden.iter().find(|fetch| fetch.name == *name).cloned();
        overridden.unwrap_or_else(|| Fetch::plain(name.clone(), self.pins[name].source()))
    }

    /// What came of each build that has been asked for.
    pub fn results(&self) -> Vec<Result<Binary>> {
        hold(&self.builds).values().flat_map(|results| results.values().cloned()).collect()
    }
}

fn pin_all(
    cx: &Context,
    pins: &Pins,
    releases: &Solution,
    overridden: &[Fetch],
) -> Result<BTreeMap<PackageName, Pin>> {
    let (mut chosen, mut unpinned) = (BTreeMap::new(), Needs::new());
    let source = |name: &PackageName| cx.run.project.with_lfs_setting(name, &releases[name].source);
    for name in releases.keys() {
        let source = source(name)?;
        let mut entries = cx.run.locked.named(name).filter(|entry| entry.recipe.is_some());
        if let Some(entry) = entries.find(|entry| entry.pin.source().is_same(&source)) {
            chosen.insert(name.clone(), entry.pin.clone());
        } else {
            pins.check_may_add(&Fetch::plain(name.clone(), source))?;
            unpinned.insert(name.clone(), BTreeSet::new());
        }
    }
    let made = schedule::run(&unpinned, PINS_AT_ONCE, |name, _, _| {
        let fetch = overridden.iter().find(|fetch| fetch.name == *name);
        let access = fetch.map_or_else(Access::default, |fetch| fetch.access.clone());
        let pin = || pins.resolver()?.pin(name, &source(name)?, &access);
        cx.timings.measure(Work::Fetch, name.as_str(), pin)
    });
    for (name, pin) in made {
        chosen.insert(name, pin?);
    }
    Ok(chosen)
}

fn entries(wanted: &Requirements, releases: &Solution, pins: &BTreeMap<PackageName, Pin>) -> Lock {
    let mut lock = Lock::default();
    for (name, release) in releases {
        let dependents = releases.iter().filter(|(_, other)| other.needs.contains_key(name));
        let project = wanted.contains_key(name).then(PackageName::project);
        lock.insert(Package {
            version: Some(release.version.to_string()),
            recipe: Some(release.recipe.clone()),
            needed_by: dependents.map(|(other, _)| other.clone()).chain(project).collect(),
            ..Package::new(name.clone(), pins[name].clone())
        });
    }
    lock
}
