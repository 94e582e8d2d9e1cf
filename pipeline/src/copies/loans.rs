//! Directories that `lock` and `update` borrow.
//!
//! They configure in a scratch directory, but a project may put a `SOURCE_DIR` in its own tree.
//! If what is there will not do, it is moved aside for the run and then put back.

use std::fs;
use std::path::{Path, PathBuf};
use std::sync::Mutex;
use std::time::{Duration, SystemTime};

use larder_core::{Level, PackageName, Result};

use super::record_files::RecordFiles;
use super::removal::{self, Placement, Removal};
use crate::build_dir::State;
use crate::context::{Context, Purpose};
use crate::process::child::{self, CleanUp};
use crate::process::descendants;
use crate::sync::hold;

/// A new directory gets its time from a clock that lags by up to this much.
const CLOCK_LAG: Duration = Duration::from_millis(10);

pub(super) struct Loans {
    start: SystemTime,
    loans: Mutex<Vec<Loan>>,
    /// The empty directories that CMake has made outside the scratch directory, innermost first.
    made_by_cmake: Mutex<Vec<PathBuf>>,
}

struct Loan {
    name: PackageName,
    state: State,
    path: PathBuf,
    placement: Placement,
    /// Where the owner's files are meanwhile. If larder is killed, they stay there.
    saved: Option<PathBuf>,
    /// The path and those of its parents that did not exist, innermost first.
    missing: Vec<PathBuf>,
    _clean_up: CleanUp,
}

/// A path whose files a run of this project has moved aside, and where they went. The store keeps
/// the list, so that later runs know of it if that one is killed.
type Moved = (PathBuf, PathBuf);

fn moved_so_far(cx: &Context) -> Vec<Moved> {
    cx.run.project.store.recall(&("loans 1", &cx.run.project.directory)).unwrap_or_default()
}

fn change_moved(cx: &Context, change: impl FnOnce(&mut Vec<Moved>)) {
    let mut moved = moved_so_far(cx);
    change(&mut moved);
    cx.run.project.store.remember(&("loans 1", &cx.run.project.directory), &moved);
}

/// Warns of each directory that an earlier `lock` or `update` did not put back.
pub(super) fn warn_of_unreturned(cx: &Context) {
    let (left, gone): (Vec<_>, Vec<_>) =
        moved_so_far(cx).into_iter().partition(|(_, saved)| saved.symlink_metadata().is_ok());
    if !gone.is_empty() {
        change_moved(cx, |moved| moved.retain(|it| !gone.contains(it)));
    }
    for (path, saved) in left {
        let [path, saved] = [&path, &saved].map(|path| cx.run.project.shown(path));
        let text = format!(
            "`larder lock` or `update` moved {path} to {saved}, and has not put it back\n\n\
             hint: if that command was killed, move {saved} back, or to another name"
        );
        cx.diagnostics.say(Level::Warning, &text);
    }
}

impl Loans {
    pub fn new() -> Self {
        Self { start: SystemTime::now(), loans: Mutex::default(), made_by_cmake: Mutex::default() }
    }

    /// CMake makes an ExternalProject's `SOURCE_DIR` before larder hears of it. This notes such a
    /// directory and its new parents, so that they do not outlast the run.
    pub fn note_declared(&self, cx: &Context, path: &Path) {
        let is_new = |directory: &&Path| {
            let created = directory.symlink_metadata().and_then(|found| found.created());
            created.is_ok_and(|time| time + CLOCK_LAG >= self.start)
        };
        if self.is_needed(cx, path) {
            hold(&self.made_by_cmake)
                .extend(path.ancestors().take_while(is_new).map(Path::to_owned));
        }
    }

    pub fn has(&self, path: &Path) -> bool {
        hold(&self.loans).iter().any(|loan| loan.path == path)
    }

    /// Whether this run has to borrow the path before it changes anything there.
    pub fn is_needed(&self, cx: &Context, path: &Path) -> bool {
        cx.run.purpose == Purpose::Lock
            && !path.starts_with(cx.run.state.build())
            && !self.has(path)
    }

    pub fn take(&self, removal: &Removal<'_>, state: &State) -> Result<()> {
        let &Removal { cx, name, path, placement, .. } = removal;
        let _clean_up = CleanUp::begin();
        descendants::keep_track();
        let is_missing = |path: &&Path| path.symlink_metadata().is_err();
        let missing: Vec<_> = path.ancestors().take_while(is_missing).map(Path::to_owned).collect();
        let is_empty = fs::read_dir(path).is_ok_and(|mut entries| entries.next().is_none());
        let saved = (missing.is_empty() && !is_empty).then(|| removal::unused_name(path));
        if let Some(saved) = &saved {
            let [from, to] = [path, saved].map(|path| cx.run.project.shown(path));
            cx.diagnostics.say(Level::Note, &format!("{from} is at {to} until this command ends"));
            change_moved(cx, |moved| moved.push((path.to_owned(), saved.clone())));
            removal::move_away(path, saved, placement)?;
        }
        let placement = if is_empty { Placement::InPlace } else { placement };
        let (name, state, path) = (name.clone(), state.clone(), path.to_owned());
        hold(&self.loans).push(Loan { name, state, path, placement, saved, missing, _clean_up });
        Ok(())
    }

    /// Ends the programs that could still write to a borrowed directory. A run that ends by itself
    /// leaves only daemons, such as a compiler cache, and those stay.
    pub fn end_users(&self) {
        if !hold(&self.loans).is_empty() && child::is_cut_short() {
            descendants::end();
        }
    }

    /// No thread and no program may be at work in the directories any more.
    pub fn return_all(&self, cx: &Context) {
        let loans = std::mem::take(&mut *hold(&self.loans));
        for loan in loans.iter().rev() {
            if let Err(error) = loan.give_back(cx) {
                let error = error.context(format_args!("cannot put {} back", loan.path.display()));
                cx.diagnostics.say(Level::Warning, &error.to_string());
            }
        }
        remove_empty(&hold(&self.made_by_cmake));
    }
}

impl Loan {
    fn give_back(&self, cx: &Context) -> Result<()> {
        let Self { name, state, path, placement, .. } = self;
        // The project may have noted that its cache is filled, and would not fill it again.
        let is_cache = !path.starts_with(&cx.run.project.directory)
            || !state.build().starts_with(cx.run.state.build());
        if is_cache && self.saved.is_none() {
            return Ok(());
        }
        let files = RecordFiles { store: &cx.run.project.store, state, path };
        let placement = if self.saved.as_ref().is_some_and(|saved| saved.is_symlink()) {
            Placement::Whole
        } else {
            *placement
        };
        Removal { cx, name, path, placement, attic: None }.clear(files.load())?;
        remove_empty(&self.missing);
        let Some(saved) = &self.saved else { return Ok(()) };
        removal::move_in(saved, path)?;
        change_moved(cx, |moved| moved.retain(|(_, other)| other != saved));
        Ok(())
    }
}

fn remove_empty(directories: &[PathBuf]) {
    for directory in directories {
        // One that is not empty has been used for something else too, and stays.
        let _ = fs::remove_dir(directory);
    }
}
