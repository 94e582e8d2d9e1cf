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
//! place is [relocated](super::relocation) when it is first used. One that
//! [came from a mirror](super::receiving) has no `source/`.

use std::collections::BTreeMap;
use std::fs;
use std::path::{Path, PathBuf};
use std::time::SystemTime;

use larder_core::settings::PublicKey;
use larder_core::{
    Error, IoContext, LogFailure, PackageName, Reporter, Result, Sha256, Store, StoreLock, files,
};
use serde::{Deserialize, Serialize};

use super::inputs::Inputs;
use super::installed::{Installed, Scrutiny};
use super::relocation::relocate;
use crate::cmake;

const KIND: &str = "binaries";
const ENTRY_FILE: &str = "entry.json";
pub(super) const LOG: &str = "build.log";
pub(super) const PREFIX: &str = "prefix";
const USERS: &str = "users";
pub(super) const VERSION: u64 = 1;

#[derive(Clone)]
pub(super) struct Binary {
    pub name: PackageName,
    pub directory: PathBuf,
    pub inputs: Inputs,
    /// The directory of each config file, by the lower-case name that finds it.
    pub configs: BTreeMap<String, PathBuf>,
}

/// How a new entry's files came about.
pub(super) struct Made {
    pub inputs: Inputs,
    /// Who vouches for them, if they were not built here.
    pub signer: Option<PublicKey>,
}

#[derive(Serialize, Deserialize)]
pub(super) struct EntryFile {
    version: u64,
    /// Where its files say that they are.
    directory: String,
    pub inputs: Inputs,
    files: Installed,
    /// Its key on a mirror, if it may go to one.
    #[serde(default)]
    pub key: Option<Sha256>,
    #[serde(default)]
    pub signer: Option<PublicKey>,
}

impl EntryFile {
    pub fn read(directory: &Path) -> Option<Self> {
        let entry: Self =
            serde_json::from_slice(&fs::read(directory.join(ENTRY_FILE)).ok()?).ok()?;
        (entry.version == VERSION).then_some(entry)
    }

    /// Describes what is in `directory` now, which finishes the entry.
    fn write(directory: &Path, key: Option<Sha256>, made: Made) -> Result<Self> {
        let entry = Self {
            version: VERSION,
            directory: directory.to_string_lossy().into_owned(),
            inputs: made.inputs,
            files: Installed::read(&directory.join(PREFIX))?,
            key,
            signer: made.signer,
        };
        let json = serde_json::to_vec(&entry).map_err(Error::invalid)?;
        files::update(&directory.join(ENTRY_FILE), json).map(|()| entry)
    }

    pub fn directory(&self) -> &Path {
        Path::new(&self.directory)
    }

    /// Checks the entry in `directory`, and relocates it if the store has moved.
    pub fn checked(self, directory: &Path, scrutiny: Scrutiny) -> Result<Self> {
        if !directory.join(LOG).exists() {
            return Err(Error::failed("its log is gone"));
        }
        let prefix = directory.join(PREFIX);
        if let Some(file) = self.files.damage(&prefix, scrutiny) {
            return Err(Error::failed(format_args!("{} has changed", file.display())));
        }
        // The same store may be reached by two paths, and then its files are right for both.
        if self.directory() == directory || cmake::is_same_place(self.directory(), directory) {
            return Ok(self);
        }
        relocate(&prefix, self.directory(), directory)?;
        Self::write(directory, self.key, Made { inputs: self.inputs, signer: self.signer })
    }
}

/// What is asked of the cache.
pub(super) struct Order<'a> {
    pub name: &'a PackageName,
    pub key: Sha256,
    /// The same for a mirror. A build from a user's own checkout has none.
    pub shared_key: Option<Sha256>,
    /// Whose signature stands in for a build on this machine.
    pub trusted: &'a [PublicKey],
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
        build: impl FnOnce(&Path) -> Result<Made>,
    ) -> Result<Binary> {
        let first = format!("{}-{:.32}", self.name.file_name(), self.key.as_str());
        for number in 1.. {
            let slot = if number == 1 { first.clone() } else { format!("{first}-{number}") };
            let directory = store.cache_directory(KIND).join(&slot);
            let _turn = take_turn(store, &slot, self.name.as_str(), reporter)?;
            let binary = match self.read(&directory) {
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

    fn read(&self, directory: &Path) -> Option<Binary> {
        let is_new_here = !self.note(directory).exists();
        let scrutiny = if is_new_here { Scrutiny::Rehash } else { Scrutiny::Quick };
        let entry = EntryFile::read(directory)?;
        let checked = match entry.signer.as_ref().filter(|key| !self.trusted.contains(key)) {
            Some(key) => Err(Error::failed(format_args!("{key}, which signed it, is not trusted"))),
            None => entry.checked(directory, scrutiny),
        };
        match checked {
            Ok(entry) => Some(self.binary(directory, entry)),
            Err(problem) => {
                let problem = problem.to_compact_string();
                tracing::info!("the cached build of `{}` cannot be used: {problem}", self.name);
                None
            }
        }
    }

    fn make(&self, directory: &Path, build: impl FnOnce(&Path) -> Result<Made>) -> Result<Binary> {
        for leftover in files::children(directory)?.iter().filter(|path| !path.ends_with(USERS)) {
            files::remove(leftover)?;
        }
        fs::create_dir_all(directory).at("create", directory)?;
        let entry = EntryFile::write(directory, self.shared_key.clone(), build(directory)?)?;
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
        directory.join(USERS).join(Sha256::of(files::bytes_from_name(self.user)).as_str())
    }

    fn note_use(&self, directory: &Path) -> Result<()> {
        let note = self.note(directory);
        files::update(&note, files::bytes_from_name(self.user))?;
        for path in [note, directory.join(ENTRY_FILE)] {
            files::set_modified(&path, SystemTime::now()).at("touch", &path)?;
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

/// Keeps other processes from building, checking or removing the entry called `slot`.
pub(super) fn take_turn(
    store: &Store,
    slot: &str,
    what: &str,
    reporter: &dyn Reporter,
) -> Result<StoreLock> {
    store.lock(&format!("{KIND}/{slot}"), what, reporter)
}

/// The build directories that have used the entry in `directory`.
pub(super) fn users(directory: &Path) -> Vec<PathBuf> {
    let notes = files::children(&directory.join(USERS)).unwrap_or_default();
    let paths = notes.iter().filter_map(|note| fs::read(note).ok());
    paths.map(|bytes| files::path_from_bytes(&bytes).to_owned()).collect()
}

/// Rehashes an entry of the cache, and gives the first damaged file, if any. The result is `None`
/// for an entry that is unfinished, or of another version.
pub fn damage_in_binary(directory: &Path) -> Option<Option<PathBuf>> {
    Some(EntryFile::read(directory)?.files.damage(&directory.join(PREFIX), Scrutiny::Rehash))
}
