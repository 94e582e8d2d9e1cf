//! `copies.json`: the copies that a build directory uses, and what it expects each to hold.

use std::collections::{BTreeMap, BTreeSet};
use std::path::{Path, PathBuf};

use larder_core::{PackageName, Pin, Result, Sha256, files};
use larder_os::files::Stat;
use serde::{Deserialize, Serialize};

use super::gate;
use super::span::Span;
use crate::build_dir::State;

const FILE: &str = "copies.json";

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub(super) struct Usage {
    pub copies: Vec<CopyUse>,
    /// The state directories of its sub-builds, each of which has a list of its own.
    pub nested: BTreeSet<PathBuf>,
    /// For a copy, the last configure that did not look at it afterwards.
    #[serde(default)]
    pub spans: BTreeMap<PathBuf, Span>,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct CopyUse {
    pub name: PackageName,
    pub path: PathBuf,
    /// The package's source and binary directories. A command that runs in one is the package's.
    pub directories: Vec<PathBuf>,
    /// `None` for a download command that has not run yet.
    pub expected: Option<Expected>,
    /// For an ExternalProject, the file that tells the build tool that its download step has run.
    pub download_stamp: Option<PathBuf>,
    /// Whether plain CMake would make a shallow clone.
    #[serde(default)]
    pub is_shallow: bool,
    /// Whether the settings asked for a shared copy. It may be a private one all the same.
    #[serde(default)]
    pub wants_sharing: bool,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Expected {
    pub pin: Pin,
    /// The digest of the patch command that larder runs on it, as declared.
    pub patch: Option<Sha256>,
}

impl Usage {
    pub fn load(state: &State) -> Self {
        state.load(FILE).unwrap_or_default()
    }

    pub fn save(&self, state: &State) -> Result<()> {
        state.save(FILE, self)
    }

    pub fn insert(&mut self, used: CopyUse) {
        match self.copies.iter_mut().find(|known| known.path == used.path) {
            Some(known) => *known = used,
            None => self.copies.push(used),
        }
    }
}

/// The sub-builds of a build directory that have copies of their own.
pub(crate) fn sub_builds(top: &State) -> impl Iterator<Item = State> + use<> {
    Usage::load(top).nested.into_iter().map(State::at).filter(|it| it.directory().exists())
}

impl CopyUse {
    pub(super) fn runs_commands_in(&self, directory: &Path) -> bool {
        self.directories.iter().any(|own| directory.starts_with(own))
            || self.wants_sharing && directory.starts_with(gate::path_through(&self.path))
    }

    /// Whether its build writes into its sources as a matter of course.
    pub(super) fn is_built_in_source(&self) -> bool {
        self.directories.iter().skip(1).any(|binary| binary.starts_with(&self.path))
    }

    /// The stamps of all of an ExternalProject's steps. Each configuration may have a directory.
    pub(super) fn stamps(&self) -> Vec<PathBuf> {
        let directory = self.download_stamp.as_deref().and_then(Path::parent);
        // A directory that cannot be listed has no stamps that the build tool could read.
        let list = |directory: &Path| files::children(directory).unwrap_or_default();
        let entries = directory.map(list).unwrap_or_default().into_iter();
        entries.flat_map(|path| if path.is_dir() { list(&path) } else { vec![path] }).collect()
    }

    /// Makes the build tool run an ExternalProject's build step again, if that ended before `time`.
    pub(super) fn forget_build_before(&self, time: i64) -> Result<()> {
        let download = self.download_stamp.as_deref().and_then(Path::file_name).unwrap_or_default();
        let name = format!("{}build", download.to_string_lossy().trim_end_matches("download"));
        let is_older = |stamp: &PathBuf| {
            stamp.ends_with(&name) && stamp.metadata().is_ok_and(|it| Stat::of(&it).modified < time)
        };
        self.stamps().into_iter().filter(is_older).try_for_each(|stamp| files::remove(&stamp))
    }

    /// Makes the build tool run the download step again, and all the steps after it.
    pub(super) fn forget_download(&self) -> Result<()> {
        let name = self.download_stamp.as_deref().and_then(Path::file_name);
        let stamps = self.stamps().into_iter().filter(|stamp| stamp.file_name() == name);
        stamps.into_iter().try_for_each(|stamp| files::remove(&stamp))
    }
}
