//! Works out what patches make of a directory, and then writes that.

use std::collections::BTreeMap;
use std::fs;
use std::io::{self, Write};
use std::path::{Path, PathBuf};

use larder_core::{Error, IoContext, PackageName, Result, files};

use super::contents;
use super::edit::{Action, Edit, Mode, PatchFile, shown};

#[derive(Clone, Debug, PartialEq)]
pub(crate) struct File {
    pub mode: Mode,
    /// For a link, its target.
    pub bytes: Vec<u8>,
}

struct Plan<'a> {
    root: &'a Path,
    /// The files that change. `None` is for one that goes.
    files: BTreeMap<Vec<u8>, Option<File>>,
}

/// Applies all of the patches to the directory `root`, or none of them.
pub(crate) fn apply(root: &Path, patches: &[PatchFile]) -> Result<()> {
    Plan::new(root, patches)?.write()
}

/// Like [`apply`], for a package that is one file in a directory with other things.
pub(crate) fn apply_to_file(file: &Path, patches: &[PatchFile]) -> Result<()> {
    let plan = Plan::new(file.parent().unwrap_or(file), patches)?;
    match plan.files.keys().find(|path| plan.locate(path) != file) {
        Some(other) => Err(Error::invalid(format_args!(
            "the package is one file, and a patch changes {} beside it",
            shown(other)
        ))),
        None => plan.write(),
    }
}

/// What a patch makes of these files. `None` is for one that does not exist.
pub(super) fn apply_in_memory(
    files: BTreeMap<Vec<u8>, Option<File>>,
    patch: &PatchFile,
) -> Result<BTreeMap<Vec<u8>, Option<File>>> {
    let empty = tempfile::tempdir().doing("make a temporary directory")?;
    let mut plan = Plan { root: empty.path(), files };
    patch.edits()?.iter().try_for_each(|edit| plan.add(edit))?;
    Ok(plan.files)
}

/// A failure to apply patches, as the error of the package `name`.
pub(crate) fn blame(name: &PackageName, error: Error) -> Error {
    error
        .context(format_args!("cannot patch `{name}`"))
        .hint(format_args!("bring the patch up to date, or take it out of [package.{name}]"))
}

impl<'a> Plan<'a> {
    fn new(root: &'a Path, patches: &[PatchFile]) -> Result<Self> {
        let mut plan = Self { root, files: BTreeMap::new() };
        for patch in patches {
            let edits = patch.edits()?;
            let outcome = edits.iter().try_for_each(|edit| plan.add(edit));
            outcome
                .and_then(|()| plan.check_places())
                .map_err(|error| error.context(format_args!("{} does not apply", patch.path)))?;
        }
        Ok(plan)
    }

    fn add(&mut self, edit: &Edit<'_>) -> Result<()> {
        let (from, to) = match &edit.action {
            Action::Create(path) => (None, Some(path)),
            Action::Delete(path) => (Some(path), None),
            Action::Change([first, second]) => {
                let path = if self.read(first)?.is_some() { first } else { second };
                (Some(path), Some(path))
            }
            Action::Rename { from, to } | Action::Copy { from, to } => (Some(from), Some(to)),
        };
        let refuse =
            |path: &[u8], problem: &str| Error::failed(format_args!("{} {problem}", shown(path)));
        let old = match from {
            Some(path) => self.read(path)?.ok_or_else(|| refuse(path, "is not there"))?,
            None => File { mode: Mode::Plain, bytes: Vec::new() },
        };
        if let Some(path) = to.filter(|_| to != from)
            && self.read(path)?.is_some()
        {
            return Err(refuse(path, "is there already"));
        }
        let path = from.or(to).map_or(&[][..], Vec::as_slice);
        let bytes = contents::change(path, &old.bytes, &edit.change)?;
        let mode = edit.mode.unwrap_or(old.mode);
        if to.is_none() && !bytes.is_empty() {
            return Err(refuse(path, "has more in it than the patch deletes"));
        }
        if to.is_some() && mode == Mode::Link && (bytes.is_empty() || bytes.contains(&0)) {
            return Err(refuse(path, "would be a link without a usable target"));
        }
        if let Some(path) = from.filter(|_| !matches!(edit.action, Action::Copy { .. })) {
            self.files.insert(path.clone(), None);
        }
        if let Some(path) = to {
            self.files.insert(path.clone(), Some(File { mode, bytes }));
        }
        Ok(())
    }

    /// The file as the edits so far have left it. What lies behind a link is not the package's.
    fn read(&self, path: &[u8]) -> Result<Option<File>> {
        if let Some(known) = self.files.get(path) {
            return Ok(known.clone());
        }
        let place = self.locate(path);
        if parents(path).any(|parent| !self.is_directory(parent)) || self.is_directory(path) {
            return Ok(None);
        }
        let found = match place.symlink_metadata() {
            Err(error) if error.kind() == io::ErrorKind::NotFound => return Ok(None),
            found => found.at("read", &place)?,
        };
        Ok(Some(if found.is_symlink() {
            let target = fs::read_link(&place).at("read", &place)?;
            File { mode: Mode::Link, bytes: files::bytes_from_path(target) }
        } else {
            let mode = if files::is_executable(&found) { Mode::Executable } else { Mode::Plain };
            File { mode, bytes: fs::read(&place).at("read", &place)? }
        }))
    }

    /// Fails if a file would be written through a link or a file, or over a directory that stays.
    fn check_places(&self) -> Result<()> {
        for (path, _) in self.files.iter().filter(|(_, file)| file.is_some()) {
            for parent in parents(path) {
                if self.read(parent)?.is_some() {
                    let (path, parent) = (shown(path), shown(parent));
                    return Err(Error::failed(format_args!(
                        "{path} would lie in {parent}, which is a link or a file"
                    )));
                }
            }
            let is_reached = parents(path).all(|parent| self.is_directory(parent));
            if is_reached && self.is_directory(path) && !self.is_emptied(path)? {
                return Err(Error::failed(format_args!("{} is a directory", shown(path))));
            }
        }
        Ok(())
    }

    /// Whether the directory has files, and nothing but files that go.
    fn is_emptied(&self, directory: &[u8]) -> Result<bool> {
        let children = files::children(&self.locate(directory))?;
        for child in &children {
            let name = files::bytes_from_name(child.file_name().unwrap_or_default());
            let path = [directory, &name].join(&b'/');
            let goes = if self.is_directory(&path) {
                self.is_emptied(&path)?
            } else {
                matches!(self.files.get(&path), Some(None))
            };
            if !goes {
                return Ok(false);
            }
        }
        Ok(!children.is_empty())
    }

    fn write(&self) -> Result<()> {
        for (path, file) in &self.files {
            let place = self.locate(path);
            let is_reached = parents(path).all(|parent| self.is_directory(parent));
            if !is_reached || !place.symlink_metadata().is_ok_and(|found| !found.is_dir()) {
                continue;
            }
            fs::remove_file(&place).at("remove", &place)?;
            // As in git, a directory goes with its last file. Removing one that has more fails.
            for parent in parents(path).rev().filter(|_| file.is_none()) {
                if fs::remove_dir(self.locate(parent)).is_err() {
                    break;
                }
            }
        }
        for (path, file) in &self.files {
            if let Some(file) = file {
                let place = self.locate(path);
                file.create(&place).at("write", &place)?;
            }
        }
        Ok(())
    }

    fn is_directory(&self, path: &[u8]) -> bool {
        self.locate(path).symlink_metadata().is_ok_and(|found| found.is_dir())
    }

    fn locate(&self, path: &[u8]) -> PathBuf {
        self.root.join(files::path_from_bytes(path))
    }
}

impl File {
    fn create(&self, path: &Path) -> io::Result<()> {
        fs::create_dir_all(path.parent().unwrap_or(path))?;
        match self.mode {
            Mode::Link => files::create_link(&self.bytes, path),
            mode => files::create_new(path, mode == Mode::Executable)?.write_all(&self.bytes),
        }
    }
}

/// The directories that lead to a path, the outermost first.
fn parents(path: &[u8]) -> impl DoubleEndedIterator<Item = &[u8]> {
    (0..path.len()).filter(|&index| path[index] == b'/').map(|index| &path[..index])
}
