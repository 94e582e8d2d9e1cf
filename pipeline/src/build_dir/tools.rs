//! How a build directory compiles, where larder has a say in it. Sub-builds and the registry's
//! packages take this over from the top-level build directory.

use std::ffi::OsString;

use larder_core::{Result, files};
use serde::{Deserialize, Serialize};

use super::reproducible::Reproducible;
use super::state::State;

/// The hook loads its code for all this only if this file exists.
const FILE: &str = "chosen_tools.cmake";

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub(crate) struct Tools {
    pub reproducible: Option<Reproducible>,
}

impl Tools {
    pub fn is_default(&self) -> bool {
        *self == Self::default()
    }

    /// Those with which one of the registry's packages is built.
    pub fn for_package(self) -> Self {
        Self { reproducible: self.reproducible.map(Reproducible::for_package) }
    }

    /// The variables to set for each program of a session.
    pub fn environment(&self) -> Vec<(OsString, OsString)> {
        self.reproducible.iter().flat_map(Reproducible::environment).collect()
    }

    /// A directory that has had the file keeps it, so that the hook notices the change.
    pub(super) fn write(&self, state: &State) -> Result<()> {
        let path = state.path(FILE);
        if self.is_default() && !path.exists() {
            return Ok(());
        }
        files::update(
            &path,
            self.reproducible.as_ref().map(|it| it.code(state)).unwrap_or_default(),
        )
    }
}
