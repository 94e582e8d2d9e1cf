//! `configure` and `build`, which only ever add to the lock.

use std::ffi::OsString;
use std::fs::{self, File};
use std::sync::Arc;
use std::time::{Duration, SystemTime};

use larder_core::{Level, Reporter, Result, Sha256, files};
use larder_lockfiles::{Change, Lock};
use serde::{Deserialize, Serialize};

use super::{Plan, Request};
use crate::cmake;
use crate::cmake::presets::Presets;
use crate::session::{Host, Purpose, Session};

const STAMP_FILE: &str = "configured.json";
/// File systems keep time in steps, and from a clock that lags.
const CLOCK_SLACK: Duration = Duration::from_millis(20);

#[derive(Clone, Debug, Default)]
pub struct BuildOptions {
    pub targets: Vec<String>,
    pub config: Option<String>,
    /// Empty for the build tool's own default.
    pub jobs: Option<String>,
    pub verbose: bool,
    pub clean_first: bool,
}

/// What a configure that succeeded rested on, beside what CMake itself watches.
#[derive(PartialEq, Serialize, Deserialize)]
struct Stamp {
    arguments: Sha256,
    surroundings: Sha256,
}

pub fn configure(request: Request, reporter: &Arc<dyn Reporter>) -> Result<()> {
    drive(&Plan::new(request)?, None, reporter)
}

pub fn build(request: Request, options: &BuildOptions, reporter: &Arc<dyn Reporter>) -> Result<()> {
    drive(&Plan::new(request)?, Some(options), reporter)
}

fn drive(plan: &Plan, build: Option<&BuildOptions>, reporter: &Arc<dyn Reporter>) -> Result<()> {
    let start = SystemTime::now();
    let host =
        plan.host(plan.project.lockfile.read()?.unwrap_or_default(), Purpose::Build, reporter)?;
    let (session, state) = (&host.session, &host.session.state);
    let old: Option<Stamp> = state.load(STAMP_FILE);
    let mut stamp = Stamp::of(plan, session);
    // With no arguments, a build goes on with those that the cache has.
    if let Some(old) =
        old.as_ref().filter(|_| plan.arguments.rest.is_empty() && plan.preset.is_none())
    {
        stamp.arguments = old.arguments.clone();
    }
    let is_hooked = || {
        cmake::cached(&plan.build, "CMAKE_MODULE_PATH")
            .is_some_and(|path| path.contains("/.larder/modules"))
    };
    let is_current = plan.prepare(&host)?
        && old.as_ref() == Some(&stamp)
        && !plan.arguments.has("--fresh")
        && is_hooked();
    let configures = build.is_none() || !is_current;
    if configures {
        files::remove(&state.path(STAMP_FILE))?;
        plan.configure(&host)?;
        session.remember()?;
        if build.is_some() && additions(plan, session).is_empty() {
            state.save(STAMP_FILE, &stamp)?;
        }
    }
    if let Some(options) = build {
        run_build(plan, &host, options)?;
        session.remember()?;
    }
    if add_to_lock(session, &scenario(plan))? && configures {
        // The build directory is as new as this lock, and need not be configured again for it.
        let lock = File::open(plan.project.lockfile.path());
        lock.and_then(|lock| lock.set_modified(start - CLOCK_SLACK)).unwrap_or_default();
        state.link_inputs(&session.run())?;
    }
    state.save(STAMP_FILE, &Stamp { arguments: stamp.arguments, ..Stamp::of(plan, session) })
}

fn run_build(plan: &Plan, host: &Host, options: &BuildOptions) -> Result<()> {
    let source = &plan.project.directory;
    let is_build_preset = |name: &&String| {
        let configured = Presets::read(source).ok().and_then(|presets| presets.configured_by(name));
        plan.preset.as_ref().is_some_and(|preset| {
            Some(&preset.name) == configured.as_ref() && preset.build.as_ref() == Some(&plan.build)
        })
    };
    let preset = plan.arguments.preset.as_ref().filter(is_build_preset);
    let mut arguments: Vec<OsString> = match preset {
        Some(name) => vec!["--preset".into(), name.into()],
        None => vec![plan.build.clone().into()],
    };
    let mut add = |words: &[&str]| {
        arguments.extend(words.iter().filter(|word| !word.is_empty()).map(Into::into))
    };
    options.targets.iter().for_each(|target| add(&["--target", target]));
    options.config.iter().for_each(|config| add(&["--config", config]));
    options.jobs.iter().for_each(|jobs| add(&["--parallel", jobs]));
    for (flag, is_set) in [("--verbose", options.verbose), ("--clean-first", options.clean_first)] {
        is_set.then(|| add(&[flag]));
    }
    plan.build(host, &arguments, preset.map(|_| source.as_path()))
}

/// The scenario that a configure is one of, for the `used-in` of what it adds.
fn scenario(plan: &Plan) -> String {
    let preset = plan.preset.as_ref().map(|preset| &preset.name);
    let scenarios = plan.project.settings.scenarios.iter();
    let matching = scenarios.filter(|scenario| {
        scenario.preset.as_ref() == preset
            && scenario.args.iter().all(|word| plan.arguments.has(word))
    });
    matching
        .max_by_key(|scenario| scenario.args.len())
        .map_or("default".into(), |scenario| scenario.name.clone())
}

fn additions(plan: &Plan, session: &Session) -> Vec<Change> {
    let mut lock = session.locked.clone();
    lock.add(&session.used(&scenario(plan)).0);
    session.locked.changes_to(&lock)
}

/// Adds to the lock what a session used and it lacks, and says whether the file was written.
pub(crate) fn add_to_lock(session: &Session, scenario: &str) -> Result<bool> {
    let (used, _) = session.used(scenario);
    let lockfile = &session.project.lockfile;
    let mut extended = session.locked.clone();
    extended.add(&used);
    if session.mode.locked || extended == session.locked && lockfile.path().exists() {
        return Ok(false);
    }
    let (before, after) = lockfile.update(|lock: &mut Lock| {
        let before = lock.clone();
        lock.add(&used);
        (before, lock.clone())
    })?;
    for change in before.changes_to(&after) {
        session.reporter.say(Level::Status, &change.to_string());
    }
    let added = used
        .packages
        .iter()
        .filter(|package| !before.named(&package.name).any(|old| old.same_entry(package)));
    for older in added.flat_map(|package| before.named(&package.name)) {
        if !used.named(&older.name).any(|package| package.same_entry(older)) {
            let (name, source) = (&older.name, older.pin.source());
            session.say(Level::Note, &format!("the entry for `{name}` from {source} may be stale; `larder lock` removes it if so"));
        }
    }
    Ok(true)
}

impl Stamp {
    fn of(plan: &Plan, session: &Session) -> Self {
        let arguments: Vec<_> =
            plan.arguments.rest.iter().filter(|word| *word != "--fresh").collect();
        let settings = plan.project.settings.files.iter().map(|(_, path)| path.as_path());
        let texts: Vec<_> = settings
            .chain([plan.project.lockfile.path()])
            .map(|path| fs::read(path).ok().map(Sha256::of))
            .collect();
        Self {
            arguments: Sha256::of(format!("{arguments:?} {:?}", plan.preset)),
            surroundings: Sha256::of(format!(
                "{texts:?} {:?} {}",
                session.run(),
                plan.choices.add_missing
            )),
        }
    }
}
