//! All that one run needs to make copies and to keep track of them.

use std::collections::BTreeSet;
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex};

use larder_core::{ErrorKind, Level, LogFailure, PackageName, Pin, Result, files};
use tempfile::TempDir;

use super::fill;
use super::head_start::HeadStart;
use super::loans::{self, Loans};
use super::manifest::Manifest;
use super::shared::{SharedTree, Sharing};
use super::staging::Staging;
use super::turns::Turns;
use super::watcher::{Scope, Watcher};
use crate::context::{Context, Purpose, Work};
use crate::pinning::{Fetch, Pins};
use crate::sync::hold;

/// A git copy rests on this many of the store's files, and damage shows in one at a time.
const MOST_REPAIRS: usize = 3;

pub(crate) struct Copies {
    pub(super) cx: Arc<Context>,
    pub(super) pins: Arc<Pins>,
    staging: Staging,
    /// For the copies that are to become shared trees, and its directory in the store.
    store_staging: (Staging, Mutex<Option<TempDir>>),
    pub(super) sharing: Arc<Sharing>,
    /// The paths at which this build directory had nothing before this run.
    first_copies: Mutex<BTreeSet<PathBuf>>,
    pub watcher: Watcher,
    pub(super) loans: Loans,
    pub(super) turns: Turns,
    head_start: HeadStart,
}

impl Copies {
    pub fn new(cx: Arc<Context>, pins: Arc<Pins>) -> Self {
        let sharing = Arc::new(Sharing::new(cx.clone()));
        Self {
            watcher: Watcher::new(cx.clone(), sharing.clone()),
            cx,
            pins,
            staging: Staging::default(),
            store_staging: Default::default(),
            sharing,
            first_copies: Mutex::default(),
            loans: Loans::new(),
            turns: Turns::default(),
            head_start: HeadStart::default(),
        }
    }

    /// Gets ready for [`Self::stage`].
    pub fn open_staging(&self) -> Result<()> {
        if self.sharing.is_ever_chosen() {
            let (staging, directory) = &self.store_staging;
            let opened =
                self.cx.run.project.store.scratch_directory().and_then(|scratch| {
                    staging.open(scratch.path().join("staged")).map(|()| scratch)
                });
            *hold(directory) = opened.or_log("make shared trees ahead");
        }
        self.staging.open(self.cx.run.state.path("staged"))
    }

    /// Makes a copy, or checks a shared tree, ahead of the request for it.
    pub fn stage(&self, fetch: &Fetch, pin: &Pin) {
        if fetch.is_one_file() {
            return;
        }
        let mut staging = &self.staging;
        if self.wants_sharing(&fetch.name) {
            let patches = self.cx.changes.patches(&fetch.name).unwrap_or_default();
            let patch =
                patches.iter().fold(None, |so_far, it| Some(it.digest_after(so_far.as_ref())));
            let store = &self.cx.run.project.store;
            let trees = SharedTree::all_of(store, fetch, pin, patch.as_ref());
            for tree in &trees {
                self.sharing.check_once(tree);
            }
            if !trees.is_empty() {
                return;
            }
            let unnamed = SharedTree::of(store, fetch, pin, None, Path::new(""));
            if patch.is_none() && !self.sharing.is_refused(&unnamed) {
                staging = &self.store_staging.0;
            }
        }
        staging.stage(fetch, pin, |path| self.fill(fetch, pin, path));
    }

    /// Whether the settings ask for a shared copy of the package.
    pub fn wants_sharing(&self, name: &PackageName) -> bool {
        self.sharing.is_chosen(name)
    }

    /// Promises to run each program again after which [`Self::take_disturbance`] is true.
    pub fn promise_repeats(&self) {
        self.sharing.promise_repeats();
    }

    /// Whether a shared tree has changed under the last program.
    pub fn take_disturbance(&self) -> bool {
        self.sharing.take_disturbance()
    }

    pub(super) fn note_first_copy(&self, path: &Path) {
        hold(&self.first_copies).insert(path.to_owned());
    }

    pub(super) fn is_first_copy(&self, path: &Path) -> bool {
        hold(&self.first_copies).contains(path)
    }

    /// Makes a copy without a record, at a path that is larder's own.
    pub fn make_unrecorded(&self, fetch: &Fetch, pin: &Pin, path: &Path) -> Result<()> {
        self.make(fetch, pin, path).map(drop)
    }

    /// Looks at what earlier runs have left, before a configure or a build.
    pub fn begin(&self) {
        loans::warn_of_unreturned(&self.cx);
        self.watcher.begin(Scope::All);
    }

    /// Does [`Self::begin`] and then `next` in the background, and gives the file that is locked
    /// until both have ended. With `None` it has done neither.
    pub fn begin_ahead(self: &Arc<Self>, next: impl FnOnce() + Send + 'static) -> Option<PathBuf> {
        // A configure that larder did not start cannot be repeated.
        if self.cx.run.purpose == Purpose::Attached && !self.watcher.links().is_empty() {
            return None;
        }
        let copies = self.clone();
        self.head_start.begin(self.cx.directory.path(), move || {
            let links = copies.watcher.links();
            loans::warn_of_unreturned(&copies.cx);
            copies.watcher.begin(Scope::Ahead);
            for used in links.iter().filter(|used| !used.path.is_symlink()) {
                copies.sharing.note_loss_under_cmake(&used.name);
            }
            next();
        })
    }

    pub fn finish_look(&self) {
        self.head_start.wait();
    }

    /// Notes the `SOURCE_DIR` that CMake has just made for an ExternalProject.
    pub fn note_declared(&self, source: &Path) {
        self.loans.note_declared(&self.cx, source);
    }

    /// Waits for the changes to copies that are under way, and allows no further one.
    pub fn stop_changes(&self) {
        self.turns.close();
        self.loans.end_users();
    }

    /// Removes the copies that were made in vain, and puts back what `lock` has borrowed.
    pub fn close(&self) {
        self.stop_changes();
        self.finish_look();
        self.staging.close();
        self.store_staging.0.close();
        hold(&self.store_staging.1).take();
        self.sharing.close();
        self.loans.return_all(&self.cx);
    }

    /// Makes a copy at `draft`, a path that is larder's own. It fetches again what turns out to be
    /// damaged in the store.
    pub(super) fn make(&self, fetch: &Fetch, pin: &Pin, draft: &Path) -> Result<Manifest> {
        files::remove(draft)?;
        self.pins.fetch_unless_stored(fetch, pin)?;
        let staged = [&self.staging, &self.store_staging.0].map(|it| it.take(fetch, pin));
        if let Some((staged, manifest)) = staged.into_iter().flatten().next()
            && std::fs::rename(staged, draft).is_ok()
        {
            return Ok(manifest);
        }
        for _ in 0..MOST_REPAIRS {
            match self.fill(fetch, pin, draft) {
                Err(error) if matches!(error.kind(), ErrorKind::Damaged | ErrorKind::Missing) => {
                    files::remove(draft)?;
                    let fetched = self.pins.fetch_again(fetch, pin);
                    fetched.map_err(|failure| failure.detail(error.message()))?;
                    let text = format!("`{}` was fetched again: {}", fetch.name, error.message());
                    self.cx.diagnostics.say(Level::Note, &text);
                }
                outcome => return outcome,
            }
        }
        self.fill(fetch, pin, draft)
    }

    fn fill(&self, fetch: &Fetch, pin: &Pin, path: &Path) -> Result<Manifest> {
        let fill = || fill::fill(&self.cx.run.project.store, fetch, pin, path);
        self.cx.timings.measure(Work::Copy, fetch.name.as_str(), fill)
    }
}
