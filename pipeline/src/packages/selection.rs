//! The registry's packages for a run: which versions, their pins, and which are left to the machine.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Mutex;

use larder_core::settings::Permission;
use larder_core::{Access, PackageName, Pin, Result};
use larder_lockfiles::{Lock, Package};
use larder_providers::registry::{self, Freedom, Registries};
use larder_registry_index::{Requirements, Solution, build_order};

use super::provision::Builds;
use super::schedule::{self, Needs};
use crate::session::{Purpose, Session, Work};

/// In the build directory: the preferred packages that the machine turned out not to have.
pub(super) const LACKING_FILE: &str = "lacking.json";
const PINS_AT_ONCE: usize = 16;

#[derive(Default)]
pub(super) struct Selection {
    /// `[dependencies]`, with what this run has added.
    pub wanted: Requirements,
    pub lacking: BTreeSet<PackageName>,
    /// The packages that the registry answers for.
    pub releases: Solution,
    pub pins: BTreeMap<PackageName, Pin>,
    /// Which of those each one needs, directly or not.
    pub needs: Needs,
    /// The packages that the registry would answer for, were the machine's copy not preferred.
    pub preferred: BTreeSet<PackageName>,
    pub used: Mutex<Lock>,
    pub builds: Mutex<Builds>,
}

pub(super) fn registries(session: &Session) -> Result<Registries> {
    Registries::new(session.resolver()?.context(), &session.project.settings)
}

/// Whether the policy lets the machine's library of this name be used.
pub(super) fn is_allowed(session: &Session, name: &str) -> bool {
    let policy = &session.project.settings.policy;
    policy.system == Permission::Allow
        || policy.allow_system.iter().any(|allowed| allowed.as_str().eq_ignore_ascii_case(name))
}

/// The names for which the machine's copy wins, with `*` for all. The lock never depends on them.
pub(super) fn preferences(session: &Session) -> Vec<&str> {
    let listed = session.project.settings.policy.prefer_system.iter().map(PackageName::as_str);
    let all = listed.chain(session.choices.prefer_system.then_some("*"));
    all.filter(|_| session.purpose != Purpose::Lock).collect()
}

impl Selection {
    /// The selection that the settings and the build directory call for.
    pub fn initial(session: &Session) -> Result<Self> {
        let wanted = registry::requirements(&session.project.settings.dependencies)?;
        Self::new(session, wanted, session.state.load(LACKING_FILE).unwrap_or_default())
    }

    pub fn new(
        session: &Session,
        wanted: Requirements,
        lacking: BTreeSet<PackageName>,
    ) -> Result<Self> {
        let preferences = preferences(session);
        let is_preferred = |name: &PackageName| {
            preferences.iter().any(|it| *it == "*" || *it == name.as_str())
                && is_allowed(session, name.as_str())
                && !lacking.contains(name)
        };
        let mut roots = wanted.clone();
        let mut preferred: BTreeSet<_> =
            roots.extract_if(.., |name, _| is_preferred(name)).map(|(name, _)| name).collect();
        if roots.is_empty() {
            return Ok(Self { wanted, lacking, preferred, ..Self::default() });
        }
        let freedom = if session.mode.locked { Freedom::None } else { Freedom::Add };
        let mut solution = registries(session)?.select(&roots, &session.locked, freedom)?;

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
        let pins = pin_all(session, &releases)?;
        let used = Mutex::new(entries(&wanted, &releases, &pins));
        Ok(Self {
            wanted,
            lacking,
            releases,
            pins,
            needs,
            preferred,
            used,
            builds: Mutex::default(),
        })
    }
}

fn pin_all(session: &Session, releases: &Solution) -> Result<BTreeMap<PackageName, Pin>> {
    let (mut pins, mut unpinned) = (BTreeMap::new(), Needs::new());
    for (name, release) in releases {
        let mut entries = session.locked.named(name).filter(|entry| entry.recipe.is_some());
        match entries.find(|entry| entry.pin.source() == release.source) {
            Some(entry) => drop(pins.insert(name.clone(), entry.pin.clone())),
            None => drop(unpinned.insert(name.clone(), BTreeSet::new())),
        }
    }
    let made = schedule::run(&unpinned, PINS_AT_ONCE, |name, _, _| {
        let pin = || session.resolver()?.pin(name, &releases[name].source, &Access::default());
        session.timings.measure(Work::Fetch, name.as_str(), pin)
    });
    for (name, pin) in made {
        pins.insert(name, pin?);
    }
    Ok(pins)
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
