//! Tells a person's changes to a copy from the dependency's own, and warns of a person's.
//!
//! A change that is there before the dependency's code runs is a person's. One that appears while
//! it is configured, or while one of its own build commands runs, is the dependency's, and goes
//! into the manifest. So a run looks at each copy as it starts, and again after such code has run,
//! unless `span.rs` can spare it that.

use std::collections::{BTreeMap, BTreeSet, HashSet};
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, OnceLock};

use larder_core::{Level, LogFailure, Pin, Result, Sha256, text};
use larder_os::files::Stat;

use super::checklist::Checklist;
use super::condition::{Condition, Presence};
use super::manifest::{Author, Change, ChangeKind};
use super::record::{Record, Stage};
use super::record_files::RecordFiles;
use super::shared::{SharedTree, Sharing, Sight};
use super::span::{self, Span};
use super::step_log::StepLog;
use super::usage::{CopyUse, Expected, Usage};
use super::{facts, scan};
use crate::build_dir::State;
use crate::context::{Context, Work};
use crate::sync::{self, hold};

const MOST_EDITS_SHOWN: usize = 5;

/// Which copies a run looks at as it starts.
#[derive(Clone, Copy)]
pub(crate) enum Scope<'a> {
    All,
    /// All of them, while CMake starts.
    Ahead,
    /// Those of the package that a single custom command in this directory belongs to.
    Command(&'a Path),
}

pub(crate) struct Watcher {
    cx: Arc<Context>,
    sharing: Arc<Sharing>,
    /// When the run began, as a file's time.
    start: i64,
    steps: Mutex<StepLog>,
    usages: Mutex<BTreeMap<State, BuildUsage>>,
    watches: Mutex<BTreeMap<PathBuf, Watch>>,
}

struct BuildUsage {
    usage: Usage,
    /// The paths that the configure under way has used. The others are dropped when it finishes.
    confirmed: Option<BTreeSet<PathBuf>>,
    needs_saving: bool,
}

#[derive(Default)]
struct Watch {
    /// The last look at the copy. Its changes are a person's.
    condition: Option<Condition>,
    /// Whether the dependency's own code has run since that look.
    is_active: bool,
    /// What that look found, and the file system's time before it.
    checklist: Option<(Checklist, i64)>,
}

impl Watcher {
    pub(super) fn new(cx: Arc<Context>, sharing: Arc<Sharing>) -> Self {
        Self {
            start: facts::now(),
            steps: Mutex::new(StepLog::new(cx.directory.path())),
            usages: Mutex::default(),
            watches: Mutex::default(),
            cx,
            sharing,
        }
    }

    /// Looks at the copies of the build directory and its sub-builds, before any command runs.
    pub fn begin(&self, scope: Scope<'_>) {
        let mut uses = self.load_uses();
        if let Scope::Command(directory) = scope {
            uses.retain(|(_, used)| used.runs_commands_in(directory));
        }
        // CMake is one long chain of work, so it keeps a processor to itself.
        let spared = usize::from(matches!(scope, Scope::Ahead));
        self.look_at_all(&uses, spared);
        if !matches!(scope, Scope::Command(_)) {
            self.redo_stale_downloads();
        }
    }

    /// The copies that are links to shared trees, which a look may take away.
    pub(super) fn links(&self) -> Vec<CopyUse> {
        let uses = self.load_uses().into_iter().map(|(_, used)| used);
        uses.filter(|used| SharedTree::behind(&used.path).is_some() && used.path.exists()).collect()
    }

    fn load_uses(&self) -> Vec<(State, CopyUse)> {
        let nested = self.with_usage(&self.cx.run.state, |build| build.usage.nested.clone());
        for state in nested.into_iter().map(State::at) {
            self.with_usage(&state, |_| ());
        }
        self.uses()
    }

    /// Whether the last look found the copy as a build expects it.
    pub fn is_ready(&self, used: &CopyUse) -> bool {
        let (Some(condition), Some(expected)) = (self.condition(&used.path), &used.expected) else {
            return false;
        };
        condition.is_ready(&expected.pin, expected.patch.as_ref())
    }

    /// Whether the path is a link, whose tree this run has found to be of this pin and patch.
    pub(super) fn is_linked(&self, path: &Path, pin: &Pin, patch: Option<&Sha256>) -> bool {
        self.sharing.is_held(path)
            && SharedTree::behind(path).is_some()
            && self.condition(path).is_some_and(|it| it.is_ready(pin, patch))
    }

    /// The name of a copy that the top-level configure made, and that is no longer as it left it.
    pub fn find_stale_copy(&self) -> Option<String> {
        let uses = self.with_usage(&self.cx.run.state, |build| build.usage.copies.clone());
        let is_configured =
            |used: &&CopyUse| used.download_stamp.is_none() && used.expected.is_some();
        let stale = uses.iter().filter(is_configured).find(|used| !self.is_ready(used));
        stale.map(|used| used.name.to_string())
    }

    pub fn start_configure(&self, state: &State) {
        self.with_usage(state, |build| build.confirmed = Some(BTreeSet::new()));
    }

    /// Notes that a build directory uses a copy. FetchContent goes on to run the copy's own code.
    pub fn note_use(&self, state: &State, used: CopyUse) {
        if used.download_stamp.is_none() {
            self.activate(&used.path);
        }
        self.with_usage(state, |build| {
            if let Some(confirmed) = &mut build.confirmed {
                confirmed.insert(used.path.clone());
            }
            build.usage.insert(used);
            build.needs_saving = true;
        });
        if *state != self.cx.run.state {
            self.with_usage(&self.cx.run.state, |top| {
                top.needs_saving |= top.usage.nested.insert(state.directory().to_owned());
            });
        }
    }

    pub fn finish_configure(&self, state: &State) {
        self.with_usage(state, |build| {
            if let Some(confirmed) = build.confirmed.take() {
                let count = build.usage.copies.len();
                build.usage.copies.retain(|used| confirmed.contains(&used.path));
                build.usage.spans.retain(|path, _| confirmed.contains(path));
                build.usage.nested.retain(|nested| nested.exists());
                build.needs_saving |= build.usage.copies.len() != count;
            }
        });
        // Under `larder run` the command may go on for hours, during which people edit.
        if *state != self.cx.run.state && !self.cx.phase.is_building() {
            self.absorb(|of| of == state);
        }
    }

    /// Called when a program of the run has ended. It takes in what the dependencies wrote, and
    /// warns of each copy that does not hold the locked files.
    pub fn settle(&self) {
        self.absorb(|_| true);
        for (state, build) in hold(&self.usages).iter_mut() {
            if std::mem::take(&mut build.needs_saving) && state.directory().exists() {
                build.usage.save(state).or_log("save the list of copies");
            }
        }
        self.redo_stale_downloads();
        for (_, used) in self.uses() {
            if let Some(text) = self.condition(&used.path).and_then(|it| self.warning(&used, &it)) {
                self.cx.diagnostics.say(Level::Warning, &text);
            }
        }
    }

    /// Compares a copy with its record, and takes in the dependency's own changes. The caller
    /// holds the copy's lock, and saves the record if its manifest asks for that.
    pub(super) fn look(&self, path: &Path, record: &mut Record) -> Condition {
        self.read_steps();
        let Watch { condition: before, is_active, .. } =
            hold(&self.watches).remove(path).unwrap_or_default();
        let earlier: Option<HashSet<&Vec<u8>>> = before.as_ref().map(|condition| {
            let changes = condition.changes.iter().filter(|it| it.kind != ChangeKind::Compiled);
            changes.map(|change| &change.path).collect()
        });
        let is_new = |change: &Change| match &earlier {
            Some(earlier) => !earlier.contains(&change.path),
            None => change.stat.is_some_and(|stat| stat.changed >= self.start),
        };
        let span = hold(&self.usages).values().find_map(|it| it.usage.spans.get(path).cloned());
        let is_from_span = |change: &Change| span.as_ref().is_some_and(|it| it.covers(change));
        let changes = if is_active {
            let known = record.manifest.clone();
            let is_personal = |change: &Change| {
                repository_worked_in(&change.path).is_some_and(|head| known.has(&head))
            };
            let is_own = |it: &Change| is_from_span(it) || is_new(it) && !is_personal(it);
            record.manifest.absorb(path, Author::Package, is_own)
        } else {
            record.manifest.absorb(path, Author::Package, is_from_span)
        };
        self.note_condition(path, Condition::new(record, path, changes))
    }

    /// Notes what larder itself has just left at a path.
    pub(super) fn note_condition(&self, path: &Path, condition: Condition) -> Condition {
        let mut watches = hold(&self.watches);
        let watch = watches.entry(path.to_owned()).or_default();
        (watch.condition, watch.checklist) = (Some(condition.clone()), None);
        condition
    }

    /// Lets a configure end without a look at each file of a copy that it has just made.
    pub(super) fn note_new(&self, path: &Path, record: &Record) {
        self.note_condition(path, Condition::new(record, path, Vec::new()));
        self.note_checklist(path, record.manifest.checklist.clone(), self.span_start());
    }

    /// Notes that the dependency's own code runs from now on.
    pub(super) fn activate(&self, path: &Path) {
        hold(&self.watches).entry(path.to_owned()).or_default().is_active = true;
    }

    fn condition(&self, path: &Path) -> Option<Condition> {
        hold(&self.watches).get(path)?.condition.clone()
    }

    fn with_usage<T>(&self, state: &State, action: impl FnOnce(&mut BuildUsage) -> T) -> T {
        let load =
            || BuildUsage { usage: Usage::load(state), confirmed: None, needs_saving: false };
        action(hold(&self.usages).entry(state.clone()).or_insert_with(load))
    }

    /// Each copy, with the build directory that uses it.
    pub fn uses(&self) -> Vec<(State, CopyUse)> {
        let mut uses = Vec::new();
        for (state, build) in hold(&self.usages).iter() {
            uses.extend(build.usage.copies.iter().map(|used| (state.clone(), used.clone())));
        }
        uses
    }

    fn read_steps(&self) {
        let mut log = hold(&self.steps);
        let steps = log.read();
        if steps.is_empty() {
            return;
        }
        for (state, _) in &steps {
            self.with_usage(state, |_| ());
        }
        for (_, used) in self.uses() {
            if steps.iter().any(|(_, directory)| used.runs_commands_in(directory)) {
                self.activate(&used.path);
            }
        }
    }

    fn absorb(&self, is_wanted: impl Fn(&State) -> bool) {
        self.read_steps();
        // A project's own step may run anywhere, but it leaves a stamp beside the others.
        let is_from_this_run = |stamp: &PathBuf| {
            stamp.metadata().is_ok_and(|found| Stat::of(&found).changed >= self.start)
        };
        let is_building = self.cx.phase.is_building();
        let uses = self.uses();
        for (_, used) in uses.iter().filter(|_| is_building) {
            if used.is_built_in_source() || used.stamps().iter().any(is_from_this_run) {
                self.activate(&used.path);
            }
        }
        let is_active = |path: &Path| hold(&self.watches).get(path).is_some_and(|it| it.is_active);
        // Whoever wrote to a shared tree, no other build may see it.
        let is_due = |path| is_active(path) || self.sharing.is_held(path);
        let mut uses = Vec::from_iter(
            uses.iter().filter(|(state, used)| is_wanted(state) && is_due(&used.path)).cloned(),
        );
        if !is_building {
            let (end, spanned) = (OnceLock::new(), Mutex::new(BTreeSet::new()));
            sync::for_each_in_parallel(&uses, |(state, used)| {
                if self.note_span(state, &used.path, &end).is_some() {
                    hold(&spanned).insert((state.clone(), used.path.clone()));
                }
            });
            uses.retain(|(state, used)| {
                !hold(&spanned).contains(&(state.clone(), used.path.clone()))
            });
        }
        self.look_at_all(&uses, 0);
    }

    /// Notes a span in place of a look at the copy, unless it has to be looked at. `end` keeps the
    /// time for the next copy.
    fn note_span(&self, state: &State, path: &Path, end: &OnceLock<Option<i64>>) -> Option<()> {
        let files = RecordFiles { store: &self.cx.run.project.store, state, path };
        let (mut checklist, start) = hold(&self.watches).get_mut(path)?.checklist.take()?;
        if *state != self.cx.run.state || !files.is_private() {
            return None;
        }
        let end = (*end.get_or_init(|| span::end_now(state)))?;
        if !checklist.has_same_names(path) {
            return None;
        }
        let earlier = self.condition(path)?.changes.into_iter().map(|it| it.path).collect();
        self.with_usage(state, |build| {
            build.usage.spans.insert(path.to_owned(), Span { start, end, earlier });
            build.needs_saving = true;
        });
        hold(&self.watches).get_mut(path)?.is_active = false;
        Some(())
    }

    fn span_start(&self) -> Option<i64> {
        if self.cx.phase.is_building() { None } else { span::now(&self.cx.run.state) }
    }

    fn note_checklist(&self, path: &Path, checklist: Checklist, start: Option<i64>) {
        hold(&self.watches).entry(path.to_owned()).or_default().checklist =
            start.map(|start| (checklist, start));
    }

    /// Looks at a copy by its checklist, and by its manifest only if that does not hold.
    fn look_at(&self, state: &State, used: &CopyUse, start: Option<i64>) -> Result<()> {
        let path = used.path.as_path();
        let files = RecordFiles { store: &self.cx.run.project.store, state, path };
        let _turn = files.lock(&self.cx)?;
        let Some(mut brief) = files.load_checklist() else { return Ok(()) };
        self.read_steps();
        let was_active =
            hold(&self.watches).get_mut(path).is_some_and(|it| std::mem::take(&mut it.is_active));
        if brief.shared.is_some() || SharedTree::behind(path).is_some() {
            let condition = match self.sharing.look(&files, &used.name, &brief, was_active) {
                Ok(Sight::Intact) => Some(Condition::unchanged(&brief)),
                Ok(Sight::Gone) => Some(Condition::gone(&brief)),
                Ok(Sight::TakenOver) => None,
                Err(error) => {
                    let headline = format!("cannot check the shared copy of `{}`", used.name);
                    self.cx.diagnostics.fail(error.context(headline));
                    Some(Condition::gone(&brief))
                }
            };
            if let Some(condition) = condition {
                self.note_condition(path, condition);
                return Ok(());
            }
        } else if brief.manifest.checklist.holds(path) {
            self.note_condition(path, Condition::unchanged(&brief));
            let checklist = brief.manifest.checklist;
            if let Some(mut record) = checklist.is_refreshed.then(|| files.load()).flatten() {
                record.manifest.checklist = checklist.clone();
                files.save(&mut record).or_log("update the record of a copy");
            }
            self.note_checklist(path, checklist, start);
            return Ok(());
        }
        if was_active {
            self.activate(path);
        }
        let Some(mut record) = files.load() else { return Ok(()) };
        self.look(path, &mut record);
        self.note_checklist(path, record.manifest.checklist.clone(), start);
        if record.manifest.needs_saving { files.save(&mut record) } else { Ok(()) }
    }

    fn look_at_all(&self, uses: &[(State, CopyUse)], spared_processors: usize) {
        if !uses.is_empty() {
            let start = self.span_start();
            let each = |(state, used): &(State, CopyUse)| {
                self.look_at(state, used, start).or_log("update the record of a copy");
            };
            let look = || sync::for_each_sparing(spared_processors, uses, each);
            self.cx.timings.measure(Work::Check, "", look);
        }
    }

    /// The build tool would skip the download step of an ExternalProject whose stamp is there,
    /// though another build has put another version in its `SOURCE_DIR`, or a person removed it.
    fn redo_stale_downloads(&self) {
        for (_, used) in self.uses().iter().filter(|(_, used)| used.download_stamp.is_some()) {
            let (Some(condition), Some(_)) = (self.condition(&used.path), &used.expected) else {
                continue;
            };
            // Between the two steps, or after a patch that failed, the build tool knows what is due.
            let is_under_way = self.cx.phase.is_building();
            if !is_under_way && condition.presence != Presence::UsedUp && !self.is_ready(used) {
                tracing::info!(
                    "`{}` is not as the last build left it, so its steps run again",
                    used.name
                );
                used.forget_download().or_log("remove the stamp of a download step");
            }
            // The build tool does not look at an ExternalProject's sources.
            let edited = condition.edits().filter_map(|edit| Some(edit.stat?.modified)).max();
            if let Some(time) = edited.filter(|_| !is_under_way) {
                used.forget_build_before(time).or_log("remove the stamp of a build step");
            }
        }
    }

    fn warning(&self, used: &CopyUse, condition: &Condition) -> Option<String> {
        if condition.presence != Presence::Present || condition.stage == Stage::Unfinished {
            return None;
        }
        let (name, path) = (&used.name, self.cx.run.project.shown(&used.path));
        let is_other = |Expected { pin, .. }: &Expected| condition.pin.as_ref() != Some(pin);
        if used.expected.as_ref().is_some_and(is_other) {
            // An ExternalProject's copy is replaced when its steps run.
            return used.download_stamp.is_none().then(|| {
                format!(
                    "another build has put another version of `{name}` in {path} during this run"
                )
            });
        }
        let edits: Vec<&Change> = condition.edits().collect();
        let mut text = format!("the build uses an edited copy of `{name}`, not the locked files");
        for edit in edits.iter().take(MOST_EDITS_SHOWN) {
            let verb = edit.verb();
            let file = scan::locate(&used.path, &edit.path);
            text += &format!("\n  {verb:<8} {}", self.cx.run.project.shown(&file));
        }
        if edits.len() > MOST_EDITS_SHOWN {
            text +=
                &format!("\n  and {}", text::count(edits.len() - MOST_EDITS_SHOWN, "more file"));
        }
        text += &format!(
            "\n\nhint: `larder patch {name}` keeps the edits; to get the locked files back, move {path} away"
        );
        (!edits.is_empty()).then_some(text)
    }
}

/// If the path is one that a stash, a commit or a new branch writes, the `HEAD` of its repository.
/// Dependencies hardly do those things, so they count as a person's at any time.
fn repository_worked_in(path: &[u8]) -> Option<Vec<u8>> {
    let names: Vec<&[u8]> = scan::names(path).collect();
    let (repository, inside) = names.split_at(names.iter().position(|name| *name == b".git")? + 1);
    matches!(inside, [b"refs", b"stash"] | [b"refs", b"heads", ..] | [b"COMMIT_EDITMSG"])
        .then(|| [repository, &[b"HEAD"]].concat().join(&b'/'))
}
