//! Finds shared libraries in the store, as the loader does for a program in the build directory.

use std::cell::OnceCell;
use std::collections::btree_map::Entry;
use std::collections::{BTreeMap, BTreeSet, VecDeque};
use std::fs::{self, File};
use std::path::{Path, PathBuf};

use larder_core::{IoContext, LogFailure, Result, files};
use memchr::{memchr, memmem, memrchr};
use object::ReadCache;

use super::elf::Elf;
use super::run_path;

pub(super) struct Stock<'a> {
    store: &'a Path,
    /// The store's directories that hold shared libraries for this build.
    pub directories: &'a [PathBuf],
    /// The files in their subdirectories, by name. CMake leads the loader there only in the build.
    nested: OnceCell<BTreeMap<String, PathBuf>>,
}

/// A shared library in the store.
pub(super) struct Library {
    pub path: PathBuf,
    pub elf: Elf,
}

/// Libraries by the name that the loader asks for.
pub(super) type Libraries = BTreeMap<String, Library>;

/// Reads only the parts of a file that tell how it is linked. `None` if it is not.
pub(super) fn read_elf(path: &Path) -> Option<Elf> {
    Elf::parse(&ReadCache::new(File::open(path).ok()?))
}

/// The last part of a needed name, which is a whole path for a library that has no `SONAME`.
pub(super) fn file_name(needed: &str) -> &str {
    needed.rsplit('/').next().unwrap_or(needed)
}

impl<'a> Stock<'a> {
    pub fn new(store: &'a Path, directories: &'a [PathBuf]) -> Self {
        Self { store, directories, nested: OnceCell::new() }
    }

    pub fn holds(&self, path: impl AsRef<Path>) -> bool {
        let path = path.as_ref();
        path.starts_with(self.store) || self.directories.iter().any(|it| path.starts_with(it))
    }

    /// The prefix of the conda environment in which a library really lies, if it lies in one.
    pub fn environment_of(&self, library: &Path) -> Option<PathBuf> {
        let environments = self.store.join("cache/conda");
        let real = fs::canonicalize(library).ok()?;
        let below = real.strip_prefix(fs::canonicalize(&environments).ok()?).ok()?;
        Some(environments.join(PathBuf::from_iter(below.iter().take(2))))
    }

    /// The store's directories in the run path of the file at `path`.
    pub fn search_path(&self, path: &Path, elf: &Elf) -> Vec<PathBuf> {
        let origin = path.parent().unwrap_or(path);
        let entries = elf.run_path().into_iter().map(|entry| run_path::expand(entry, origin));
        entries.filter(|directory| self.holds(directory)).collect()
    }

    /// The library that `user` gets when it asks for `name`, if that is one of the store's.
    pub fn find(&self, name: &str, search_path: &[PathBuf], user: &Elf) -> Option<Library> {
        let open = |path: PathBuf| {
            let elf = read_elf(&path).filter(|elf| elf.target == user.target)?;
            Some(Library { path, elf })
        };
        if name.contains('/') {
            return self.holds(name).then(|| open(name.into()))?;
        }
        let direct = search_path.iter().find_map(|directory| open(directory.join(name)));
        direct.or_else(|| {
            let path = self.nested.get_or_init(|| list_nested(self.directories)).get(name)?;
            search_path.iter().any(|it| path.starts_with(it)).then(|| open(path.clone()))?
        })
    }

    /// Adds all that the libraries need in turn, or load by name. As in the loader, a name keeps the
    /// first file that answered it, breadth first.
    pub fn complete(&self, libraries: &mut Libraries, search_path: &[PathBuf]) -> Result<()> {
        let mut pending: VecDeque<String> = libraries.keys().cloned().collect();
        while let Some(name) = pending.pop_front() {
            let Library { path, elf } = &libraries[&name];
            let own_path = self.search_path(path, elf);
            let whole_path = [&own_path, search_path].concat();
            let needed = elf.needed.iter().map(|it| (it.value.as_str(), &whole_path));
            let mentioned = mentioned_names(&fs::read(path).at("read", path)?);
            // A library holds its own name, and may hold that of a link to itself.
            let is_itself = |name: &str| same_file(&path.with_file_name(name), path);
            let loaded = mentioned.iter().filter(|name| !is_itself(name));
            let wanted = needed.chain(loaded.map(|name| (name.as_str(), &own_path)));
            let found: Vec<(String, Library)> = wanted
                .filter(|(name, _)| !libraries.contains_key(file_name(name)))
                .filter_map(|(name, path)| {
                    Some((file_name(name).into(), self.find(name, path, elf)?))
                })
                .collect();
            for (name, library) in found {
                if let Entry::Vacant(place) = libraries.entry(name) {
                    pending.push_back(place.key().clone());
                    place.insert(library);
                }
            }
        }
        Ok(())
    }
}

pub(super) fn same_file(one: &Path, other: &Path) -> bool {
    fs::canonicalize(one).is_ok_and(|one| fs::canonicalize(other).is_ok_and(|other| one == other))
}

/// The strings of the form `libNAME.so.N` in a library, which it may give to `dlopen`.
fn mentioned_names(bytes: &[u8]) -> BTreeSet<String> {
    const LONGEST_NAME: usize = 255;
    let names = memmem::find_iter(bytes, ".so.").filter_map(|middle| {
        let before = &bytes[middle.saturating_sub(LONGEST_NAME)..middle];
        let after = &bytes[middle..bytes.len().min(middle + LONGEST_NAME)];
        let start = middle - before.len() + memrchr(0, before)? + 1;
        let name = str::from_utf8(&bytes[start..middle + memchr(0, after)?]).ok()?;
        (name.starts_with("lib") && !name.contains('/')).then(|| name.to_owned())
    });
    names.collect()
}

fn list_nested(directories: &[PathBuf]) -> BTreeMap<String, PathBuf> {
    let (mut found, mut pending) = (BTreeMap::new(), VecDeque::from(directories.to_vec()));
    while let Some(directory) = pending.pop_front() {
        for path in files::children(&directory).or_log("look for libraries").unwrap_or_default() {
            let name = path.file_name().unwrap_or_default().to_string_lossy().into_owned();
            if name.contains(".so") {
                found.entry(name).or_insert(path);
            // Stubs are for the linker. The real library comes with the machine's driver.
            } else if name != "stubs" && path.symlink_metadata().is_ok_and(|it| it.is_dir()) {
                pending.push_back(path);
            }
        }
    }
    found
}
