//! `[toolchain]`: the programs that build the project.

use serde::Deserialize;

use super::scope::Scope;
use crate::{Error, Result};

#[derive(Clone, Debug, Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
#[non_exhaustive]
pub struct ToolchainSettings {
    /// Match specs of conda packages, such as `gxx 14.*`. With none, the machine's programs are used.
    pub conda: Vec<String>,
}

impl ToolchainSettings {
    pub(super) fn check(&self, scope: Scope) -> Result<()> {
        if scope != Scope::Project && !self.conda.is_empty() {
            return Err(Error::invalid("[toolchain] decides what the lock holds")
                .hint("move it to the project's larder.toml"));
        }
        Ok(())
    }
}
