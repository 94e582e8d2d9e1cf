//! What larder last put at a path, kept in the build directory's `.larder/copies/`.

use std::fs::{self, File};
use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};
use std::time::SystemTime;

use larder_core::{Pin, Result, Sha256, files, tree};
use serde::{Deserialize, Serialize};

use super::Input;
use crate::hook::State;

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(super) struct Record {
    pub pin: Pin,
    pub stage: Stage,
    /// Tells this directory from one that another build has put in its place.
    pub identity: Option<Identity>,
    pub fingerprint: Option<Fingerprint>,
    /// The files that the patch command names and also writes.
    pub outputs: Vec<PathBuf>,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(super) enum Stage {
    /// larder is at work on it, or was killed at work. Nothing in it is worth keeping.
    Busy,
    Clean,
    Patched {
        /// The digests of the command as declared, and as it was run.
        declared: Sha256,
        line: Sha256,
        inputs: Vec<Input>,
    },
    PatchFailed,
}

pub(super) type Identity = (u64, Option<SystemTime>);

/// What tells whether someone has worked in a copy.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(super) struct Fingerprint {
    /// A directory's tree digest, or a file's SHA-256.
    pub digest: String,
    /// The size of git's log of `HEAD`, which grows with each commit, checkout and stash.
    pub git_log: u64,
}

impl Record {
    pub fn load(state: &State, path: &Path) -> Option<Self> {
        state.load(file(path))
    }

    pub fn save(&self, state: &State, path: &Path) -> Result<()> {
        state.save(file(path), self)
    }

    /// Whether what is at `path` is still what the record is about.
    pub fn is_of(&self, path: &Path) -> bool {
        self.identity.is_some() && self.identity == identity(path)
    }
}

fn file(path: &Path) -> String {
    format!("copies/{}.json", Sha256::of(files::bytes_from_name(path)))
}

/// `None` if nothing is there. Editors replace a file as they save it, so all files are alike.
pub(super) fn identity(path: &Path) -> Option<Identity> {
    let found = fs::metadata(path).ok()?;
    let is_filled = || fs::read_dir(path).is_ok_and(|mut entries| entries.next().is_some());
    match found.is_dir() {
        true => is_filled().then(|| (found.ino(), found.created().ok())),
        false => Some((0, None)),
    }
}

impl Fingerprint {
    /// That of a copy that has just been made.
    pub fn fresh(pin: &Pin) -> Self {
        let digest = match pin {
            Pin::Archive(archive) if archive.source.no_extract.is_some() => {
                archive.sha256.to_string()
            }
            _ => pin.tree().to_string(),
        };
        Self { digest, git_log: 0 }
    }

    pub fn of(path: &Path) -> Option<Self> {
        let digest = match path.is_dir() {
            true => tree::digest_directory(path, &[]).ok()?.to_string(),
            false => File::open(path).and_then(Sha256::of_reader).ok()?.to_string(),
        };
        Some(Self {
            digest,
            git_log: path.join(".git/logs/HEAD").metadata().map_or(0, |log| log.len()),
        })
    }
}

/// Whether nothing is at `path` but directories.
pub(super) fn is_vacant(path: &Path) -> bool {
    match fs::symlink_metadata(path) {
        Ok(found) if found.is_dir() => fs::read_dir(path).is_ok_and(|mut entries| {
            entries.all(|entry| entry.is_ok_and(|entry| is_vacant(&entry.path())))
        }),
        found => found.is_err(),
    }
}
