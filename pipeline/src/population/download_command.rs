//! Sources that only a command can produce. It runs once, and what it leaves is pinned as a tree.
//!
//! A tree has no `.git`. So a command that clones runs again for each new copy, where the gateway
//! can serve that clone from the store.

use std::fs;
use std::path::Path;

use larder_core::{CommandPin, Error, ErrorKind, IoContext, Level, LogFailure, Pin, Result, files};

use super::command_identity::{self, CommandIdentity};
use super::job::Job;
use super::occasion::Occasion;
use super::step_warning;
use crate::copies::{VCS_DIRECTORIES, is_vacant};
use crate::pinning::Fetch;
use crate::process::{Output, RunsHere, Script, ScriptRunner};

/// Makes a repository of one commit, whatever the user's own settings say.
const COMMIT_EVERYTHING: &str = "git init --quiet --template= . \
    && git -c core.autocrlf=false -c core.safecrlf=false add --all --force \
    && git -c user.name=larder -c user.email=larder@localhost -c commit.gpgSign=false \
    -c core.hooksPath=.git/hooks -c gc.auto=0 -c maintenance.auto=false \
    commit --quiet --allow-empty --message=\"The locked files\"";

/// Gives the locked pin if its tree can be had, and otherwise runs the command.
pub(super) fn pin(
    job: &Job<'_>,
    identity: &CommandIdentity,
    runner: &mut dyn ScriptRunner,
) -> Result<Option<Pin>> {
    let Job { pins, fetch, .. } = job;
    let (locked, copy) = (pins.locked_pin(fetch), job.copy());
    // The command may have run for this build directory already, though the lock is not written yet.
    let is_usable = |pin: &Pin| match &locked {
        Some(locked) => pin == locked,
        None => pin.source() == fetch.source && !copy.needs_borrowing(),
    };
    if let Some(pin) = copy.reusable_pin(job.patch_digest().as_ref()).filter(is_usable) {
        return admit(job, pin).map(Some);
    }
    if copy.is_someone_elses() {
        warn_unpinned(job, "runs in a directory that is already filled");
        return run(job, runner).map(|()| None);
    }
    let stored = locked
        .filter(|pin| pins.fetch_again(fetch, pin).or_log("fetch a command's tree").is_some());
    let Some(stored) = stored else {
        return copy
            .download(|| run_and_pin(job, identity, runner))?
            .map(|pin| admit(job, pin))
            .transpose();
    };
    if clones(job, identity, &stored) && can_clone_again(job, identity) {
        let cloned = copy.download(|| run_and_pin(job, identity, runner));
        cloned.or_log(format_args!("clone `{}` again", fetch.name));
        runner.check_is_running()?;
    }
    Ok(Some(stored))
}

/// Gives a copy that came from the store a repository, if the command would have left one.
pub(super) fn ensure_repository(
    job: &Job<'_>,
    identity: &CommandIdentity,
    pin: &Pin,
) -> Result<()> {
    if has_repository(&job.places.source)
        || !clones(job, identity, pin)
        || job.copy().needs_borrowing()
    {
        return Ok(());
    }
    let script =
        Script { line: COMMIT_EVERYTHING.into(), output: Output::OnFailure, ..job.script(&[]) };
    let name = &job.fetch.name;
    let text = match job.copy().complete(|| RunsHere.run(&script)) {
        Ok(()) => {
            "larder cannot repeat its clone, so its `.git` has one commit that is not upstream's"
                .into()
        }
        Err(error) => format!("it has no `.git`: {}", error.message()),
    };
    job.cx.diagnostics.say(Level::Warning, &format!("`{name}` has the locked files, but {text}"));
    Ok(())
}

/// Only running the command shows whether the lock needs an entry for it.
fn admit(job: &Job<'_>, pin: Pin) -> Result<Pin> {
    let fetch = Fetch::plain(job.fetch.name.clone(), pin.source());
    if job.pins.locked_pin(&fetch).is_none() && !job.is_exempt() {
        job.pins.check_may_add(&fetch)?;
    }
    Ok(pin)
}

fn run(job: &Job<'_>, runner: &mut dyn ScriptRunner) -> Result<()> {
    let Job { places, fetch, declaration, .. } = job;
    let directory =
        if job.is_cvs() { places.source.with_file_name("") } else { places.download.clone() };
    fs::create_dir_all(&directory).at("create", &directory)?;
    let arguments = job.expand(&command_identity::arguments(declaration, places))?;
    let outcome = runner.run(&Script { directory, ..job.script(&arguments) });
    outcome.map_err(|error| {
        error.context(format_args!("the download command of `{}` failed", fetch.name))
    })
}

fn run_and_pin(
    job: &Job<'_>,
    identity: &CommandIdentity,
    runner: &mut dyn ScriptRunner,
) -> Result<Option<Pin>> {
    let Job { cx, pins, places, fetch, .. } = job;
    let outcome = run(job, runner);
    let identity = identity.after_running(&cx.run);
    outcome?;
    if is_vacant(&places.source) {
        warn_unpinned(job, "leaves nothing in its SOURCE_DIR");
        return Ok(None);
    }
    let command = match pins.locked_pin(fetch) {
        Some(Pin::Command(locked)) => locked.command,
        _ => identity.digest(),
    };
    let store = &cx.run.project.store;
    let pin = Pin::Command(CommandPin {
        command,
        tree: store.add_directory(&places.source, &VCS_DIRECTORIES)?,
    });
    store.remember(&repository_key(&pin), &has_repository(&places.source));
    match pins.locked_pin(&Fetch::plain(fetch.name.clone(), pin.source())) {
        Some(locked) if locked != pin => Err(mismatch(job, &locked, &pin)),
        _ => Ok(Some(pin)),
    }
}

fn mismatch(job: &Job<'_>, locked: &Pin, received: &Pin) -> Error {
    let (name, lock) = (&job.fetch.name, job.cx.run.project.lockfile.name());
    Error::new(ErrorKind::Mismatch, format_args!("`{name}` does not match {lock}"))
        .fetched_from(&job.fetch.source)
        .field("locked", format_args!("tree {}", locked.tree()))
        .field("received", format_args!("tree {}", received.tree()))
        .hint(format_args!("if it changed on purpose, run `larder update {name}`"))
}

fn warn_unpinned(job: &Job<'_>, why: &str) {
    let (name, origin) = (&job.fetch.name, job.origin());
    let text = format!("the download command of `{name}` {why}\n  {origin}");
    if let Occasion::Step(_) = job.occasion {
        step_warning::save(&job.state(), job.occasion.key(), &text);
    }
    job.cx.diagnostics.unpinned(&text);
}

fn repository_key(pin: &Pin) -> (&'static str, &Pin) {
    ("download command leaves a repository", pin)
}

/// Tools such as `vcs import` clone into a subdirectory.
fn has_repository(source: &Path) -> bool {
    let children = files::children(source).or_log("list a copy").unwrap_or_default();
    children.iter().any(|path| path.ends_with(".git") || path.join(".git").exists())
}

/// Whether the command leaves a repository. If it has never run with this store, its words tell.
fn clones(job: &Job<'_>, identity: &CommandIdentity, pin: &Pin) -> bool {
    let mentions_cloning = || {
        let text = identity.text();
        let has = |wanted| text.split(|c: char| !c.is_alphanumeric()).any(|word| word == wanted);
        has("git") && ["clone", "fetch", "type"].into_iter().any(has)
    };
    job.cx.run.project.store.recall(&repository_key(pin)).unwrap_or_else(mentions_cloning)
}

/// Whether the clone would be one that this run allows: from a path, or pinned by the gateway.
fn can_clone_again(job: &Job<'_>, identity: &CommandIdentity) -> bool {
    let (text, run) = (identity.text(), &job.cx.run);
    let is_scp_address =
        |word: &str| word.split('/').next().is_some_and(|it| it.contains('@') && it.contains(':'));
    if text.contains("ssh://")
        || text.contains("git://")
        || text.split_whitespace().any(is_scp_address)
    {
        return false;
    }
    let mut clones = run.locked.clones.values().map(|seen| seen.pin.history.object());
    let is_pinned = !run.locked.clones.is_empty()
        && (!run.mode.offline || clones.all(|history| run.project.store.contains(&history)));
    is_pinned || !text.contains("http://") && !text.contains("https://")
}
