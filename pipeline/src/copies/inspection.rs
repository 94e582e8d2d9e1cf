//! A build directory's copies as they are now, for commands that run no build.

use std::collections::HashSet;
use std::path::{Path, PathBuf};

use larder_core::{Error, IoContext, PackageName, Pin, Result, Sha256, Silent, Store, files};

use super::condition::{Condition, Presence};
use super::manifest::{Author, Change, ChangeKind};
use super::record::{Identity, Record, Stage};
use super::record_files::RecordFiles;
use super::scan::Kind;
use super::shared::{self, SharedTree};
use super::usage::Usage;
use super::{originals, scan};
use crate::build_dir::State;
use crate::patching::{File, FileChange, Mode, PatchFile};

pub(crate) struct InspectedCopy {
    pub name: PackageName,
    pub path: PathBuf,
    state: State,
    record: Record,
    edits: Vec<Change>,
}

/// The names and paths of the copies that a build directory and its sub-builds use, made or not.
pub(crate) fn declared_copies(top: &State) -> Vec<(State, PackageName, PathBuf)> {
    let nested = Usage::load(top).nested.into_iter().map(State::at);
    let mut seen = HashSet::new();
    let mut copies = Vec::new();
    for state in [top.clone()].into_iter().chain(nested) {
        let new = Usage::load(&state).copies.into_iter().filter(|it| seen.insert(it.path.clone()));
        copies.extend(new.map(|used| (state.clone(), used.name, used.path)));
    }
    copies
}

/// The shared trees that this copy was a link to, and that were moved aside.
pub(crate) fn saved_trees(store: &Store, path: &Path) -> Vec<PathBuf> {
    SharedTree::saved_for(store, path)
}

impl InspectedCopy {
    /// `None` for a copy that is not there or not finished. It changes nothing.
    pub fn read(store: &Store, (state, name, path): (State, PackageName, PathBuf)) -> Option<Self> {
        let mut record = RecordFiles { store, state: &state, path: &path }.load()?;
        let mut span = Usage::load(&state).spans.remove(&path);
        if SharedTree::in_record(&record) != SharedTree::behind(&path) {
            return None;
        } else if let Some(tree) = SharedTree::behind(&path) {
            (record.manifest, record.identity) = (tree.load()?.manifest, Identity::of(&path));
            span = None;
        }
        let is_own = |change: &Change| span.as_ref().is_some_and(|span| span.covers(change));
        let changes = record.manifest.absorb(&path, Author::Package, is_own);
        let condition = Condition::new(&record, &path, changes);
        let edits = condition.edits().cloned().collect();
        let is_there = condition.presence == Presence::Present && record.stage != Stage::Unfinished;
        is_there.then_some(Self { name, path, state, record, edits })
    }

    pub fn pin(&self) -> Option<&Pin> {
        self.record.pin.as_ref()
    }

    /// The digests of the project's patches that it has had.
    pub fn patches(&self) -> &[Sha256] {
        &self.record.patches
    }

    /// Each file that a person has `added`, `changed` or `removed`, with that word.
    pub fn edits(&self) -> impl Iterator<Item = (&'static str, PathBuf)> {
        self.edits.iter().map(|edit| (edit.verb(), scan::locate(&self.path, &edit.path)))
    }

    /// The edited files that the dependency generates itself, which a patch cannot change.
    pub fn generated_edits(&self) -> Vec<PathBuf> {
        let generated = self.edits.iter().filter(|edit| !self.is_patchable(edit));
        generated.map(|edit| scan::locate(&self.path, &edit.path)).collect()
    }

    /// The other edits, with each file's bytes before and after.
    pub fn changes(&self, store: &Store) -> Result<Vec<FileChange>> {
        let edits = Vec::from_iter(self.edits.iter().filter(|edit| self.is_patchable(edit)));
        if edits.is_empty() {
            return Ok(Vec::new());
        }
        let paths = edits.iter().map(|edit| edit.path.as_slice()).collect();
        let originals = originals::find(store, &self.record, &paths)?;
        let change = |edit: &Change| {
            let place = scan::locate(&self.path, &edit.path);
            let old = self.record.manifest.original(&edit.path).map(|(kind, fingerprint)| {
                let bytes = originals.get(&fingerprint).cloned().ok_or_else(|| {
                    Error::failed(format_args!("what {} held before is not kept", place.display()))
                        .hint("move the copy away, build, and make the edit in the new copy")
                })?;
                Ok(File { mode: mode_of(kind, &place)?, bytes })
            });
            let new = edit.stat.map(|_| {
                let kind = Kind::of(&place.symlink_metadata().at("read", &place)?);
                Ok(File { mode: mode_of(kind, &place)?, bytes: originals::read(&place)? })
            });
            // A copy that is one file is patched by its name.
            let name = || files::bytes_from_name(place.file_name().unwrap_or_default());
            let path = if edit.path.is_empty() { name() } else { edit.path.clone() };
            let [old, new]: [Result<_>; 2] = [old.transpose(), new.transpose()];
            Ok(FileChange { path, old: old?, new: new? })
        };
        edits.into_iter().map(change).collect()
    }

    /// Records that the copy has had `patch`, which holds its [changes](Self::changes). A build
    /// then uses it as it is. A file that was edited again meanwhile stays an edit.
    pub fn adopt(mut self, store: &Store, patch: &PatchFile) -> Result<()> {
        if let Some(tree) = SharedTree::in_record(&self.record) {
            // The edits are this project's, so they leave the store with the tree.
            let files = RecordFiles { store, state: &self.state, path: &self.path };
            let _turn = tree.lock(store, &Silent)?;
            let manifest = std::mem::take(&mut self.record.manifest);
            self.record = shared::take_over(&files, &tree, self.record, manifest)?;
        }
        let saved = self.edits.iter().filter(|edit| self.is_patchable(edit)).cloned();
        let saved = Vec::from_iter(saved);
        // Moving a file changes its other facts.
        let written = |change: &Change| change.stat.map(|stat| (stat.size, stat.modified));
        let is_saved = |change: &Change| {
            saved.iter().any(|it| {
                (&it.path, it.kind, written(it)) == (&change.path, change.kind, written(change))
            })
        };
        let Record { stage, manifest, patches, .. } = &mut self.record;
        originals::absorb(&self.state, manifest, &self.path, is_saved);
        match stage {
            Stage::Patched { declared, .. } => *declared = patch.digest_after(Some(declared)),
            _ => {
                let (declared, line) = (patch.digest_after(None), Sha256::of(""));
                *stage = Stage::Patched { declared, line, inputs: Vec::new() };
            }
        }
        patches.push(patch.sha256.clone());
        RecordFiles { store, state: &self.state, path: &self.path }.save(&mut self.record)
    }

    fn is_patchable(&self, edit: &Change) -> bool {
        edit.kind == ChangeKind::Added || self.record.manifest.original(&edit.path).is_some()
    }
}

fn mode_of(kind: Kind, place: &Path) -> Result<Mode> {
    match kind {
        Kind::File => Ok(Mode::Plain),
        Kind::Executable => Ok(Mode::Executable),
        Kind::Link => Ok(Mode::Link),
        Kind::Other => {
            Err(Error::invalid(format_args!("{} is neither a file nor a link", place.display())))
        }
    }
}
