//! The place in a project from which a message was sent.

use std::path::PathBuf;

use larder_core::Result;
use serde::{Deserialize, Serialize};

use super::fields::Fields;

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) struct Site {
    /// The `.larder` directory of the build that sent it. A sub-build has its own.
    pub state: PathBuf,
    /// `CMAKE_CURRENT_SOURCE_DIR`.
    pub directory: PathBuf,
    /// The files that CMake was running, outermost first.
    pub stack: Vec<String>,
}

impl Site {
    pub(super) fn take(fields: &mut Fields) -> Result<Self> {
        Ok(Self {
            state: Self::take_state(fields)?,
            directory: fields.path("directory")?,
            stack: fields.text("stack")?.split('\n').map(str::to_owned).collect(),
        })
    }

    pub(super) fn take_state(fields: &mut Fields) -> Result<PathBuf> {
        // The hook spells its own directory with two slashes in front.
        Ok(fields.path("state")?.components().collect())
    }
}
