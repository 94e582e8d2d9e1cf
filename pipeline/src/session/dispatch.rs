//! Hands each of the hook's requests and notices to the part that deals with it.

use std::path::Path;

use larder_core::settings::Limits;
use larder_core::{Error, ErrorKind, Level, LogFailure, PackageName, Result};
use larder_lockfiles::{Cached, Package};

use super::answers::Remembered;
use super::parts::Session;
use super::{overrides, recording};
use crate::build_dir::State;
use crate::changes::old_minimum;
use crate::context::{Purpose, Work};
use crate::declaration::Declaration;
use crate::packages::{self, NestedBuilds};
use crate::population::{Answer, external, fetch_content};
use crate::process::ScriptRunner;
use crate::protocol::{Declared, Notice, Request, Site};
use crate::provenance::Owner;
use crate::sync::hold;

/// Answers a request with CMake code.
pub(crate) fn answer(
    session: &Session,
    request: &Request,
    runner: &mut dyn ScriptRunner,
    nested: &dyn NestedBuilds,
) -> Result<String> {
    catch_up(session);
    let Session { cx, populator, packages, copies, .. } = session;
    match request {
        Request::Populate(content) => populate(session, &content.declared, || {
            fetch_content::populate(populator, content, runner)
        }),
        Request::External(declared) => {
            populate(session, &declared.declared, || external::declare(populator, declared, runner))
        }
        Request::Step(step) => {
            let declared = &step.external.declared;
            let answer =
                work_out(session, declared, || external::run_step(populator, step, runner))?;
            // A project may run a step while it is configured. This answer has the declaration's
            // key, and must not take the place of that one in the next configure.
            note_effects(session, &declared.site, &answer);
            Ok(answer.code)
        }
        Request::PackageLists => packages::prepare_lists(packages),
        Request::ProvidePackage(call) => packages::provide(packages, copies, nested, call),
        Request::PackageVerdict { site, depth } => Ok(packages::verdict(packages, site, *depth)),
        Request::Detach => {
            recording::settle(session);
            if cx.phase.has_configured() {
                recording::repeat_warnings(session);
            }
            cx.diagnostics.verdict(None)?;
            recording::remember(session).map(|()| String::new())
        }
    }
}

/// [`answer`], for a host that shares the terminal with the program that asks.
pub(super) fn answer_on_terminal(
    session: &Session,
    request: &Request,
    runner: &mut dyn ScriptRunner,
    nested: &dyn NestedBuilds,
) -> Result<String> {
    let reporter = session.cx.diagnostics.reporter();
    // While a configure waits for its answer, nothing else writes to the terminal.
    reporter.share_terminal(session.cx.phase.is_building());
    let answer = answer(session, request, runner, nested);
    reporter.share_terminal(true);
    answer
}

/// Keeps the error of a request for the run's end. Some fail the run even if the project goes on
/// without what it asked for.
pub(super) fn keep_error(session: &Session, error: Error) {
    match error.kind() {
        ErrorKind::NotLocked | ErrorKind::Mismatch => session.cx.diagnostics.fail(error),
        _ => session.cx.diagnostics.explain(error),
    }
}

/// Deals with the notices that have come so far.
pub(super) fn catch_up(session: &Session) {
    session.copies.finish_look();
    // The lock is held throughout, so that no request overtakes an earlier notice.
    let mut log = hold(&session.notices);
    for notice in log.read() {
        if let Err(error) = notice.and_then(|notice| take_notice(session, notice)) {
            session.cx.diagnostics.fail(error);
        }
    }
}

fn populate(
    session: &Session,
    declared: &Declared,
    work: impl FnOnce() -> Result<Answer>,
) -> Result<String> {
    let answer = work_out(session, declared, work)?;
    let code = answer.code.clone();
    accept(session, &declared.site, answer);
    Ok(code)
}

fn work_out(
    session: &Session,
    declared: &Declared,
    work: impl FnOnce() -> Result<Answer>,
) -> Result<Answer> {
    let (Session { cx, provenance, .. }, Declared { site, name, .. }) = (session, declared);
    let most = cx.run.project.settings.limits.dependency_depth;
    let answer = if provenance.sender(site, name.as_str()).depth < most {
        cx.timings.measure(Work::Answer, name.as_str(), work)
    } else {
        let message =
            format!("`{name}` is more than {most} dependencies deep, so they may form a cycle");
        Err(Limits::passed("dependency-depth", message))
    };
    answer.map_err(|error| error.asked_by(provenance.origin(site, name)))
}

/// Takes a declaration's answer, whether it is new or the hook had it ready.
fn accept(session: &Session, site: &Site, answer: Answer) {
    note_effects(session, site, &answer);
    if session.cx.phase.is_configuring() && is_top(session, site) {
        session.answers.note_given(answer);
    }
}

/// Notes all that follows from an answer.
fn note_effects(session: &Session, site: &Site, answer: &Answer) {
    let Session { cx, provenance, .. } = session;
    let requester = provenance.requester(site, &answer.name);
    // What CMake's own code provides has no entry, so its declarations count as its requester's.
    let is_populated = answer.source.is_some();
    let owner = if is_populated { requester.child(&answer.name) } else { requester.clone() };
    for directory in &answer.directories {
        if is_populated || provenance.owner_of(directory).name.is_project() {
            provenance.claim(directory, owner.clone());
        }
    }
    let entry = answer.pin.clone().filter(|_| !requester.is_exempt).map(|pin| Package {
        build_time: cx.phase.is_build_time(),
        ..Package::new(answer.name.clone(), pin)
    });
    if let Some(entry) = entry.as_ref().filter(|_| !site.state.starts_with(cx.run.state.build())) {
        note_cached(session, entry);
    }
    let declared = answer.overridden.as_ref().map_or(&answer.source, |original| &original.source);
    provenance.note_population(site, &answer.name, declared.clone(), entry.clone());
    if let Some(entry) = &entry {
        overrides::note(session, site, entry, answer.overridden.as_ref());
    }
    if let Some(used) = answer.copy.clone() {
        session.copies.watcher.note_use(&State::at(&site.state), used);
    }
}

/// Notes that a build directory outside the run's has declared a package. That one outlasts the
/// run, so later configures may skip it. Only `lock` adds this to an entry that is already there.
fn note_cached(session: &Session, entry: &Package) {
    let run = &session.cx.run;
    let is_new = !run.locked.named(&entry.name).any(|locked| locked.same_declaration(entry));
    let may_add = !run.mode.locked && (is_new || run.purpose == Purpose::Lock);
    if may_add || run.annex.cached.get(&entry.name).is_some() {
        hold(&session.pins.facts).cached.insert(Cached::new(entry.name.clone()));
    }
}

fn is_top(session: &Session, site: &Site) -> bool {
    site.state == session.cx.run.state.directory()
}

fn take_notice(session: &Session, notice: Notice) -> Result<()> {
    let Session { cx, provenance, .. } = session;
    match notice {
        Notice::ConfigureStarted(site) => start_configure(session, &site),
        Notice::ConfigureFinished(site) => {
            session.copies.watcher.finish_configure(&State::at(&site.state));
            if is_top(session, &site) {
                session.answers.note_warnings(cx.diagnostics.take_deviations());
                cx.phase.end_configure();
            }
        }
        Notice::Target { system, processor } => {
            session.target.get_or_init(|| format!("{system}-{processor}").replace(' ', "_"));
        }
        Notice::RelativeRepository { site, written, resolved } => {
            if provenance.sender(&site, "").name.is_project() {
                provenance.note_relative_repository(written, resolved);
            }
        }
        Notice::Declaration { declared, has_won, is_overridden } => {
            // A malformed declaration fails when it is used, if it ever is.
            let declaration =
                Declaration::read(cx, provenance, &declared).or_log("read a declaration");
            let source = declaration.as_ref().and_then(Declaration::declared_source);
            let fetch = declaration.and_then(Declaration::into_fetch);
            provenance.note_declaration(&declared.site, &declared.name, source, has_won);
            if let Some(fetch) = fetch.filter(|_| has_won && !is_overridden) {
                session.prefetcher.offer(fetch);
            }
        }
        Notice::Override { site, name, path, variable } => {
            take_override(session, &site, &name, &path, &variable)
        }
        Notice::Answered { site, key } => {
            if let Some(answer) = session.answers.ready(&key) {
                accept(session, &site, answer);
            }
        }
        Notice::OldMinimum { file } => {
            let name = provenance.owner_of(&file).name;
            let error = old_minimum::explain(&cx.changes, &name, &file);
            if let Some(error) = error.filter(|_| !name.is_project()) {
                cx.diagnostics.explain(error);
            }
        }
        Notice::UnknownModule { module, cmake_version } => {
            let text = format!(
                "larder cannot hook into {module} of CMake {cmake_version}, and falls back on the \
                 dependency provider and the gateway\n\nhint: upgrade larder"
            );
            cx.diagnostics.say(Level::Warning, &text);
        }
        Notice::Package(notice) => packages::take_notice(&session.packages, notice)?,
    }
    Ok(())
}

fn start_configure(session: &Session, site: &Site) {
    let cx = &session.cx;
    session.copies.watcher.start_configure(&State::at(&site.state));
    if !is_top(session, site) {
        return;
    }
    if cx.phase.is_building() {
        tracing::info!(
            "the build tool ran CMake again, since a file that the configure reads has changed"
        );
        // If the build then fails, neither the lock nor that file learns what this configure chose.
        Remembered::remove(&cx.run.state).or_log("forget the last configure");
    }
    cx.phase.start_configure();
    session.provenance.start_configure(&site.state);
    session.answers.start_configure();
}

fn take_override(session: &Session, site: &Site, name: &PackageName, path: &Path, variable: &str) {
    let Session { cx, provenance, .. } = session;
    // It is larder's own copy, handed over by the fallback provider, or it has been announced.
    if provenance.owner_of(path).name == *name {
        return;
    }
    // `lock` has dropped the user's overrides, so this one is the project's own arrangement.
    let is_projects_own =
        cx.run.purpose == Purpose::Lock && path.starts_with(&cx.run.project.directory);
    let text = format!(
        "`{name}` comes from {}, as {variable} says, and not from the lock",
        path.display()
    );
    if is_projects_own {
        cx.diagnostics.say(Level::Note, &text);
    } else {
        let owner = Owner { is_exempt: true, ..provenance.sender(site, name.as_str()).child(name) };
        provenance.claim(path, owner);
        cx.diagnostics.local_checkout(name, path, &text);
    }
    provenance.note_override(site, name);
}
