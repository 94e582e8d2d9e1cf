//! `configure` and `build`.

use std::ffi::OsString;
use std::sync::Arc;
use std::time::{Duration, SystemTime};

use larder_core::{Level, LogFailure, Reporter, Result, Sighting, files};
use larder_lockfiles::Document;

use super::adding::has_additions;
use super::invocation::{Invocation, RunOptions};
use super::recording::Recorder;
use super::stamp::Stamp;
use super::starting_over::afresh;
use crate::build_dir::State;
use crate::context::Purpose;
use crate::copies::sub_builds;
use crate::session::{self, Host};
use crate::{build_dir, changes, cmake};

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

pub fn configure(options: RunOptions, reporter: &Arc<dyn Reporter>) -> Result<()> {
    configure_and_build(Invocation::new(options, reporter)?, None, reporter)
}

/// Builds, after a configure if one is due.
pub fn build(
    options: RunOptions,
    build: &BuildOptions,
    reporter: &Arc<dyn Reporter>,
) -> Result<()> {
    configure_and_build(Invocation::new(options, reporter)?, Some(build), reporter)
}

fn configure_and_build(
    invocation: Invocation,
    build: Option<&BuildOptions>,
    reporter: &Arc<dyn Reporter>,
) -> Result<()> {
    let (start, last) = (SystemTime::now(), Stamp::load(&State::of(&invocation.build)));
    let recorder = Recorder::start(&invocation, last.is_some())?;
    let targets = build.map_or(&[][..], |build| &build.targets);
    let invocation = &invocation.with_remedy(recorder.options(), targets);
    let lockfile = &invocation.project.lockfile;
    let host =
        invocation.host(lockfile.read_document()?.unwrap_or_default(), Purpose::Build, reporter)?;
    lockfile.warn_of_secrets(&**reporter);
    let cx = &host.session.cx;
    recorder.options().save(&cx.run.state)?;

    let is_outdated =
        !invocation.arguments.has("--fresh") && cx.run.tools.outdate_cache_of(&invocation.build);
    let afresh = is_outdated.then(|| afresh(invocation, recorder.options(), &**reporter));
    let afresh = afresh.transpose()?;
    let current = afresh.as_ref().unwrap_or(invocation);
    let used = || recorder.used(&host.session);
    let has_configured = run_cmake(current, &host, build, last.as_ref(), &used)
        .inspect_err(|_| recorder.keep_for_next_run(&host.session))?;
    let has_built_all = build.is_some() && targets.is_empty();
    if recorder.record(invocation, &host.session, has_built_all)? && has_configured {
        // The build directory is as new as this lock, and need not be configured again for it.
        let backdated = files::set_modified(lockfile.path(), start - CLOCK_SLACK);
        backdated.or_log("set the time of the lock");
        for state in sub_builds(&cx.run.state).chain([cx.run.state.clone()]) {
            build_dir::link_inputs(&state, &cx.run.record())?;
        }
    }
    Stamp::of(invocation, &cx.run.record(), last.as_ref()).save(&cx.run.state)
}

/// Says whether a configure was due.
fn run_cmake(
    invocation: &Invocation,
    host: &Host,
    build: Option<&BuildOptions>,
    last: Option<&Stamp>,
    used: &dyn Fn() -> Document,
) -> Result<bool> {
    let (session, cx) = (&host.session, &host.session.cx);
    let stamp = Stamp::of(invocation, &cx.run.record(), last);
    let reason = if build.is_some() {
        let outdated = invocation.prepare(host)?;
        reason_to_configure(invocation, &stamp, last).map(str::to_owned).or(outdated)
    } else {
        invocation.prepare_meanwhile(host)?;
        Some("the command is `configure`".into())
    };
    if let Some(reason) = &reason {
        tracing::info!("running CMake, since {reason}");
        Stamp::remove(&cx.run.state)?;
        invocation.configure(host)?;
        session::remember(session)?;
        // If the build fails, the next one can skip the configure, unless the lock still lacks entries.
        if build.is_some() && !has_additions(cx, &used()) {
            stamp.save(&cx.run.state)?;
        }
    } else if tracing::event_enabled!(tracing::Level::INFO) {
        match cmake::changed_input(&invocation.build)
            .as_ref()
            .map(|it| invocation.project.shown(it))
        {
            Some(file) => tracing::info!("the build tool will run CMake, since {file} has changed"),
            None => tracing::info!("not running CMake, since the last configure still holds"),
        }
    }
    let built = build.map_or(Ok(()), |options| run_build(invocation, host, options));
    session::repeat_warnings(session);
    built?;
    if build.is_some() {
        session::remember(session)?;
    }
    let mut known = used().lock;
    known.add(&cx.run.locked);
    let declared = Sighting::read_all(&invocation.build).or_log("read the declarations").flatten();
    for warning in changes::unmatched(&cx.changes, &known, &declared.unwrap_or_default()) {
        cx.diagnostics.say(Level::Warning, &warning);
    }
    Ok(reason.is_some())
}

fn reason_to_configure(
    invocation: &Invocation,
    stamp: &Stamp,
    last: Option<&Stamp>,
) -> Option<&'static str> {
    let Some(last) = last else { return Some("no configure by larder has succeeded here") };
    if invocation.arguments.has("--fresh") {
        return Some("--fresh was given");
    }
    if !build_dir::has_hook(&invocation.build) {
        return Some("the cache has lost larder's hook");
    }
    if cmake::lacks_build_file(&invocation.build) {
        return Some("the build tool's file is gone");
    }
    stamp.find_change(last)
}

fn run_build(invocation: &Invocation, host: &Host, options: &BuildOptions) -> Result<()> {
    let preset = build_preset(invocation);
    let mut arguments: Vec<OsString> = match preset {
        Some(name) => vec!["--preset".into(), name.into()],
        None => vec![invocation.build.clone().into()],
    };
    if let Some(file) = cmake::presets_file(&invocation.arguments)?.filter(|_| preset.is_some()) {
        arguments.extend(["--presets-file".into(), file.into()]);
    }
    let mut add = |words: &[&str]| {
        arguments.extend(words.iter().filter(|word| !word.is_empty()).map(Into::into));
    };
    for target in &options.targets {
        add(&["--target", target]);
    }
    if let Some(config) = &options.config {
        add(&["--config", config]);
    }
    if let Some(jobs) = &options.jobs {
        add(&["--parallel", jobs]);
    }
    if options.verbose {
        add(&["--verbose"]);
    }
    if options.clean_first {
        add(&["--clean-first"]);
    }
    invocation.build(host, &arguments, preset.map(|_| invocation.project.directory.as_path()))
}

/// The name that `--preset` gave, if it is a build preset's and that builds this very directory.
fn build_preset(invocation: &Invocation) -> Option<&str> {
    let (name, preset) = (invocation.arguments.preset.as_deref()?, invocation.preset.as_ref()?);
    let presets = cmake::presets_for(&invocation.project.directory, &invocation.arguments)
        .or_log("read the presets")?;
    let is_same = presets.configured_by(name)? == preset.name
        && cmake::is_same_place(preset.build.as_ref()?, &invocation.build);
    is_same.then_some(name)
}
