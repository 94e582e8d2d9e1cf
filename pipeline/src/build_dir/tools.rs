//! How a build directory compiles, where larder has a say in it. Sub-builds and the registry's
//! packages take this over from the top-level build directory.

use std::ffi::OsString;
use std::path::Path;

use larder_core::{Result, files};
use serde::{Deserialize, Serialize};

use super::pinned_toolchain::{PinnedToolchain, cached_toolchain};
use super::reproducible::Reproducible;
use super::state::State;

/// The hook loads its code for all this only if this file exists.
const FILE: &str = "chosen_tools.cmake";

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub(crate) struct Tools {
    pub reproducible: Option<Reproducible>,
    pub toolchain: Option<PinnedToolchain>,
    /// Whether they build one of the registry's packages.
    pub is_package: bool,
}

impl Tools {
    pub fn is_default(&self) -> bool {
        self.reproducible.is_none() && self.toolchain.is_none()
    }

    /// Those with which one of the registry's packages is built.
    pub fn for_package(self) -> Self {
        let reproducible = self.reproducible.map(Reproducible::for_package);
        Self { reproducible, is_package: true, ..self }
    }

    /// What they add to the key of such a package. It holds no path.
    pub fn key(&self) -> Option<(bool, Option<&str>)> {
        let name = self.toolchain.as_ref().and_then(|it| it.prefix.parent()?.file_name()?.to_str());
        (!self.is_default()).then_some((self.reproducible.is_some(), name))
    }

    /// The variables to set for each program of a session, other than `PATH`.
    pub fn environment(&self) -> Vec<(OsString, OsString)> {
        let of_toolchain = self.toolchain.as_ref().and_then(PinnedToolchain::environment);
        self.reproducible.iter().flat_map(Reproducible::environment).chain(of_toolchain).collect()
    }

    /// Whether a build directory has a cache that was made with another toolchain, or with none.
    pub fn outdate_cache_of(&self, build: &Path) -> bool {
        let prefix = self.toolchain.as_ref().map(|toolchain| &toolchain.prefix);
        let may_differ = prefix.is_some() || State::of(build).path(FILE).exists();
        may_differ
            && build.join("CMakeCache.txt").exists()
            && cached_toolchain(build).as_ref() != prefix
    }

    /// A directory that has had the file keeps it, so that the hook notices the change.
    pub(super) fn write(&self, state: &State) -> Result<()> {
        let path = state.path(FILE);
        if self.is_default() && !path.exists() {
            return Ok(());
        }
        let of_toolchain = self.toolchain.iter().map(|it| it.code(self.is_package));
        let code = of_toolchain.chain(self.reproducible.iter().map(|it| it.code(state)));
        files::update(&path, String::from_iter(code))
    }
}
