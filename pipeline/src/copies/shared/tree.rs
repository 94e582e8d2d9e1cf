//! One directory of the store's `cache/shared/`.
//!
//! | Name | Holds |
//! |---|---|
//! | `tree/NAME/` | The files, under the name that the links have |
//! | `record` | Their manifest. Its stage is `Unfinished` until they have been made read-only |
//! | `made` | Nothing. A configure depends on it, so that plain `ninja` notices a new or a missing tree |
//! | `users/` | See [`Users`] |
//! | `originals/` | The files that patches changed, for `larder diff` |

use std::ffi::{OsStr, OsString};
use std::fs::{self, File};
use std::path::{Component, Path, PathBuf};
use std::time::SystemTime;

use larder_core::{IoContext, LogFailure, Pin, Reporter, Result, Sha256, Store, StoreLock, files};

use super::moving;
use super::users::Users;
use crate::copies::manifest::{Change, ChangeKind, Manifest};
use crate::copies::record::{self, Identity, Record, Stage};
use crate::copies::removal;
use crate::copies::scan::{self, Kind};
use crate::pinning::Fetch;

const KIND: &str = "shared";
/// A key has this many digits for the files, and the rest for their directory's name.
const FILES_DIGITS: usize = 48;

#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(in crate::copies) struct SharedTree {
    directory: PathBuf,
    name: OsString,
}

pub(in crate::copies) enum Finding {
    Missing,
    Intact(Record),
    Changed(Record, Vec<Change>),
    /// Its record is lost.
    Unknown,
}

impl SharedTree {
    /// The directory that holds all of a store's trees.
    pub fn shelf(store: &Store) -> PathBuf {
        store.cache_directory(KIND)
    }

    /// The tree for the link `path`. `changes` tells what was done to the pin's files from anything
    /// else that may be.
    pub fn of(
        store: &Store,
        fetch: &Fetch,
        pin: &Pin,
        changes: Option<&Sha256>,
        path: &Path,
    ) -> Self {
        let name = path.file_name().unwrap_or_default().to_owned();
        let key = key_of_files(fetch, pin, changes) + &key_of_name(&name);
        Self { directory: Self::shelf(store).join(key), name }
    }

    /// The trees of these files that the store has, under any name.
    pub fn all_of(store: &Store, fetch: &Fetch, pin: &Pin, changes: Option<&Sha256>) -> Vec<Self> {
        let start = key_of_files(fetch, pin, changes);
        let entries = fs::read_dir(Self::shelf(store)).into_iter().flatten().flatten();
        let is_wanted = |key: &str| key.starts_with(&start) && key.parse::<Sha256>().is_ok();
        let wanted = entries.filter(|entry| entry.file_name().to_str().is_some_and(is_wanted));
        wanted.map(|entry| Self::at(&entry.path())).collect()
    }

    /// The tree that a build's record names.
    pub fn in_record(record: &Record) -> Option<Self> {
        Self::with_files_at(record.shared.as_ref()?)
    }

    /// The tree, in any store, that `path` is a link to. It need not exist.
    pub fn behind(path: &Path) -> Option<Self> {
        Self::with_files_at(&fs::read_link(path).ok()?)
    }

    fn with_files_at(files: &Path) -> Option<Self> {
        let directory = files.parent().filter(|it| it.ends_with("tree"))?.parent()?;
        let is_key = directory.file_name()?.to_str()?.parse::<Sha256>().is_ok();
        let is_shelved = directory.parent()?.ends_with(Path::new("cache").join(KIND));
        let name = files.file_name()?.to_owned();
        (is_key && is_shelved).then(|| Self { directory: directory.to_owned(), name })
    }

    fn at(directory: &Path) -> Self {
        let key = directory.file_name().unwrap_or_default().to_string_lossy();
        let entries = fs::read_dir(directory.join("tree")).into_iter().flatten().flatten();
        let name = entries.map(|it| it.file_name()).find(|name| key.ends_with(&key_of_name(name)));
        Self { directory: directory.to_owned(), name: name.unwrap_or_else(|| "missing".into()) }
    }

    fn moved_to(&self, directory: PathBuf) -> Self {
        Self { directory, name: self.name.clone() }
    }

    pub fn directory(&self) -> &Path {
        &self.directory
    }

    /// The part of its key that does not depend on its name.
    pub fn key_of_files(&self) -> String {
        let key = self.directory.file_name().unwrap_or_default().to_string_lossy();
        key.chars().take(FILES_DIGITS).collect()
    }

    pub fn files(&self) -> PathBuf {
        self.directory.join("tree").join(&self.name)
    }

    pub fn mark(&self) -> PathBuf {
        self.directory.join("made")
    }

    /// Tells it from an earlier tree of the same files.
    pub fn identity(&self) -> Identity {
        Identity::of(&self.files())
    }

    pub fn note_link(&self, link: &Path) -> Result<()> {
        self.users().enter(link).map(drop)
    }

    /// Whether a run is using it through another link than this.
    pub fn is_used_by_another(&self, link: &Path) -> bool {
        self.users().is_another_in_use(link)
    }

    pub(super) fn users(&self) -> Users {
        Users(self.directory.join("users"))
    }

    /// The trees that `link` has ever led to, and that were moved aside.
    pub fn saved_for(store: &Store, link: &Path) -> Vec<PathBuf> {
        let name = link.file_name().unwrap_or_default();
        let entries = files::children(&Self::shelf(store)).unwrap_or_default().into_iter();
        let saved = entries.filter(|it| removal::is_saved(it));
        let saved = saved.map(|directory| Self { directory, name: name.to_owned() });
        saved.filter(|it| it.users().has(link)).map(|it| it.files()).collect()
    }

    /// Keeps others from making, moving or collecting it. `store gc` knows the lock's key.
    pub fn lock(&self, store: &Store, reporter: &dyn Reporter) -> Result<StoreLock> {
        let key = format!("{KIND}/{}", self.directory.file_name().unwrap_or_default().display());
        store.lock(&key, &self.files().display().to_string(), reporter)
    }

    /// Its identity, if the checklist alone shows it to be intact. This needs no lock.
    pub fn check_quickly(&self) -> Option<Identity> {
        let identity = self.identity();
        let mut checklist = Record::decode_checklist(&self.read()?)?.manifest.checklist;
        // A full look keeps what the checklist has learnt.
        (checklist.holds(&self.files()) && !checklist.is_refreshed && self.strays().is_empty())
            .then_some(identity)
    }

    /// Compares it with its manifest, and changes nothing.
    pub fn inspect(&self) -> Finding {
        let mut changes = self.strays();
        if !self.files().exists() && changes.is_empty() {
            return Finding::Missing;
        }
        let Some(mut record) = self.load() else { return Finding::Unknown };
        changes.extend(record.manifest.compare(&self.files()));
        if changes.is_empty() { Finding::Intact(record) } else { Finding::Changed(record, changes) }
    }

    /// What was written beside its files, by way of `..`.
    pub(super) fn strays(&self) -> Vec<Change> {
        let entries = fs::read_dir(self.directory.join("tree")).into_iter().flatten().flatten();
        let names = entries.map(|entry| entry.file_name()).filter(|name| *name != self.name);
        let paths = names.map(|name| files::bytes_from_name(Path::new("..").join(name)));
        paths.map(|path| Change { path, kind: ChangeKind::Added, stat: None }).collect()
    }

    /// [`Self::inspect`], for a caller that holds the lock. It spares the next look some work.
    pub fn examine(&self) -> Finding {
        let mut finding = self.inspect();
        if let Finding::Intact(record) = &mut finding {
            // An editor or a CI cache may have changed modes.
            if record.stage == Stage::Clean {
                self.make_read_only(&mut record.manifest);
            }
            if std::mem::take(&mut record.manifest.needs_saving) {
                self.save(record).or_log("update the record of a shared tree");
            }
        }
        finding
    }

    /// Puts a new tree in its place, where there must be none. `fill` makes the files at the path
    /// that it is given. Returns `false`, and does nothing, for files that cannot be shared.
    pub fn create(
        &self,
        store: &Store,
        fill: impl FnOnce(&Path) -> Result<Manifest>,
    ) -> Result<bool> {
        let scratch = store.scratch_directory()?;
        let draft = self.moved_to(scratch.path().join("shared"));
        for directory in [draft.users().0, draft.directory.join("tree")] {
            fs::create_dir_all(&directory).at("create", &directory)?;
        }
        let manifest = fill(&draft.files())?;
        if !can_be_shared(&manifest, &draft.files()) {
            return Ok(false);
        }
        draft.save(&Record::new(None, Stage::Unfinished, &draft.files(), manifest))?;
        fs::write(draft.mark(), "").at("write", &draft.mark())?;
        let shelf = Self::shelf(store);
        fs::create_dir_all(&shelf)
            .and_then(|()| fs::rename(&draft.directory, &self.directory))
            .at("create", &self.directory)?;
        Ok(true)
    }

    /// Makes a new tree of the private copy at `path`. The caller removes what is left of that.
    pub fn create_from(&self, store: &Store, path: &Path, manifest: &Manifest) -> Result<bool> {
        if !can_be_shared(manifest, path) {
            return Ok(false);
        }
        self.create(store, |draft| moving::move_or_copy(path, draft).map(|()| manifest.clone()))
    }

    /// Moves its files to `path`, and makes them writable. The rest of it is deleted.
    pub fn move_out(&self, path: &Path) -> Result<()> {
        moving::move_or_copy(&self.files(), path)?;
        for found in scan::list(path).iter().filter(|found| is_source(found)) {
            let file = scan::locate(path, &found.path);
            larder_os::files::set_writable(&file, true).at("set the mode of", &file)?;
        }
        self.delete()
    }

    /// In one step, so that nobody finds half of it.
    pub fn delete(&self) -> Result<()> {
        let name = self.directory.file_name().unwrap_or_default().to_string_lossy();
        let bin = self.directory.with_file_name(files::temporary_name("old", &name));
        files::remove(&bin)?;
        if self.directory.exists() {
            fs::rename(&self.directory, &bin).at("remove", &self.directory)?;
        }
        files::remove(&bin)
    }

    /// Moves it to `KEY.saved-N`, and gives the new place of its files.
    pub fn save_aside(&self) -> Result<PathBuf> {
        files::set_aside(&self.directory).map(|saved| self.moved_to(saved).files())
    }

    pub fn is_sealed(&self) -> bool {
        let bytes = self.read().unwrap_or_default();
        Record::decode_heading(&bytes).is_none_or(|(record, _)| record.stage == Stage::Clean)
    }

    /// Makes its files read-only. That waits for the end of the first run, so that a dependency
    /// which writes into its sources is found out, and does not just fail.
    pub fn seal(&self) -> Result<()> {
        let Finding::Intact(mut record) = self.inspect() else { return Ok(()) };
        self.make_read_only(&mut record.manifest);
        record.stage = Stage::Clean;
        self.save(&record)
    }

    /// `store gc` takes the directory's time for that of the last use.
    pub fn note_use(&self) {
        let noted = File::open(&self.directory).and_then(|it| it.set_modified(SystemTime::now()));
        noted.or_log("note the use of a shared tree");
    }

    pub fn load(&self) -> Option<Record> {
        Record::decode(&self.read()?)
    }

    pub(super) fn save(&self, record: &Record) -> Result<()> {
        files::update(&self.directory.join("record"), record.encode()?)
    }

    fn read(&self) -> Option<Vec<u8>> {
        fs::read(self.directory.join("record")).ok()
    }

    fn make_read_only(&self, manifest: &mut Manifest) {
        let root = self.files();
        let mut has_changed = false;
        for found in scan::list(&root).iter().filter(|found| found.is_writable && is_source(found))
        {
            let file = scan::locate(&root, &found.path);
            if let Some(stat) =
                larder_os::files::set_writable(&file, false).or_log("make a file read-only")
            {
                manifest.note_new_mode(found, &stat);
                has_changed = true;
            }
        }
        if has_changed {
            manifest.compare(&root);
        }
    }
}

fn key_of_files(fetch: &Fetch, pin: &Pin, changes: Option<&Sha256>) -> String {
    let files = match pin {
        Pin::Git(_) => serde_json::to_string(&(pin, fetch.git_settings())).unwrap_or_default(),
        _ => pin.tree().to_string(),
    };
    let digest = Sha256::of(format!("{} {files} {changes:?}", record::VERSION.escape_ascii()));
    digest.as_str()[..FILES_DIGITS].to_owned()
}

fn key_of_name(name: &OsStr) -> String {
    Sha256::of(files::bytes_from_name(name)).as_str()[FILES_DIGITS..].to_owned()
}

/// git rewrites some of its own files when it is only asked a question.
fn is_source(found: &scan::Found) -> bool {
    matches!(found.kind, Kind::File | Kind::Executable) && !scan::is_git_state(&found.path)
}

/// A relative link that leaves the tree means a neighbour in the build directory.
fn can_be_shared(manifest: &Manifest, root: &Path) -> bool {
    let stays_inside = |path: &Vec<u8>| {
        let target = fs::read_link(scan::locate(root, path)).unwrap_or_default();
        let depth =
            target.components().try_fold(scan::names(path).count() - 1, |depth, part| match part {
                Component::ParentDir => depth.checked_sub(1),
                Component::Normal(_) => Some(depth + 1),
                _ => Some(depth),
            });
        depth.is_some()
    };
    !manifest.is_empty() && manifest.links().all(stays_inside)
}

impl Finding {
    /// Whether deleting the tree could lose something that a person made.
    pub fn has_work(&self) -> bool {
        let is_loss = |it: &Change| matches!(it.kind, ChangeKind::Removed | ChangeKind::Mode);
        match self {
            Self::Missing | Self::Intact(_) => false,
            Self::Changed(_, changes) => !changes.iter().all(is_loss),
            Self::Unknown => true,
        }
    }
}

/// Whether someone has written to this directory of the store's `cache/shared/`, so that it must
/// not be deleted.
pub fn has_work_in_shared_tree(directory: &Path) -> bool {
    SharedTree::at(directory).inspect().has_work()
}

/// A file that differs from the manifest in this directory of the store's `cache/shared/`. Each
/// file is read. One that still exists comes first.
pub fn damage_in_shared_tree(directory: &Path) -> Option<PathBuf> {
    let tree = SharedTree::at(directory);
    let Some(mut record) = tree.load() else { return Some(tree.files()) };
    record.manifest.forget_facts();
    let changes = [tree.strays(), record.manifest.compare(&tree.files())].concat();
    let change = changes.iter().min_by_key(|change| change.kind == ChangeKind::Removed)?;
    Some(scan::locate(&tree.files(), &change.path))
}
