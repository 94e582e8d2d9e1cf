//! `lock` and `update`, which configure every scenario in a scratch directory.

use std::collections::BTreeSet;
use std::process::Command;
use std::sync::Arc;
use std::time::SystemTime;

use larder_core::settings::{Extended, PROJECT_FILE, Scenario};
use larder_core::{
    Access, Error, ErrorKind, IoContext, Level, PackageName, Pin, Reporter, Result, Sighting,
    Source, text,
};
use larder_lockfiles::{Absent, Change, Document, Lock, LockFile, Package, Rewrite, Seen};
use larder_providers::{Pinned, Resolver};

use super::clean_machine::CleanMachine;
use super::gaps::{self, Gaps};
use super::invocation::{Invocation, RunOptions};
use super::options::Options;
use super::replacing::drop_replaced;
use super::{conda_names, scenarios, scratch_generator};
use crate::changes::{Changes, unmatched};
use crate::cmake::{self, Arguments};
use crate::context::{Mode, Project, Purpose};
use crate::process::child::check_interruption;
use crate::{packages, pinning, session};

const WITHOUT_LOCKED: &str = "run the same command without --locked";

#[derive(Clone, Copy, Debug, Default)]
pub struct LockOptions {
    pub build: bool,
    pub prune_downloads: bool,
}

/// What the configures of all scenarios found.
pub(super) struct Survey {
    pub used: Document,
    pub scope: Rewrite,
    /// The entries that an earlier larder would have made for the same declarations.
    superseded: Vec<(PackageName, Source)>,
    /// What they could not find out.
    gaps: Gaps,
    pub sightings: Vec<Sighting>,
    /// The directories that hold the packages' code.
    pub package_directories: Vec<std::path::PathBuf>,
    /// The packages under `[dependencies]` that no scenario asked for.
    unasked: BTreeSet<PackageName>,
}

pub fn lock(run: RunOptions, options: LockOptions, reporter: &Arc<dyn Reporter>) -> Result<()> {
    let invocation = Invocation::new(run, reporter)?;
    // Arguments make a run unlike the scenarios, so it cannot tell what they no longer use.
    let only_adds = has_arguments(&invocation);
    lock_with(invocation, options, only_adds, reporter)
}

/// Like [`lock`], with the command line's preset and options as a further scenario, which is then
/// written to the project's settings. This machine's paths and secrets hold for this run only.
pub fn lock_scenario(
    run: RunOptions,
    name: &str,
    options: LockOptions,
    reporter: &Arc<dyn Reporter>,
) -> Result<()> {
    let mut invocation = Invocation::new(run, reporter)?;
    let given = invocation.options(Options::default());
    let (args, preset) = (given.portable().arguments(), given.preset.clone());
    let new = Scenario { name: name.into(), args, preset, host: None };
    let additions = scenarios::additions(&invocation.project, new)?;
    let is_new = !additions.is_empty();
    if is_new && invocation.mode.locked {
        let message = format!("{PROJECT_FILE} has no scenario `{name}`");
        return Err(Error::new(ErrorKind::NotLocked, message).hint(WITHOUT_LOCKED));
    }
    invocation.project.settings.scenarios.extend(additions);
    let generator = invocation.arguments.generator().map(|name| format!("-G{name}"));
    invocation.arguments =
        Arguments::parse(given.local().arguments().into_iter().chain(generator))?;
    invocation.preset = None;
    let project = invocation.project.clone();
    let manifest = is_new.then(|| scenarios::extended_settings(&project)).transpose()?;
    lock_with(invocation, options, false, reporter)?;
    if let Some(manifest) = manifest {
        manifest.write()?;
        reporter.say(Level::Status, &format!("Added the scenario `{name}` to {PROJECT_FILE}"));
    }
    if let Some(text) = given.note_on_secrets() {
        reporter.say(Level::Note, &text);
    }
    Ok(())
}

fn lock_with(
    invocation: Invocation,
    options: LockOptions,
    only_adds: bool,
    reporter: &Arc<dyn Reporter>,
) -> Result<()> {
    let given = invocation.options(Options::default());
    let invocation = invocation.with_remedy(&given, &[]);
    let (project, lockfile) = (&invocation.project, &invocation.project.lockfile);
    let lockfile = if invocation.mode.locked { lockfile.clone() } else { lockfile.repairing() };
    let old = lockfile.read_document()?;
    let Survey { used, mut scope, mut gaps, sightings, unasked, .. } =
        survey(&invocation, old.clone().unwrap_or_default(), options.build, reporter)?;
    scope.prune_downloads = options.prune_downloads;
    let (changes, document) = change(&invocation, &lockfile, |lock| {
        if only_adds { lock.add(&used) } else { lock.rewrite(&used, &scope) }
    })?;
    lockfile.warn_of_secrets(&**reporter);
    let Project { directory, settings, .. } = &invocation.project;
    for warning in
        unmatched(&Changes::read(directory.clone(), settings)?, &document.lock, &sightings)
    {
        reporter.say(Level::Warning, &warning);
    }
    for change in &changes {
        reporter.say(Level::Status, &change.to_string());
    }
    reporter.say(
        Level::Status,
        &format!(
            "Locked {} in {}",
            text::count(document.lock_with_conda_files().len(), "source"),
            lockfile.name()
        ),
    );
    packages::note_unasked(&unasked, &**reporter);
    if only_adds && !changes.is_empty() {
        gaps.add_options(project, &given.significant());
        gaps.add_other_scenarios(project, &document.lock, &scope.ran);
    }
    note_removals(&old.unwrap_or_default().lock, &document.lock, &**reporter);
    if !invocation.mode.locked {
        gaps.report(&invocation, &given.significant(), &**reporter);
    }
    Ok(())
}

pub(super) fn has_arguments(invocation: &Invocation) -> bool {
    !invocation.arguments.rest.is_empty() || invocation.preset.is_some()
}

/// Says how to get back a package that only some option needs.
fn note_removals(old: &Lock, new: &Lock, reporter: &dyn Reporter) {
    let gone = old.packages.iter().filter(|package| new.named(&package.name).next().is_none());
    let names = BTreeSet::from_iter(gone.map(|package| package.name.as_str()));
    if !names.is_empty() {
        let text = format!(
            "no scenario uses {}; if an option needs it, give that to `larder lock --scenario NAME`",
            Vec::from_iter(names).join(", ")
        );
        reporter.say(Level::Note, &text);
    }
}

/// Moves the pins of the entries with these names or URLs, or of all, and gives what changed.
pub fn update(
    run: RunOptions,
    names: &[String],
    reporter: &Arc<dyn Reporter>,
) -> Result<Vec<Change>> {
    let invocation = Invocation::new(run, reporter)?;
    let lockfile = &invocation.project.lockfile;
    let old = if names.is_empty() {
        lockfile.read_document()?.unwrap_or_default()
    } else {
        lockfile.require_document()?
    };
    let (kept, chosen) = split(&old, &conda_names::expand(names, &old), &lockfile.name())?;
    let free = Invocation { mode: Mode { locked: false, ..invocation.mode }, ..invocation.clone() };
    let Survey { mut used, scope, superseded, mut gaps, .. } =
        survey(&free, kept, false, reporter)?;
    let seen = used.clone();
    let Project { directory, settings, store, .. } = &invocation.project;
    let offline = invocation.mode.offline;
    let resolver = Resolver::new(store.clone(), settings, directory, offline, reporter.clone())?;
    let resolver = resolver.with_headers_of(&old.annex);
    used.lock.add(&refresh_unseen(&resolver, &chosen, &used.lock, reporter)?);
    pinning::carry_histories_over(&chosen, &mut used.lock, &resolver)?;
    // The next run that asks for such an address pins what it gets then.
    let is_named =
        |fact: &Absent| names.iter().any(|it| it.eq_ignore_ascii_case(fact.url.as_str()));
    let moves = |document: &mut Document| {
        document.lock.packages.retain(|entry| {
            let is_chosen = chosen.named(&entry.name).next().is_some();
            !is_chosen || !superseded.contains(&(entry.name.clone(), entry.pin.source()))
        });
        document.lock.move_pins(&used.lock);
        document.annex.absent.retain(|fact| !is_named(fact));
        document.add(&used);
        if !has_arguments(&invocation) {
            drop_replaced(&mut document.lock, &old.lock, &seen.lock, &scope.ran, |_| true);
            document.annex.fit_to(&document.lock);
        }
    };
    let (changes, document) = change(&invocation, lockfile, moves)?;
    lockfile.warn_of_secrets(&**reporter);
    if !changes.is_empty() {
        let given = invocation.options(Options::default()).significant();
        if has_arguments(&invocation) {
            gaps.add_options(&invocation.project, &given);
        } else {
            gaps.add_untidy(&document, &seen, &scope);
        }
        gaps.report(&invocation, &given, &**reporter);
    }
    Ok(changes)
}

/// Applies a change to the lock, or under `--locked` fails if that would alter it.
fn change(
    invocation: &Invocation,
    lockfile: &LockFile,
    apply: impl Fn(&mut Document),
) -> Result<(Vec<Change>, Document)> {
    let compare = |lock: &mut Document| {
        let before = lock.clone();
        apply(lock);
        (before.changes_to(lock), before != *lock, lock.clone())
    };
    if !invocation.mode.locked {
        return lockfile.update_document(compare).map(|(changes, _, lock)| (changes, lock));
    }
    let (changes, differs, lock) = compare(&mut lockfile.require_document()?);
    if !differs {
        return Ok((changes, lock));
    }
    let error =
        Error::new(ErrorKind::NotLocked, format_args!("{} is out of date", lockfile.name()));
    let error = if changes.is_empty() {
        error.detail("its `needed-by` or `used-in` would change")
    } else {
        error
    };
    Err(changes.iter().fold(error, Error::detail).hint(WITHOUT_LOCKED))
}

/// Configures each scenario, starting from the pins of `locked`, and gives all that they used.
pub(super) fn survey(
    invocation: &Invocation,
    mut locked: Document,
    builds: bool,
    reporter: &Arc<dyn Reporter>,
) -> Result<Survey> {
    let project = &invocation.project;
    let recorded = project.lockfile.repairing().read()?.unwrap_or_default();
    let all = scenarios::all(project, &recorded);
    let names = all.iter().map(|scenario| scenario.name.clone()).collect();
    let mut scope = Rewrite { scenarios: names, built: builds, ..Rewrite::default() };
    let scenarios = match &invocation.preset {
        Some(preset) => scenarios::with_preset(project, &preset.name),
        None => all,
    };
    let (mut used, mut sub_builds) = (Document::default(), BTreeSet::new());
    let (mut superseded, mut has_downloading_command) = (Vec::new(), false);
    let mut first_failure = None;
    let (mut sightings, mut package_directories) = (Vec::new(), Vec::new());
    let mut unasked =
        BTreeSet::from_iter(Extended::of(&project.settings)?.dependencies.into_keys());
    let generator = scratch_generator::environment(invocation)?;
    for scenario in &scenarios {
        let name = &scenario.name;
        let skip = |reason: &str| {
            let text = format!("the scenario `{name}` {reason}, so its entries stay as they are");
            reporter.say(Level::Note, &text);
        };
        if let Some(reason) = reason_to_skip(invocation, scenario, reporter)? {
            skip(&reason);
            continue;
        }
        if !project.settings.scenarios.is_empty() || scenarios.len() > 1 {
            reporter.say(Level::Status, &format!("Configuring the scenario `{name}`"));
        }
        let start = SystemTime::now();
        let scratch = project.store.scratch_directory().or_else(|_| tempfile::tempdir());
        let scratch = scratch.doing("make a scratch directory")?;
        let is_optional =
            invocation.preset.is_none() && scenarios::is_optional(project, &recorded, scenario);
        let mut invocation = for_scenario(invocation, scenario, scratch.path().join("build"))?;
        invocation.environment.extend(generator.clone());
        let host = invocation.host(locked.clone(), Purpose::Lock, reporter)?;
        let run = || {
            invocation.prepare(&host)?;
            invocation.configure(&host)?;
            session::remember(&host.session)?;
            if builds {
                invocation.build(&host, &[invocation.build.clone().into()], None)
            } else {
                Ok(())
            }
        };
        let (outcome, errors) = if is_optional {
            host.session.cx.transcript.hiding(run)
        } else {
            (run(), String::new())
        };
        match outcome {
            Err(error) if is_optional && error.kind() == ErrorKind::Failed => {
                check_interruption()?;
                tracing::info!("CMake said of the scenario `{name}`:\n{errors}");
                skip("fails here, as `larder -v lock` shows");
                first_failure
                    .get_or_insert(error.field("scenario", name).detail(errors.trim_end()));
                continue;
            }
            Err(error) if scenarios.len() > 1 => return Err(error.field("scenario", name)),
            outcome => outcome?,
        }
        let (mut found, label) = session::used(&host.session, name);
        let provenance = &host.session.provenance;
        sightings.extend(provenance.sightings_of_all_passes());
        package_directories.extend(provenance.claims().into_iter().map(|(directory, _)| directory));
        unasked = &unasked & &packages::unasked(&host.session.packages);
        superseded.extend(host.session.pins.superseded());
        sub_builds.extend(host.session.populator.sub_builds());
        has_downloading_command |= !builds && gaps::has_downloading_command(&invocation.build);
        drop(host);
        locked.add(&found);
        let clean = CleanMachine { invocation: &invocation, scratch: scratch.path(), start };
        found.absorb(&clean.survey(&locked, name, &**reporter)?);
        scope.ran.insert(label);
        locked.add(&found);
        used.absorb(&found);
    }
    if let Some(error) = first_failure.filter(|_| scope.ran.is_empty()) {
        return Err(error);
    }
    if scope.ran.len() < scenarios.len() {
        unasked.clear();
    }
    let mut gaps = Gaps::default();
    if !builds {
        gaps.add_unbuilt(sub_builds, has_downloading_command);
    }
    Ok(Survey { used, scope, superseded, gaps, sightings, package_directories, unasked })
}

fn reason_to_skip(
    invocation: &Invocation,
    scenario: &Scenario,
    reporter: &Arc<dyn Reporter>,
) -> Result<Option<String>> {
    if let Some(host) =
        scenario.host.as_ref().filter(|host| !host.eq_ignore_ascii_case(&cmake::host_system()))
    {
        return Ok(Some(format!("is for {host}")));
    }
    let Some(preset) = &scenario.preset else { return Ok(None) };
    // CMake lists only the presets whose conditions hold, and none if it cannot read them.
    let cmake = invocation.cmake(reporter)?;
    let mut list = Command::new(&cmake);
    let listed = list
        .arg("--list-presets")
        .current_dir(&invocation.project.directory)
        .output()
        .at("run", &cmake)?;
    let is_listed = String::from_utf8_lossy(&listed.stdout).contains(&format!("\"{preset}\""));
    let has_condition = cmake::presets::Presets::read(&invocation.project.directory)?
        .configure(preset)?
        .has_condition;
    Ok((listed.status.success() && has_condition && !is_listed)
        .then(|| "has a preset whose condition does not hold here".into()))
}

fn for_scenario(
    base: &Invocation,
    scenario: &Scenario,
    build: std::path::PathBuf,
) -> Result<Invocation> {
    let words = scenario.args.iter().map(Into::into).chain(base.arguments.rest.iter().cloned());
    let mut invocation = Invocation {
        build,
        arguments: Arguments::parse(words.collect::<Vec<std::ffi::OsString>>())?,
        ..base.clone()
    };
    invocation.choose_preset(
        base.arguments
            .preset
            .clone()
            .or(scenario.preset.clone())
            .or(invocation.arguments.preset.clone()),
    )?;
    // The lock says what the project declares, whatever this user builds in its place.
    let is_override = |name: &&String| {
        name.starts_with("FETCHCONTENT_SOURCE_DIR_")
            || name.starts_with("CPM_") && name.ends_with("_SOURCE")
    };
    for name in invocation.defined().filter(is_override).cloned().collect::<Vec<_>>() {
        invocation.arguments.rest.push(format!("-D{name}=").into());
        invocation.arguments.definitions.push((name, String::new()));
    }
    Ok(invocation)
}

/// The lock without the entries that `names` choose, and those entries.
fn split(document: &Document, names: &[String], file: &str) -> Result<(Document, Lock)> {
    let lock = &document.lock;
    let urls = lock.downloads.keys().chain(lock.clones.keys()).map(|url| url.as_str());
    let packages = lock.packages.iter().map(|package| package.name.as_str());
    let known: Vec<&str> = packages.chain(urls).chain(document.annex.subjects()).collect();
    if let Some(unknown) =
        names.iter().find(|name| !known.iter().any(|known| known.eq_ignore_ascii_case(name)))
    {
        let error =
            Error::new(ErrorKind::Missing, format_args!("{file} has no entry for `{unknown}`"));
        return Err(match text::closest(unknown, known) {
            Some(likely) => error.hint(format_args!("did you mean `{likely}`?")),
            None => error,
        });
    }
    let part = |wanted: bool| {
        let is_in = |name: &str| {
            wanted
                == (names.is_empty() || names.iter().any(|given| given.eq_ignore_ascii_case(name)))
        };
        let mut part = document.clone();
        part.lock.packages.retain(|package| is_in(package.name.as_str()));
        part.lock.downloads.retain(|url, _| is_in(url.as_str()));
        part.lock.clones.retain(|url, _| is_in(url.as_str()));
        part.annex.retain_subjects(is_in);
        part
    };
    Ok((part(false), part(true).lock))
}

/// Resolves afresh those of the `chosen` entries that no configure here reached: other platforms',
/// and what only a build reveals.
fn refresh_unseen(
    resolver: &Resolver,
    chosen: &Lock,
    used: &Lock,
    reporter: &Arc<dyn Reporter>,
) -> Result<Lock> {
    let mut unseen = chosen.clone();
    unseen.packages.retain(|package| {
        let can_move = package.recipe.is_none()
            && !package.pin.source().is_fixed()
            && !matches!(package.pin, Pin::Command(_));
        can_move && !used.named(&package.name).any(|other| other.same_declaration(package))
    });
    unseen.downloads.retain(|url, _| !used.downloads.contains_key(url));
    unseen.clones.retain(|url, _| !used.clones.contains_key(url));
    let mut fresh = Lock::default();
    for old in Pinned::all(&unseen) {
        let access = resolver.with_locked_headers(&old.declared(), &Access::default());
        match resolver.pin_entry(&old.declared(), &access) {
            Ok(Pinned::Package(name, pin)) => fresh.insert(Package::new(name, pin)),
            Ok(Pinned::Download(pin)) => {
                fresh.downloads.insert(pin.url.clone(), Seen { pin, build_time: true });
            }
            Ok(Pinned::Clone(pin)) => {
                fresh.clones.insert(pin.url.clone(), Seen { pin, build_time: true });
            }
            Err(error) => {
                let error = error.context(format_args!("{} keeps its pin", old.declared().label()));
                reporter.say(Level::Warning, &error.to_string());
            }
        }
    }
    Ok(fresh)
}
