//! `[build]`: how a build directory gets its dependencies.

use serde::Deserialize;

use super::package::CopyMode;

#[derive(Clone, Debug, Default, Deserialize)]
#[serde(default, deny_unknown_fields, rename_all = "kebab-case")]
#[non_exhaustive]
pub struct BuildOptions {
    pub compiler_cache: Option<CompilerCache>,
    /// For each package whose own table does not say.
    pub copy: Option<CopyMode>,
}

/// A choice among known programs, so a project's file may hold it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize)]
#[serde(variant_identifier, rename_all = "lowercase", expecting = "`none`, `ccache` or `sccache`")]
#[non_exhaustive]
pub enum CompilerCache {
    None,
    Ccache,
    Sccache,
}

impl BuildOptions {
    /// Takes each key that a later file sets.
    pub(super) fn apply(&mut self, later: Self) {
        self.compiler_cache = later.compiler_cache.or(self.compiler_cache);
        self.copy = later.copy.or(self.copy);
    }
}
