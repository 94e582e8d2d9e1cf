//! Takes one step at a time, and holds the result against a model of what the user has done.

use std::collections::{BTreeMap, BTreeSet};
use std::path::PathBuf;

use super::runner::{Ending, Runner};
use super::scene::{Scene, Source, USED};
use super::step::{Act, BUILD_DIRECTORIES, Command, Step};
use super::survey::{Histories, Survey, mark, marks_in};
use crate::support::Run;

/// How often each thing happened that a rule is about.
pub type Tally = BTreeMap<&'static str, usize>;

pub struct Model<'a> {
    scene: Scene<'a>,
    runner: &'a mut Runner,
    tally: &'a mut Tally,
    survey: Survey,
    histories: Histories,
    /// The marks that the user wrote and did not discard.
    work: BTreeSet<String>,
    /// The copies that may be saved, since the user worked in them or a killed larder left them.
    disturbed: BTreeSet<PathBuf>,
    /// The marks that were written into a shared tree, which no build may use.
    in_shared_trees: BTreeSet<String>,
}

impl<'a> Model<'a> {
    pub fn new(scene: Scene<'a>, runner: &'a mut Runner, tally: &'a mut Tally) -> Self {
        let (survey, histories, work, disturbed, in_shared_trees) = Default::default();
        Self { scene, runner, tally, survey, histories, work, disturbed, in_shared_trees }
    }

    /// The error names the rule that the step broke.
    pub fn take(&mut self, number: usize, step: Step) -> Result<(), String> {
        self.count("steps");
        match step {
            Step::InCopy(build, act) => self.act(build, act, &mark(number)),
            Step::EditProject => drop(self.scene.app.append("notes.txt", mark(number) + "\n")),
            Step::Retag { version, restores_lock } => self.scene.retag(version, restores_lock),
            Step::TogglePatch => self.scene.toggle_patch(),
            Step::Run(build, command, interruption) => {
                let ending = self.runner.run(&self.scene.app, build, command, interruption);
                let checked = self.check_command(build, command, &ending);
                return checked.map_err(|fault| format!("{fault}\n{}", ending.output));
            }
        }
        self.survey = Survey::of(&self.scene.app);
        self.check_work(matches!(step, Step::InCopy(_, act) if act.discards_work()))
    }

    fn act(&mut self, build: &str, act: Act, mark: &str) {
        let copy = self.scene.copy(build);
        // A link whose tree is gone is no copy.
        if !self.scene.app.path(&copy).exists() {
            return;
        }
        if self.scene.app.path(&copy).is_symlink() {
            self.in_shared_trees.insert(mark.to_owned());
        }
        // git may refuse, as in a clone that a kill cut short. The survey shows what was written.
        let mut shell = self.scene.app.at(&copy).command("sh");
        if shell.args(["-ec", &act.script(mark)]).run().status.success() {
            self.count("acts in a copy");
        }
        if act == Act::RemoveCopy {
            self.disturbed.remove(&copy);
        } else {
            self.disturbed.insert(copy);
        }
    }

    fn check_command(
        &mut self,
        build: &str,
        command: Command,
        ending: &Ending,
    ) -> Result<(), String> {
        let before = std::mem::replace(&mut self.survey, Survey::of(&self.scene.app));
        self.check_work(false)?;
        let was_killed = ending.interruption.is_some_and(|it| it.kills);
        if was_killed {
            self.count("kills");
            self.disturbed.extend(BUILD_DIRECTORIES.map(|build| self.scene.copy(build)));
        } else if ending.interruption.is_some() {
            self.count("interruptions");
        }
        if command == Command::CheckLock && !was_killed {
            self.count("checks");
            let changes = self.survey.changes_since(&before);
            if !changes.is_empty() {
                return Err(format!("a command that only checks changed {changes:?}"));
            }
        }
        self.check_status(build, command, ending)?;
        self.check_saved(&before, ending)?;
        if ending.has_succeeded && matches!(command, Command::Build | Command::BuildFrozen) {
            self.check_build(build, &ending.output)?;
        }
        Ok(())
    }

    fn check_work(&mut self, may_shrink: bool) -> Result<(), String> {
        let found = self.survey.marks(&self.scene.app, &mut self.histories);
        let lost = Vec::from_iter(self.work.difference(&found));
        if !lost.is_empty() && !may_shrink {
            return Err(format!("the user's work is lost: {lost:?}"));
        }
        self.work = found;
        Ok(())
    }

    /// A larder that refused everything would keep all the other rules.
    fn check_status(&self, build: &str, command: Command, ending: &Ending) -> Result<(), String> {
        // As under plain CMake, a clone fails in a directory that holds someone's files.
        let is_blocked = self.scene.shape.source == Source::CloningCommand
            && self.disturbed.contains(&self.scene.copy(build));
        let must_succeed = command.must_succeed() && ending.interruption.is_none() && !is_blocked;
        if must_succeed && !ending.has_succeeded || ending.output.contains("panicked at") {
            return Err("the command failed".into());
        }
        Ok(())
    }

    fn check_saved(&mut self, before: &Survey, ending: &Ending) -> Result<(), String> {
        for saved in Vec::from_iter(self.survey.saved_since(before).cloned()) {
            if saved.starts_with(self.scene.app.store()) && !self.disturbed.is_empty() {
                self.count("shared trees saved");
                continue;
            }
            let copy = saved.with_extension("");
            if !self.disturbed.contains(&copy) {
                return Err(format!("nobody touched the copy, yet there is {}", saved.display()));
            }
            self.count("copies saved");
            if ending.interruption.is_none() {
                self.disturbed.remove(&copy);
            }
        }
        Ok(())
    }

    fn check_build(&mut self, build: &str, output: &str) -> Result<(), String> {
        // That a copy was moved away says nothing of the one that the build used.
        let has_warned = output.lines().any(|line| {
            line.starts_with("warning:") && line.contains("`dep`") && !line.contains(".saved-")
        });
        let wrong = self.scene.wrong_lines(build);
        let is_linked = self.scene.app.path(self.scene.copy(build)).is_symlink();
        if !marks_in(&wrong.join("\n")).is_disjoint(&self.in_shared_trees)
            || is_linked && !wrong.is_empty()
        {
            return Err(format!("a write to a shared tree reached the build: {wrong:?}"));
        }
        if is_linked {
            self.count("builds of a shared tree");
        }
        // The next build must write its own list.
        self.scene.app.remove(format!("{build}/{USED}"));
        self.survey = Survey::of(&self.scene.app);
        match (wrong.is_empty() && self.scene.is_locked(), has_warned) {
            (true, _) => self.count("builds of the locked tree"),
            (false, true) => self.count("builds that warned"),
            (false, false) if wrong.is_empty() => {
                return Err("the build used a version that the lock lacks, in silence".into());
            }
            (false, false) => {
                return Err(format!(
                    "the build differs from the locked tree in silence: {wrong:?}"
                ));
            }
        }
        Ok(())
    }

    fn count(&mut self, event: &'static str) {
        *self.tally.entry(event).or_default() += 1;
    }
}
