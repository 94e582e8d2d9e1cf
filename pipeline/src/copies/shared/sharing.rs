//! The shared trees that one run uses, and what becomes of one that was written to.
//!
//! | The write came | The tree |
//! |---|---|
//! | While the dependency's code ran, and no other build was using the tree | Becomes this build's private copy |
//! | At any other time | Is moved aside in the store, with a warning |
//!
//! Either way the other links then lead nowhere, and their builds get a new tree. A run whose tree
//! went in the middle of it has been *disturbed*: it is repeated with a private copy, or it fails.

use std::collections::{BTreeMap, BTreeSet};
use std::fs::{self, File};
use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex};

use larder_core::{
    Error, IoContext, Level, LogFailure, PackageName, Result, StoreLock, files, text,
};

use super::choice::Choice;
use super::times;
use super::tree::{Finding, SharedTree};
use crate::context::{Context, Purpose};
use crate::copies::manifest::Manifest;
use crate::copies::record::{Identity, Record};
use crate::copies::record_files::RecordFiles;
use crate::copies::{gate, removal, scan};
use crate::sync::{self, OnceMap, hold};

const MOST_CHANGES_SHOWN: usize = 5;

pub(in crate::copies) struct Sharing {
    cx: Arc<Context>,
    choice: Option<Choice>,
    /// By the path of the link.
    held: Mutex<BTreeMap<PathBuf, Held>>,
    checked_ahead: OnceMap<Option<Identity>>,
    /// The paths that get a private copy for the rest of the run.
    barred: Mutex<BTreeSet<PathBuf>>,
    may_repeat: AtomicBool,
    is_disturbed: AtomicBool,
}

struct Held {
    tree: SharedTree,
    identity: Identity,
    _note: Option<File>,
}

/// What a look at a link has left at its path.
pub(in crate::copies) enum Sight {
    Intact,
    Gone,
    /// A private copy, whose record is saved. Its changes have not been looked at.
    TakenOver,
}

impl Sharing {
    pub fn new(cx: Arc<Context>) -> Self {
        let (held, checked_ahead, barred, may_repeat, is_disturbed) = Default::default();
        let choice = Choice::read(&cx.run);
        Self { cx, choice, held, checked_ahead, barred, may_repeat, is_disturbed }
    }

    pub fn is_ever_chosen(&self) -> bool {
        self.choice.is_some()
    }

    pub fn is_chosen(&self, name: &PackageName) -> bool {
        self.choice.as_ref().is_some_and(|choice| choice.includes(name))
    }

    pub fn is_barred(&self, link: &Path) -> bool {
        hold(&self.barred).contains(link)
    }

    /// Whether the store remembers that these files did not work as a shared tree.
    pub fn is_refused(&self, tree: &SharedTree) -> bool {
        self.cx.run.project.store.recall(&refusal(tree)).unwrap_or(false)
    }

    pub fn refuse(&self, tree: &SharedTree) {
        self.cx.run.project.store.remember(&refusal(tree), &true);
    }

    /// Whether the tree was intact when this run first asked, and is still the same one.
    pub fn check_once(&self, tree: &SharedTree) -> bool {
        let checked = self.checked_ahead.get(&tree.directory(), || Ok(tree.check_quickly()));
        checked.is_ok_and(|identity| identity == Some(tree.identity()))
    }

    pub fn lock(&self, tree: &SharedTree) -> Result<StoreLock> {
        tree.lock(&self.cx.run.project.store, &**self.cx.diagnostics.reporter())
    }

    /// Notes that the run uses `link`, which leads to the tree or is about to.
    pub fn enter(&self, link: &Path, tree: &SharedTree) -> Result<()> {
        let (note, outcome) = match tree.users().enter(link) {
            Ok(note) => (Some(note), Ok(())),
            Err(error) => (None, Err(error)),
        };
        tree.note_use();
        let held = Held { tree: tree.clone(), identity: tree.identity(), _note: note };
        hold(&self.held).insert(link.to_owned(), held);
        outcome
    }

    /// Prepares for a link's being replaced by something other than `next`.
    pub fn part_with(&self, link: &Path, next: Option<&SharedTree>) {
        let old = SharedTree::behind(link).filter(|old| Some(old) != next);
        if let Some(old) = old.filter(|old| times::may_be_known_by_real_path(old, link)) {
            let renewed = self.lock(&old).and_then(|_turn| times::renew_all(&old));
            renewed.or_log("give a shared tree new times");
        }
    }

    pub fn leave(&self, link: &Path) {
        hold(&self.held).remove(link);
    }

    pub fn is_held(&self, link: &Path) -> bool {
        hold(&self.held).contains_key(link)
    }

    /// Checks the tree behind a link. The caller holds the copy's lock. `is_active` is whether the
    /// dependency's own code has run since the last look.
    pub fn look(
        &self,
        files: &RecordFiles<'_>,
        name: &PackageName,
        record: &Record,
        is_active: bool,
    ) -> Result<Sight> {
        let link = files.path;
        let shelf = SharedTree::shelf(files.store);
        let tree = SharedTree::behind(link).filter(|tree| {
            SharedTree::in_record(record).as_ref() == Some(tree)
                && tree.directory().starts_with(&shelf)
        });
        let Some(tree) = tree else { return self.drop_link(link) };
        let known = hold(&self.held).get(link).map(|held| held.identity.clone());
        // Under plain `ninja`, one of the dependency's commands may be at work beside this one.
        let is_command = self.cx.run.purpose == Purpose::Attached && self.cx.phase.is_building();
        let is_beside_own = is_command && known.is_none() && tree.users().is_in_use(link);
        if known.is_none() {
            gate::open(link)?;
            self.enter(link, &tree).or_log("note the use of a shared tree");
        }
        let is_same = |identity| known.as_ref().is_none_or(|known| *known == identity);
        if tree.check_quickly().is_some_and(is_same) {
            return Ok(Sight::Intact);
        }

        let _turn = self.lock(&tree)?;
        let (finding, is_same) = (tree.examine(), is_same(tree.identity()));
        match finding {
            Finding::Intact(_) if is_same => return Ok(Sight::Intact),
            Finding::Intact(_) => {}
            Finding::Changed(..) if is_beside_own => return Ok(Sight::Intact),
            // The build that is running finds the write, and may be able to keep it.
            Finding::Changed(..) if known.is_none() && tree.is_used_by_another(link) => {}
            Finding::Changed(changed, changes) if known.is_some() && is_same && is_active => {
                self.refuse(&tree);
                if !tree.is_used_by_another(link) && tree.strays().is_empty() {
                    self.leave(link);
                    take_over(files, &tree, record.clone(), changed.manifest)?;
                    let text = format!(
                        "`{name}` writes into its sources, so each build directory gets its own copy"
                    );
                    self.cx.diagnostics.say(Level::Note, &text);
                    return Ok(Sight::TakenOver);
                }
                self.retire(&tree, name, &Finding::Changed(changed, changes))?;
            }
            finding => self.retire(&tree, name, &finding)?,
        }
        if known.is_some() {
            self.disturb(link, name);
        }
        self.drop_link(link)
    }

    /// Takes a tree that is not intact out of its place. The caller holds its lock.
    pub fn retire(&self, tree: &SharedTree, name: &PackageName, finding: &Finding) -> Result<()> {
        let mut text = match finding {
            Finding::Missing | Finding::Intact(_) => return tree.delete(),
            Finding::Changed(..) => format!("the shared copy of `{name}` was written to"),
            Finding::Unknown => format!("the shared copy of `{name}` has lost its record"),
        };
        if finding.has_work() {
            text += &format!(", and was moved to {}", tree.save_aside()?.display());
        } else {
            tree.delete()?;
        }
        if let Finding::Changed(_, changes) = finding {
            for change in changes.iter().take(MOST_CHANGES_SHOWN) {
                let file = scan::locate(Path::new(""), &change.path);
                text += &format!("\n  {:<8} {}", change.verb(), file.display());
            }
            if let Some(more @ 1..) = changes.len().checked_sub(MOST_CHANGES_SHOWN) {
                text += &format!("\n  and {}", text::count(more, "more file"));
            }
        }
        text += &format!(
            "\n  builds get the locked files again\n\n\
             hint: to work on `{name}`, have `copy = \"private\"` under [package.{name}], and configure"
        );
        if finding.has_work() {
            text +=
                "\nhint: to get your edits back, then copy those files into its source directory";
        }
        self.cx.diagnostics.say(Level::Warning, &text);
        Ok(())
    }

    pub fn promise_repeats(&self) {
        self.may_repeat.store(true, Ordering::SeqCst);
    }

    /// Has the configure repeated, since a tree that was not intact has gone while CMake started.
    /// CMake may have read it through a path in its cache.
    pub fn note_loss_under_cmake(&self, name: &PackageName) {
        self.is_disturbed.store(true, Ordering::SeqCst);
        let text = format!("CMake had started with the old copy of `{name}`, so it will run twice");
        self.cx.diagnostics.say(Level::Note, &text);
    }

    pub fn take_disturbance(&self) -> bool {
        self.is_disturbed.swap(false, Ordering::SeqCst)
    }

    /// Makes the trees read-only that have come through their first run unchanged.
    pub fn close(&self) {
        let held = std::mem::take(&mut *hold(&self.held));
        let trees = held.values().map(|held| &held.tree).filter(|tree| !tree.is_sealed());
        sync::for_each_in_parallel(&Vec::from_iter(trees), |tree| {
            self.lock(tree).and_then(|_turn| tree.seal()).or_log("make a shared tree read-only");
        });
    }

    fn disturb(&self, link: &Path, name: &PackageName) {
        hold(&self.barred).insert(link.to_owned());
        let problem = format!("the shared copy of `{name}` changed during this run");
        if self.may_repeat.load(Ordering::SeqCst) {
            self.is_disturbed.store(true, Ordering::SeqCst);
            let text = format!("{problem}, so larder tries again with a private one");
            self.cx.diagnostics.say(Level::Note, &text);
        } else {
            let error = Error::failed(problem).detail("what was made from it may be wrong");
            self.cx.diagnostics.fail(error.hint("run the command again"));
        }
    }

    /// A link to another store's tree stays until it is replaced, for the sake of its times.
    fn drop_link(&self, link: &Path) -> Result<Sight> {
        let was_held = hold(&self.held).remove(link).is_some();
        if SharedTree::behind(link).is_some() && (was_held || !link.exists()) {
            gate::remove_link(link)?;
        }
        Ok(Sight::Gone)
    }
}

/// Makes a tree, with whatever was written to it, the private copy at a link's path. The caller
/// holds the tree's lock.
pub(in crate::copies) fn take_over(
    files: &RecordFiles<'_>,
    tree: &SharedTree,
    linked: Record,
    manifest: Manifest,
) -> Result<Record> {
    let draft = removal::beside(files.path, "new");
    files::remove(&draft)?;
    tree.move_out(&draft)?;
    let mut record = Record { shared: None, identity: Identity::of(&draft), manifest, ..linked };
    files.save(&mut record)?;
    gate::remove_link(files.path)?;
    fs::rename(&draft, files.path).at("create", files.path)?;
    Ok(record)
}

fn refusal(tree: &SharedTree) -> (&'static str, String) {
    ("not shared 1", tree.key_of_files())
}
