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

use std::collections::BTreeMap;
use std::fs::{self, File};
use std::path::{Path, PathBuf};
use std::time::SystemTime;

use larder_core::{Error, IoContext, PackageName, Reporter, Result, Sha256, Store, files};
use serde::{Deserialize, Serialize};

use super::inputs::Inputs;

const KIND: &str = "binaries";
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
    /// Stands for the names and sizes of the installed files.
    files: Sha256,
    #[serde(flatten)]
    inputs: Inputs,
}

/// What is asked of the cache.
pub(super) struct Order<'a> {
    pub name: &'a PackageName,
    pub key: Sha256,
    /// The build directory that will use it.
    pub user: &'a Path,
}

impl Order<'_> {
    /// The first sound entry that `fits`, or a new one that `build` makes in the directory given.
    /// `fits` is also told whether the build directory has used the entry before.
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
            let binary = match self.read(&directory) {
                Some(binary) if fits(&binary.inputs, self.note(&directory).exists()) => binary,
                Some(_) => continue,
                None => {
                    let made = self.make(&directory, build);
                    let binary =
                        made.inspect_err(|_| files::remove(&directory).unwrap_or_default())?;
                    return self.note_use(&directory).map(|()| binary);
                }
            };
            // A store that cannot be written is not cleaned up either.
            self.note_use(&directory).ok();
            return Ok(binary);
        }
        Err(Error::failed("the binary cache is full"))
    }

    fn read(&self, directory: &Path) -> Option<Binary> {
        let entry: EntryFile =
            serde_json::from_slice(&fs::read(directory.join("entry.json")).ok()?).ok()?;
        let (binary, files) = self.survey(directory, entry.inputs).ok()?;
        (files == entry.files && directory.join("build.log").exists()).then_some(binary)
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
        let (binary, files) = self.survey(directory, build(directory)?)?;
        let entry = EntryFile { version: VERSION, files, inputs: binary.inputs.clone() };
        let json = serde_json::to_vec_pretty(&entry).map_err(Error::invalid)?;
        files::update(&directory.join("entry.json"), json)?;
        Ok(binary)
    }

    /// Looks through what is installed, so that a file that was lost or cut short is noticed.
    fn survey(&self, directory: &Path, inputs: Inputs) -> Result<(Binary, Sha256)> {
        let (name, directory) = (self.name.clone(), directory.to_owned());
        let mut binary = Binary { name, directory, inputs, configs: BTreeMap::new() };
        let (mut listing, mut pending) = (String::new(), vec![binary.prefix()]);
        while let Some(parent) = pending.pop() {
            for path in files::children(&parent)? {
                let found = fs::symlink_metadata(&path).at("read", &path)?;
                let file = path.file_name().unwrap_or_default().to_string_lossy().into_owned();
                let config =
                    ["Config.cmake", "-config.cmake"].iter().find_map(|end| file.strip_suffix(end));
                binary.configs.extend(config.map(|name| (name.to_lowercase(), parent.clone())));
                match found.is_dir() {
                    true => pending.push(path),
                    // Python writes these beside whatever it runs.
                    false if file.ends_with(".pyc") => {}
                    false => listing += &format!("{path:?} {}\n", found.len()),
                }
            }
        }
        Ok((binary, Sha256::of(listing)))
    }

    fn note(&self, directory: &Path) -> PathBuf {
        directory.join("users").join(Sha256::of(files::bytes_from_name(self.user)).as_str())
    }

    fn note_use(&self, directory: &Path) -> Result<()> {
        let note = self.note(directory);
        files::update(&note, files::bytes_from_name(self.user))?;
        for path in [note, directory.join("entry.json")] {
            File::open(&path)
                .and_then(|file| file.set_modified(SystemTime::now()))
                .at("touch", &path)?;
        }
        Ok(())
    }
}

impl Binary {
    pub fn prefix(&self) -> PathBuf {
        self.directory.join("prefix")
    }
}

pub(super) fn root(store: &Store) -> PathBuf {
    store.cache_directory(KIND)
}
