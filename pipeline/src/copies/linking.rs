//! Puts a link to a shared tree in the place of a build's own copy.

use std::fs;
use std::path::{Path, PathBuf};

use larder_core::{Error, ErrorKind, IoContext, Pin, Result, Sha256, Store, files};

use super::condition::Condition;
use super::record::{Record, Stage};
use super::shared::{Finding, SharedTree, keep_builds_correct};
use super::source_copy::SourceCopy;
use super::{gate, originals, scan};
use crate::patching::PatchFile;

/// A copy that the settings want shared, and whose declaration allows it.
pub(crate) struct Linking<'a> {
    pub copy: SourceCopy<'a>,
    /// The digest of the `PATCH_COMMAND` and the project's patches.
    pub patch: Option<Sha256>,
    pub patches: &'a [PatchFile],
    /// A command may write its own directory's path, or anything else, into the files. So it runs
    /// for each build directory, and those share a tree in which it has left the same files.
    pub has_command: bool,
}

/// What CMake has to know of a shared copy.
pub(crate) struct Shared {
    /// The path that stands for its `SOURCE_DIR`.
    pub source: PathBuf,
    /// The file that is removed, or made anew, with its tree.
    pub mark: PathBuf,
    /// The store's directory in which git's search for a repository must end.
    pub shelf: PathBuf,
}

impl Linking<'_> {
    /// Links the copy's path, if that needs no patching. Returns `false` if the path is to get a
    /// private copy, or to keep one.
    pub fn link(&self, pin: &Pin) -> Result<bool> {
        let SourceCopy { copies, path, .. } = self.copy;
        let (sharing, patch) = (&copies.sharing, self.patch.as_ref());
        let _turn = self.copy.files().lock(&copies.cx)?;
        if copies.watcher.is_linked(path, pin, patch) {
            return Ok(true);
        }
        let earlier = self.copy.files().load_heading();
        if earlier.is_none() && scan::is_vacant(path) {
            copies.note_first_copy(path);
        }
        let old = self.copy.look();
        let is_worked_in = |it: &Condition| it.is_ready(pin, patch) && !it.is_untouched();
        if self.has_command || old.as_ref().is_some_and(|(_, it)| is_worked_in(it)) {
            return Ok(false);
        }
        let tree = self.tree(pin, patch);
        let was_linked = earlier.as_ref().and_then(SharedTree::in_record).as_ref() == Some(&tree);
        let is_refused = || !was_linked && sharing.is_refused(&tree);
        if sharing.is_barred(path) || is_refused() {
            return Ok(false);
        }
        let stage = match self.patch.clone() {
            Some(declared) => Stage::Patched { declared, line: Sha256::of(""), inputs: Vec::new() },
            None => Stage::Clean,
        };
        let mut record = Record::new(Some(pin.clone()), stage, path, Default::default());
        record.patches = self.patches.iter().map(|file| file.sha256.clone()).collect();
        let create = || {
            let fill = |draft: &Path| copies.make(self.copy.fetch, pin, draft);
            // Another build may have found a write while this one waited for the tree.
            if patch.is_some() || is_refused() {
                Ok(false)
            } else {
                self.or_refuse(&tree, tree.create(self.store(), fill))
            }
        };
        let is_same_history = was_linked || copies.is_first_copy(path);
        // An interrupted run waits for a turn, and must not wait for a download.
        if patch.is_none() && !tree.directory().exists() {
            copies.pins.fetch_unless_stored(self.copy.fetch, pin)?;
        }
        let _change = copies.turns.take()?;
        self.switch(&tree, record, old.map(|(record, _)| record), is_same_history, create)
    }

    /// Gives up a private copy that has just been patched, for a tree of the same files.
    pub fn share_patched(&self, pin: &Pin) -> Result<()> {
        let SourceCopy { copies, path, .. } = self.copy;
        let _turn = self.copy.take_turn()?;
        let Some((old, condition)) = self.copy.look() else { return Ok(()) };
        if !condition.is_ready(pin, self.patch.as_ref()) || !condition.is_untouched() {
            return Ok(());
        }
        let contents = self.has_command.then(|| old.manifest.digest());
        let tree = self.tree(pin, contents.as_ref().or(self.patch.as_ref()));
        if copies.sharing.is_barred(path) || copies.sharing.is_refused(&tree) {
            return Ok(());
        }
        let create = || {
            let is_made =
                self.or_refuse(&tree, tree.create_from(self.store(), path, &old.manifest))?;
            if is_made {
                originals::hand_on(self.copy.state.directory(), tree.directory(), &old.manifest);
            }
            Ok(is_made)
        };
        let record = Record { manifest: Default::default(), ..old.clone() };
        let is_linked =
            self.switch(&tree, record, Some(old.clone()), copies.is_first_copy(path), create)?;
        if !is_linked && scan::is_vacant(path) {
            return Err(Error::failed(format_args!(
                "the copy of `{}` could not be moved to the store",
                self.copy.fetch.name
            ))
            .hint("run the command again, or set `copy = \"private\"`"));
        }
        Ok(())
    }

    /// Makes the tree of a pin without patches, so that a later step has only to link it.
    pub fn prepare(&self, pin: &Pin) -> Result<Option<Shared>> {
        let (copies, tree) = (self.copy.copies, self.tree(pin, None));
        let _turn = copies.sharing.lock(&tree)?;
        if !tree.directory().exists() && !copies.sharing.is_refused(&tree) {
            let fill = |draft: &Path| copies.make(self.copy.fetch, pin, draft);
            self.or_refuse(&tree, tree.create(self.store(), fill))?;
        }
        if !tree.mark().exists() {
            return Ok(None);
        }
        gate::open(self.copy.path)?;
        Ok(Some(self.describe(&tree)))
    }

    /// `None` unless the path is a link.
    pub fn shared(&self) -> Option<Shared> {
        SharedTree::behind(self.copy.path).map(|tree| self.describe(&tree))
    }

    fn describe(&self, tree: &SharedTree) -> Shared {
        let source = gate::path_through(self.copy.path);
        Shared { source, mark: tree.mark(), shelf: SharedTree::shelf(self.store()) }
    }

    /// Links the path to the tree, which `create` makes if it is missing. `is_same_history` is
    /// whether the build can have made nothing from other files at this path.
    fn switch(
        &self,
        tree: &SharedTree,
        mut record: Record,
        old: Option<Record>,
        is_same_history: bool,
        create: impl FnOnce() -> Result<bool>,
    ) -> Result<bool> {
        let SourceCopy { copies, path, fetch, .. } = self.copy;
        copies.sharing.part_with(path, Some(tree));
        let _turn = copies.sharing.lock(tree)?;
        // The note shows, before the old copy is given up, that the store can be written to.
        let noted =
            |is_ready| if is_ready { tree.note_link(path).map(|()| true) } else { Ok(false) };
        match self.make_ready(tree, is_same_history, create).and_then(noted) {
            Ok(true) => {}
            // A store that cannot be written still serves private copies.
            Err(error) if error.kind() == ErrorKind::Io => {
                tracing::info!("`{}` gets a private copy: {}", fetch.name, error.message());
                return Ok(false);
            }
            other => return other,
        }
        tracing::info!("linking {} to {}", path.display(), tree.files().display());
        self.copy.make_room(old)?;
        copies.sharing.enter(path, tree)?;
        if let Some(known) = self.patch.as_ref().and_then(|_| tree.load()) {
            originals::hand_on(tree.directory(), self.copy.state.directory(), &known.manifest);
        }
        (record.shared, record.identity) = (Some(tree.files()), tree.identity());
        self.copy.files().save(&mut record)?;
        // An ExternalProject's directory has only been emptied.
        if path.is_dir() {
            fs::remove_dir(path).at("remove", path)?;
        }
        let parent = path.parent().unwrap_or(path);
        fs::create_dir_all(parent)
            .and_then(|()| files::symlink(tree.files(), path))
            .at("create", path)?;
        gate::open(path)?;
        copies.watcher.note_condition(path, Condition::unchanged(&record));
        copies.watcher.activate(path);
        Ok(true)
    }

    fn make_ready(
        &self,
        tree: &SharedTree,
        is_same_history: bool,
        create: impl FnOnce() -> Result<bool>,
    ) -> Result<bool> {
        let sharing = &self.copy.copies.sharing;
        if is_same_history && sharing.check_once(tree) {
            return Ok(true);
        }
        match tree.examine() {
            Finding::Intact(_) if is_same_history => Ok(true),
            Finding::Intact(known) => {
                keep_builds_correct(tree, known, self.copy.path).map(|()| true)
            }
            // The build that is running finds the write, and may be able to keep it.
            Finding::Changed(..) if tree.is_used_by_another(self.copy.path) => Ok(false),
            finding => {
                sharing.retire(tree, &self.copy.fetch.name, &finding).and_then(|()| create())
            }
        }
    }

    fn or_refuse(&self, tree: &SharedTree, is_made: Result<bool>) -> Result<bool> {
        if is_made == Ok(false) {
            let name = &self.copy.fetch.name;
            tracing::info!(
                "`{name}` is not shared, since it is empty or has a link that leaves it"
            );
            self.copy.copies.sharing.refuse(tree);
        }
        is_made
    }

    fn tree(&self, pin: &Pin, changes: Option<&Sha256>) -> SharedTree {
        SharedTree::of(self.store(), self.copy.fetch, pin, changes, self.copy.path)
    }

    fn store(&self) -> &Store {
        &self.copy.copies.cx.run.project.store
    }
}
