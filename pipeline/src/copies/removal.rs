//! The one place that takes something out of a copy's way.
//!
//! | What is there | What becomes of it |
//! |---|---|
//! | Only files that the manifest or the store vouches for | It is deleted |
//! | Also files that the dependency generated | Those are kept in `.larder/set-aside/` |
//! | An edit, a new file or new git state, or anything that larder cannot tell | All of it is moved to `NAME.saved-N` |
//!
//! Generated files are kept because a person may have written one while the dependency was built.

use std::fs;
use std::path::{Path, PathBuf};

use larder_core::{IoContext, Level, Object, PackageName, Result, Sha256, Store, files, tree};

use super::manifest::{self, Change, ChangeKind};
use super::record::Record;
use super::scan::{self, Kind};
use crate::context::{Context, Diagnostics};

/// How a copy's path is emptied and filled.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Placement {
    /// By renaming the whole directory.
    Whole,
    /// By moving its entries, since a build step's shell is inside the directory.
    InPlace,
}

pub(super) struct Removal<'a> {
    pub cx: &'a Context,
    pub name: &'a PackageName,
    pub path: &'a Path,
    pub placement: Placement,
    /// Where generated files are kept. With `None` they are deleted.
    pub attic: Option<PathBuf>,
}

impl Removal<'_> {
    /// Leaves nothing at the path, or for [`Placement::InPlace`] an empty directory.
    pub fn clear(&self, mut record: Option<Record>) -> Result<()> {
        let bin = beside(self.path, "old");
        files::remove(&bin)?;
        if self.path.symlink_metadata().is_err() {
            return Ok(());
        }
        if let Err(reason) = self.find_generated(self.path, record.as_mut()) {
            return self.save(self.path, self.placement, reason);
        }
        move_away(self.path, &bin, self.placement)?;
        // A write may have come since the check. Under this name, none will.
        match self.find_generated(&bin, record.as_mut()) {
            Ok(generated) => self.set_aside(&bin, generated).and_then(|()| files::remove(&bin)),
            Err(reason) => self.save(&bin, Placement::Whole, reason),
        }
    }

    /// The generated files that are worth keeping, or why nothing at `root` may be deleted.
    fn find_generated(
        &self,
        root: &Path,
        record: Option<&mut Record>,
    ) -> Result<Vec<Vec<u8>>, String> {
        let name = self.name;
        if scan::is_vacant(root) {
            return Ok(Vec::new());
        }
        let Some(record) = record.filter(|_| !root.is_symlink()) else {
            if !root.is_symlink() && is_in_store(&self.cx.run.project.store, root) {
                return Ok(Vec::new());
            }
            return Err(format!("what was in the place of `{name}` was not made by larder"));
        };
        let changes = record.manifest.compare(root);
        let work: Vec<&Change> = changes.iter().filter(|change| change.is_work()).collect();
        if work.iter().any(|change| change.is_edit()) {
            return Err(format!("the copy of `{name}` differs from what larder put there"));
        } else if !work.is_empty() {
            return Err(format!("the copy of `{name}` has git state that larder did not write"));
        }
        // What was compiled while larder watched can be compiled again.
        let generated =
            record.manifest.generated().filter(|path| !manifest::is_compiled(root, path));
        let unwatched = changes.iter().filter(|change| change.kind == ChangeKind::Compiled);
        let mut paths: Vec<_> =
            generated.chain(unwatched.map(|change| &change.path)).cloned().collect();
        paths.retain(|path| scan::locate(root, path).symlink_metadata().is_ok());
        paths.sort();
        Ok(paths)
    }

    fn save(&self, from: &Path, placement: Placement, reason: String) -> Result<()> {
        let saved = unused_name(self.path);
        move_away(from, &saved, placement)?;
        let text = format!("{reason}, and was moved to {}", saved.display());
        self.cx.diagnostics.say(Level::Warning, &text);
        Ok(())
    }

    /// Moves files to a directory that is named for their contents, so that the same ones are kept
    /// once however often the copy is replaced.
    fn set_aside(&self, root: &Path, paths: Vec<Vec<u8>>) -> Result<()> {
        let Some(attic) = self.attic.as_ref().filter(|_| !paths.is_empty()) else { return Ok(()) };
        let contents = paths.iter().map(|path| {
            let file = scan::locate(root, path);
            let target = fs::read_link(&file).ok();
            (path, target.is_none().then(|| manifest::fingerprint_of_file(&file).ok()), target)
        });
        let digest = Sha256::of(format!("{:?}", Vec::from_iter(contents)));
        let directory = attic.join(format!("{}-{}", self.name.file_name(), digest.short()));
        let is_new = !directory.exists();
        for path in &paths {
            let (from, to) = (scan::locate(root, path), scan::locate(&directory, path));
            move_file(&from, &to).at("move", &from)?;
        }
        if is_new {
            let (name, directory) = (self.name, self.cx.run.project.shown(&directory));
            let text = format!(
                "the files that were generated in the old copy of `{name}` are in {directory}"
            );
            self.cx.diagnostics.say(Level::Note, &text);
        }
        Ok(())
    }
}

/// Whether the store could make all of it again. Trees have no `.git`, so it could not make that.
pub(super) fn is_in_store(store: &Store, path: &Path) -> bool {
    let is_plain =
        |found: &scan::Found| found.kind != Kind::Other && !scan::is_git_state(&found.path);
    let object = || {
        if path.is_dir() {
            tree::digest_directory(path, &[]).ok().map(Object::Tree)
        } else {
            fs::File::open(path).and_then(Sha256::of_reader).ok().map(Object::File)
        }
    };
    scan::list(path).iter().all(is_plain)
        && object().is_some_and(|object| store.open_verified(&object).is_ok())
}

/// Moves a file that larder cannot prove to be its own to `NAME.saved-N`, with a warning.
pub(crate) fn save_aside(diagnostics: &Diagnostics, path: &Path) -> Result<()> {
    let saved = unused_name(path);
    fs::rename(path, &saved).at("move", path)?;
    let (path, saved) = (path.display(), saved.display());
    diagnostics
        .say(Level::Warning, &format!("larder did not write {path}, and moved it to {saved}"));
    Ok(())
}

/// The first of `NAME.saved-1`, `NAME.saved-2` and so on that is free.
pub(crate) fn unused_name(path: &Path) -> PathBuf {
    let mut names = (1..).map(|number| path.with_added_extension(format!("saved-{number}")));
    names.find(|name| name.symlink_metadata().is_err()).unwrap_or_default()
}

/// The `NAME.saved-N` that lie beside `path`.
pub(crate) fn saved_beside(path: &Path) -> Vec<PathBuf> {
    let siblings = path.parent().and_then(|parent| files::children(parent).ok());
    let is_wanted = |other: &PathBuf| is_saved(other) && other.file_stem() == path.file_name();
    siblings.into_iter().flatten().filter(is_wanted).collect()
}

/// Whether the name ends in `.saved-N`.
pub(super) fn is_saved(path: &Path) -> bool {
    let extension = path.extension().unwrap_or_default().to_string_lossy();
    extension.strip_prefix("saved-").is_some_and(|number| number.parse::<u32>().is_ok())
}

/// A temporary name next to `path`.
pub(super) fn beside(path: &Path, purpose: &str) -> PathBuf {
    let name = path.file_name().unwrap_or_default().to_string_lossy();
    path.with_file_name(files::temporary_name(purpose, &name))
}

/// Moves what is at `path` to `destination`, where nothing may be yet.
pub(super) fn move_away(path: &Path, destination: &Path, placement: Placement) -> Result<()> {
    if placement == Placement::Whole || path.is_symlink() || !path.is_dir() {
        return fs::rename(path, destination).at("move", path);
    }
    fs::create_dir(destination).at("create", destination)?;
    move_entries(path, destination)
}

/// Moves what is at `from` to `path`, which has been cleared.
pub(super) fn move_in(from: &Path, path: &Path) -> Result<()> {
    if !path.is_dir() {
        return fs::rename(from, path).at("create", path);
    }
    move_entries(from, path)?;
    fs::remove_dir(from).at("remove", from)
}

fn move_entries(from: &Path, to: &Path) -> Result<()> {
    for entry in files::children(from)? {
        fs::rename(&entry, to.join(entry.file_name().unwrap_or_default())).at("move", &entry)?;
    }
    Ok(())
}

/// The build directory may be on another disk than the copy. The caller removes the original.
fn move_file(from: &Path, to: &Path) -> std::io::Result<()> {
    fs::create_dir_all(to.parent().unwrap_or(to))?;
    match (fs::rename(from, to), fs::read_link(from)) {
        (Ok(()), _) => Ok(()),
        (Err(_), Ok(_)) if to.is_symlink() => Ok(()),
        (Err(_), Ok(target)) => files::symlink(target, to),
        (Err(_), Err(_)) => fs::copy(from, to).map(drop),
    }
}
