//! The files that a package installed, so that a change to one is noticed.

use std::collections::BTreeMap;
use std::fs::{self, File};
use std::path::{Path, PathBuf};
use std::time::SystemTime;

use larder_core::{IoContext, Result, Sha256, files};
use serde::{Deserialize, Serialize};

/// Each file by its path below the prefix.
#[derive(Serialize, Deserialize)]
pub(super) struct Installed(BTreeMap<String, Contents>);

#[derive(Serialize, Deserialize)]
struct Contents {
    /// Of a file's bytes, or of a link's target.
    sha256: Sha256,
    size: u64,
    modified: Option<SystemTime>,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Scrutiny {
    /// A file with its old size and time is taken to be unchanged.
    Quick,
    Rehash,
}

impl Installed {
    pub fn read(prefix: &Path) -> Result<Self> {
        let files = walk(prefix)?.into_iter().map(|(name, (path, found))| {
            let sha256 = digest(&path, &found).at("read", &path)?;
            Ok((name, Contents { sha256, size: found.len(), modified: found.modified().ok() }))
        });
        files.collect::<Result<_>>().map(Self)
    }

    /// The first file that was changed, lost or added.
    pub fn damage(&self, prefix: &Path, scrutiny: Scrutiny) -> Option<PathBuf> {
        let Ok(present) = walk(prefix) else { return Some(prefix.to_owned()) };
        let is_sound = |name: &String| {
            let (Some(old), Some((path, found))) = (self.0.get(name), present.get(name)) else {
                return false;
            };
            let looks_same = (old.size, old.modified) == (found.len(), found.modified().ok());
            looks_same && scrutiny == Scrutiny::Quick
                || digest(path, found).is_ok_and(|sha256| sha256 == old.sha256)
        };
        let added = present.keys().filter(|name| !self.0.contains_key(*name));
        self.0.keys().chain(added).find(|name| !is_sound(name)).map(|name| prefix.join(name))
    }

    /// The directory of each config file, by the lower-case name that finds it.
    pub fn configs(&self, prefix: &Path) -> BTreeMap<String, PathBuf> {
        let configs = self.0.keys().filter_map(|path| {
            let (directory, file) = path.rsplit_once('/').unwrap_or(("", path));
            let name = file.strip_suffix("Config.cmake").or(file.strip_suffix("-config.cmake"))?;
            Some((name.to_lowercase(), prefix.join(directory)))
        });
        configs.collect()
    }
}

/// Each file and link, by its path below the prefix.
pub(super) fn walk(prefix: &Path) -> Result<BTreeMap<String, (PathBuf, fs::Metadata)>> {
    let (mut present, mut pending) = (BTreeMap::new(), vec![prefix.to_owned()]);
    while let Some(parent) = pending.pop() {
        // Python writes these beside whatever it runs.
        for path in files::children(&parent)?.into_iter().filter(|it| !it.ends_with("__pycache__"))
        {
            let found = fs::symlink_metadata(&path).at("read", &path)?;
            let name = files::spell(path.strip_prefix(prefix).unwrap_or(&path));
            if found.is_dir() {
                pending.push(path);
            } else {
                present.insert(name, (path, found));
            }
        }
    }
    Ok(present)
}

fn digest(path: &Path, found: &fs::Metadata) -> std::io::Result<Sha256> {
    if found.is_file() {
        Sha256::of_reader(File::open(path)?)
    } else {
        Ok(Sha256::of(files::bytes_from_name(fs::read_link(path)?)))
    }
}
