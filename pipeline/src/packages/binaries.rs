//! The cache of built packages in the store, version 1. Builds use an entry in place.
//!
//! ```text
//! cache/binaries/<name>-<key>/source/      its copy of the source, for debuggers
//!                             prefix/      what it installed
//!                             build.log
//!                             entry.json   written last; its time is that of the last use
//!                             users/       a file for each build directory, holding its path
//! ```
//!
//! The key cannot cover the [`Inputs`] that only the build reveals. The entry lists those, and a
//! build that needs others gets `<name>-<key>-2`.
//!
//! Neither the key nor the inputs depend on where the store lies. An entry that was made in another
//! place is [relocated](super::relocation) when it is first used.

use std::collections::BTreeMap;
use std::fs::{self, File};
use std::path::{Path, PathBuf};
use std::time::SystemTime;

use larder_core::{
    Error, IoContext, LogFailure, PackageName, Reporter, Result, Sha256, Store, files,
};
use serde::{Deserialize, Serialize};

use super::inputs::Inputs;
use super::installed::{Installed, Scrutiny};
use super::relocation::Mentions;

const KIND: &str = "binaries";
const ENTRY_FILE: &str = "entry.json";
const PREFIX: &str = "prefix";
pub(super) const VERSION: u64 = 1;

#[derive(Clone)]
pub(super) struct Binary {
    pub name: PackageName,
    pub directory: PathBuf,
    pub inputs: Inputs,
    /// The directory of each config file, by the lower-case name that finds it.
    pub configs: BTreeMap<String, PathBuf>,
}

#[derive(Serialize, Deserialize)]
struct EntryFile {
    version: u64,
    directory: String,
    inputs: Inputs,
    files: Installed,
}

impl EntryFile {
    fn read(directory: &Path) -> Option<Self> {
        let entry: Self =
            serde_json::from_slice(&fs::read(directory.join(ENTRY_FILE)).ok()?).ok()?;
        (entry.version == VERSION).then_some(entry)
    }

    /// Describes what is in `directory` now, which finishes the entry.
    fn write(directory: &Path, inputs: Inputs) -> Result<Self> {
        let entry = Self {
            version: VERSION,
            directory: directory.to_string_lossy().into_owned(),
            inputs,
            files: Installed::read(&directory.join(PREFIX))?,
        };
        let json = serde_json::to_vec(&entry).map_err(Error::invalid)?;
        files::update(&directory.join(ENTRY_FILE), json).map(|()| entry)
    }

    /// The store whose path the entry's files have.
    fn store(&self) -> &Path {
        Path::new(&self.directory).ancestors().nth(3).unwrap_or(Path::new(""))
    }

    /// Checks the entry in `directory`, and relocates it if the store has moved.
    fn checked(self, store: &Store, directory: &Path, scrutiny: Scrutiny) -> Result<Self> {
        if !directory.join("build.log").exists() {
            return Err(Error::failed("its log is gone"));
        }
        let prefix = directory.join(PREFIX);
        if let Some(file) = self.files.damage(&prefix, scrutiny) {
            return Err(Error::failed(format_args!("{} has changed", file.display())));
        }
        // The same store may be reached by two paths, and then its files are right for both.
        let real = |path: &Path| fs::canonicalize(path).ok();
        if self.store() == store.root() || real(self.store()) == real(store.root()) {
            return Ok(self);
        }
        Mentions::find(&prefix, self.store())?.point_to(store.root())?;
        Self::write(directory, self.inputs)
    }
}

/// What is asked of the cache.
pub(super) struct Order<'a> {
    pub name: &'a PackageName,
    pub key: Sha256,
    /// The build directory that will use it.
    pub user: &'a Path,
}

impl Order<'_> {
    /// The first undamaged entry that `fits`, or else a new one, which `build` makes in the directory
    /// that it is given. `fits` is also told whether the build directory has used the entry before.
    pub fn fill(
        &self,
        store: &Store,
        reporter: &dyn Reporter,
        fits: impl Fn(&Inputs, bool) -> bool,
        build: impl FnOnce(&Path) -> Result<Inputs>,
    ) -> Result<Binary> {
        let first = format!("{}-{:.32}", self.name.file_name(), self.key.as_str());
        for number in 1.. {
            let slot = if number == 1 { first.clone() } else { format!("{first}-{number}") };
            let directory = store.cache_directory(KIND).join(&slot);
            let _turn = store.lock(&format!("{KIND}/{slot}"), self.name.as_str(), reporter)?;
            let binary = match self.read(store, &directory) {
                Some(binary) if fits(&binary.inputs, self.note(&directory).exists()) => binary,
                Some(_) => continue,
                None => {
                    let made = self.make(&directory, build);
                    if made.is_err() {
                        files::remove(&directory).or_log("remove a failed build");
                    }
                    let binary = made?;
                    return self.note_use(&directory).map(|()| binary);
                }
            };
            // `store gc` cannot clean a store that cannot be written, so it needs no note there.
            self.note_use(&directory).or_log("note the use of a cached build");
            tracing::info!(
                "`{}` comes from the binary cache, at {}",
                self.name,
                directory.display()
            );
            return Ok(binary);
        }
        Err(Error::failed("the binary cache is full"))
    }

    fn read(&self, store: &Store, directory: &Path) -> Option<Binary> {
        let is_new_here = !self.note(directory).exists();
        let scrutiny = if is_new_here { Scrutiny::Rehash } else { Scrutiny::Quick };
        match EntryFile::read(directory)?.checked(store, directory, scrutiny) {
            Ok(entry) => Some(self.binary(directory, entry)),
            Err(problem) => {
                let problem = problem.to_compact_string();
                tracing::info!("the cached build of `{}` cannot be used: {problem}", self.name);
                None
            }
        }
    }

    fn make(
        &self,
        directory: &Path,
        build: impl FnOnce(&Path) -> Result<Inputs>,
    ) -> Result<Binary> {
        for leftover in files::children(directory)?.iter().filter(|path| !path.ends_with("users")) {
            files::remove(leftover)?;
        }
        fs::create_dir_all(directory).at("create", directory)?;
        let entry = EntryFile::write(directory, build(directory)?)?;
        Ok(self.binary(directory, entry))
    }

    fn binary(&self, directory: &Path, entry: EntryFile) -> Binary {
        let configs = entry.files.configs(&directory.join(PREFIX));
        Binary {
            name: self.name.clone(),
            directory: directory.to_owned(),
            inputs: entry.inputs,
            configs,
        }
    }

    fn note(&self, directory: &Path) -> PathBuf {
        directory.join("users").join(Sha256::of(files::bytes_from_name(self.user)).as_str())
    }

    fn note_use(&self, directory: &Path) -> Result<()> {
        let note = self.note(directory);
        files::update(&note, files::bytes_from_name(self.user))?;
        for path in [note, directory.join(ENTRY_FILE)] {
            File::open(&path)
                .and_then(|file| file.set_modified(SystemTime::now()))
                .at("touch", &path)?;
        }
        Ok(())
    }
}

impl Binary {
    pub fn prefix(&self) -> PathBuf {
        self.directory.join(PREFIX)
    }
}

pub(super) fn root(store: &Store) -> PathBuf {
    store.cache_directory(KIND)
}

/// Rehashes an entry of the cache, and gives the first damaged file, if any. The result is `None`
/// for an entry that is unfinished, or of another version.
pub fn damage_in_binary(directory: &Path) -> Option<Option<PathBuf>> {
    Some(EntryFile::read(directory)?.files.damage(&directory.join(PREFIX), Scrutiny::Rehash))
}
