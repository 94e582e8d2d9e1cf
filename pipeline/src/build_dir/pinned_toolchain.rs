//! Where the programs of `[toolchain]` are, and how a build is led to them.

use std::env;
use std::ffi::OsString;
use std::path::{Path, PathBuf};

use larder_core::Sha256;
use serde::{Deserialize, Serialize};

use crate::cmake::{self, text};

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct PinnedToolchain {
    /// That of its conda environment.
    pub prefix: PathBuf,
    /// Has the programs for `PATH` in `bin/`, and the libraries that built programs load in `lib/`.
    pub front: PathBuf,
    pub sysroot: Option<PathBuf>,
    /// Of the requests and the packages.
    pub digest: Sha256,
}

/// The prefix of the toolchain that a build directory's cache was made with.
pub(crate) fn cached_toolchain(build: &Path) -> Option<PathBuf> {
    cmake::cached(build, "_LARDER_TOOLCHAIN").map(PathBuf::from)
}

impl PinnedToolchain {
    pub fn programs(&self) -> PathBuf {
        self.front.join("bin")
    }

    pub fn has(&self, program: &str) -> bool {
        self.programs().join(program).exists()
    }

    /// Makes its Ninja the default generator, unless the user has another default.
    pub fn generator(&self) -> Option<(OsString, OsString)> {
        let is_chosen = env::var_os("CMAKE_GENERATOR").is_some_and(|name| !name.is_empty());
        (self.has("ninja") && !is_chosen).then(|| ("CMAKE_GENERATOR".into(), "Ninja".into()))
    }

    /// A script that runs `cmake` and then `make` counts on CMake's own default, so that holds
    /// wherever it can work.
    pub(super) fn environment(&self) -> Option<(OsString, OsString)> {
        let path = env::var_os("PATH").unwrap_or_default();
        let has_make = || env::split_paths(&path).any(|directory| directory.join("make").exists());
        self.generator().filter(|_| !self.has("make") && !has_make())
    }

    pub(super) fn code(&self, is_package: bool) -> String {
        let sysroot = self.sysroot.as_deref().unwrap_or(Path::new(""));
        let paths = [&self.prefix, &self.front, sysroot].map(text::quote_path).join(" ");
        format!("_larder_use_toolchain({paths} {is_package})\n")
    }
}
