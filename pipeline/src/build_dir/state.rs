//! The `.larder` directory itself, and the JSON files in it.

use std::env::consts::EXE_SUFFIX;
use std::fs;
use std::path::{Path, PathBuf};

use larder_core::{Error, LogFailure, Result, files};
use larder_os::process::HAS_POSIX_SHELL;
use serde::Serialize;
use serde::de::DeserializeOwned;

/// How the name ends of a step's file that holds credentials.
pub(crate) const PRIVATE_SUFFIX: &str = ".private.json";

/// The directory in which larder keeps the state of one build directory.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct State(PathBuf);

impl State {
    /// The state of the build directory `build`.
    pub fn of(build: &Path) -> Self {
        Self(build.join(".larder"))
    }

    pub fn at(directory: impl Into<PathBuf>) -> Self {
        // The hook spells its own directory with two slashes in front.
        Self(directory.into().components().collect())
    }

    pub fn directory(&self) -> &Path {
        &self.0
    }

    /// The build directory that it belongs to.
    pub fn build(&self) -> &Path {
        self.0.parent().unwrap_or(&self.0)
    }

    pub fn path(&self, name: impl AsRef<Path>) -> PathBuf {
        self.0.join(name)
    }

    /// The program that stands in for `cmake`.
    pub fn launcher(&self) -> PathBuf {
        self.path("bin").join(format!("cmake{EXE_SUFFIX}"))
    }

    /// The program through which an ExternalProject's steps run larder.
    pub fn step_runner(&self) -> PathBuf {
        self.path(if HAS_POSIX_SHELL { "larder.sh" } else { "larder.exe" })
    }

    /// The words that run `larder hook` for this build directory, by way of [`Self::step_runner`].
    pub fn hook_command(&self) -> Vec<PathBuf> {
        let mut words = vec![self.step_runner()];
        if !HAS_POSIX_SHELL {
            words.extend(["hook".into(), self.0.clone()]);
        }
        words
    }

    /// Reads one of its JSON files. A file that is missing or unreadable gives `None`, since a
    /// configure can write each of them again.
    pub fn load<T: DeserializeOwned>(&self, name: impl AsRef<Path>) -> Option<T> {
        serde_json::from_slice(&fs::read(self.path(name)).ok()?).ok()
    }

    /// [`Self::load`], for a file that the caller cannot do without.
    pub fn require<T: DeserializeOwned>(&self, name: impl AsRef<Path>) -> Result<T> {
        self.load(&name).ok_or_else(|| {
            Error::invalid(format_args!("cannot read {}", self.path(name).display()))
                .hint("run `larder configure` again")
        })
    }

    pub fn save(&self, name: impl AsRef<Path>, value: &impl Serialize) -> Result<()> {
        files::update(&self.path(name), serde_json::to_vec(value).map_err(Error::invalid)?)
    }

    /// [`Self::save`], for a value that may hold a credential.
    pub fn save_private(&self, name: impl AsRef<Path>, value: &impl Serialize) -> Result<()> {
        files::update_private(&self.path(name), serde_json::to_vec(value).map_err(Error::invalid)?)
    }

    /// Removes the temporary files of runs that were killed.
    pub fn sweep(&self) {
        let children = files::children(&self.0).or_log("look for temporary files");
        for directory in children.iter().flatten().chain([&self.0]) {
            files::sweep(directory);
        }
    }
}
