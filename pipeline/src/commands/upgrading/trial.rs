//! Writes an upgrade's files, configures, and then writes the lock or puts the files back.

use std::sync::Arc;

use larder_core::{Error, ErrorKind, Level, Pin, Reporter, Result, Source};
use larder_lockfiles::{Change, Document, Lock, Package};
use larder_providers::Resolver;

use super::moves::Upgrade;
use super::plan::{Plan, Step};
use super::undo::Undo;
use crate::commands::invocation::{Invocation, RunOptions};
use crate::commands::locking::{self, Survey};
use crate::context::Project;
use crate::pinning;
use crate::process::child::check_interruption;

/// One run of `upgrade`.
struct Trial<'a> {
    run: RunOptions,
    invocation: Invocation,
    old: Document,
    resolver: Resolver,
    /// Whether only a build reaches one of the packages.
    builds: bool,
    reporter: &'a Arc<dyn Reporter>,
}

/// The diff of the files that [`upgrade`] would edit first. It changes nothing in the project.
pub fn preview_upgrade(
    mut run: RunOptions,
    upgrades: &[Upgrade],
    reporter: &Arc<dyn Reporter>,
) -> Result<String> {
    run.mode.locked = false;
    let trial = Trial::new(run, upgrades, reporter)?;
    let mut plan = trial.plan(upgrades)?;
    plan.settle_children(false);
    plan.explain();
    let directory = &trial.invocation.project.directory;
    Ok(plan.drafts()?.iter().map(|draft| draft.diff(directory)).collect())
}

/// Gives what has changed in the lock. After an error, the project's files are as they were.
pub fn upgrade(
    run: RunOptions,
    upgrades: &[Upgrade],
    reporter: &Arc<dyn Reporter>,
) -> Result<Vec<Change>> {
    check_unlocked(&run)?;
    let trial = Trial::new(run, upgrades, reporter)?;
    let mut plan = trial.plan(upgrades)?;
    if plan.is_empty() {
        return Ok(Vec::new());
    }
    plan.settle_children(true);
    let mut undo = Undo::begin();
    let outcome = trial.prove(&mut plan, &mut undo).and_then(|survey| trial.record(&plan, survey));
    let changes = outcome.inspect_err(|_| undo_after_failure(&mut undo, &**reporter))?;
    plan.explain();
    for path in undo.written() {
        let path = trial.invocation.project.shown(path);
        reporter.say(Level::Status, &format!("Edited {path}"));
    }
    Ok(changes)
}

pub(super) fn check_unlocked(run: &RunOptions) -> Result<()> {
    if run.mode.locked {
        return Err(Error::new(ErrorKind::NotLocked, "an upgrade changes the lock")
            .hint("run it without --locked, --frozen and LARDER_LOCKED, or with --dry-run"));
    }
    Ok(())
}

pub(super) fn undo_after_failure(undo: &mut Undo, reporter: &dyn Reporter) {
    let problems = undo.take_back();
    if problems.is_empty() {
        reporter.say(Level::Note, "the upgrade failed, so its edits are undone");
    }
    for problem in problems {
        reporter.say(Level::Warning, &problem.to_string());
    }
}

impl<'a> Trial<'a> {
    fn new(run: RunOptions, upgrades: &[Upgrade], reporter: &'a Arc<dyn Reporter>) -> Result<Self> {
        let invocation = invocation(&run, reporter)?;
        let Project { directory, settings, store, lockfile } = &invocation.project;
        let old = lockfile.require_document()?;
        let resolver =
            Resolver::new(store.clone(), settings, directory, run.mode.offline, reporter.clone())?;
        let builds = upgrades.iter().any(|it| it.entry.build_time);
        Ok(Self { run, invocation, old, resolver, builds, reporter })
    }

    fn plan<'u>(&self, upgrades: &'u [Upgrade]) -> Result<Plan<'u>> {
        let Self { invocation, old, resolver, reporter, .. } = self;
        let mut plan = Plan::new(&invocation.project, upgrades, &old.lock, resolver, reporter)?;
        let declared = Vec::from_iter(upgrades.iter().filter(|it| it.entry.recipe.is_none()));
        if !declared.is_empty() {
            reporter.say(Level::Status, "Configuring, to find the declarations");
            let before = locking::survey(invocation, old.clone(), self.builds, reporter)?;
            plan.add_declared(&declared, before, resolver)?;
        }
        Ok(plan)
    }

    /// Configures the drafts until they give the new versions. Each revision turns an edit into an
    /// override or drops a step, so this ends.
    fn prove(&self, plan: &mut Plan, undo: &mut Undo) -> Result<Survey> {
        let mut start = self.old.clone();
        start
            .lock
            .packages
            .retain(|it| it.recipe.is_none() || !plan.ranges.moving.contains(&it.name));
        loop {
            for draft in plan.drafts()? {
                undo.write(draft)?;
            }
            check_interruption()?;
            let mut invocation = invocation(&self.run, self.reporter)?;
            let exact = plan.ranges.exact.iter().map(|(name, it)| (name.clone(), it.to_string()));
            invocation.project.settings.dependencies.extend(exact);
            self.reporter.say(Level::Status, "Configuring with the new versions");
            let survey = locking::survey(&invocation, start.clone(), self.builds, self.reporter)?;
            if !plan.revise(&survey.used.lock)? {
                return Ok(survey);
            }
            undo.take_back().into_iter().next().map_or(Ok(()), Err)?;
        }
    }

    fn record(&self, plan: &Plan, mut survey: Survey) -> Result<Vec<Change>> {
        let packages = plan.steps.iter().filter_map(old_pin_under_new_ref).collect();
        let before = Lock { packages, ..Lock::default() };
        pinning::carry_histories_over(&before, &mut survey.used.lock, &self.resolver)?;
        let is_replaced = |entry: &Package| match entry.recipe {
            Some(_) => plan.ranges.moving.contains(&entry.name),
            None => plan.steps.iter().any(|step| step.to.upgrade.entry.same_entry(entry)),
        };
        check_interruption()?;
        self.invocation.project.lockfile.update_document(|document| {
            let before = document.clone();
            document.lock.packages.retain(|entry| !is_replaced(entry));
            if locking::has_arguments(&self.invocation) {
                document.add(&survey.used);
            } else {
                document.rewrite(&survey.used, &survey.scope);
            }
            before.changes_to(document)
        })
    }
}

/// Standard output is kept for the diff and the list of changes.
fn invocation(run: &RunOptions, reporter: &Arc<dyn Reporter>) -> Result<Invocation> {
    Ok(Invocation { spares_stdout: true, ..Invocation::new(run.clone(), reporter)? })
}

/// The old entry, as if its tag had moved and had not been edited.
fn old_pin_under_new_ref(Step { to, .. }: &Step) -> Option<Package> {
    let mut entry = to.upgrade.entry.clone();
    let (Pin::Git(pin), Source::Git(source)) = (&mut entry.pin, &to.source) else { return None };
    pin.source = source.clone();
    Some(entry)
}
