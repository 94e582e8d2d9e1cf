//! The names of a mirror's files that no lock names.

use std::fmt;

use larder_core::Sha256;

pub(super) const BINARIES: &str = "binaries";
pub(super) const COMPILER_CACHE: &str = "compiler-cache";

/// It prints as its path. [`super::Key`] names the other files.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Extra {
    /// A [signed list](crate::binaries::Statement) of built packages.
    Binaries(Sha256),
    /// What ccache or sccache stored on `larder serve`, by the digest of its name for it.
    CompilerCache(Sha256),
}

impl fmt::Display for Extra {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Binaries(name) => write!(f, "{BINARIES}/{name}"),
            Self::CompilerCache(name) => write!(f, "{COMPILER_CACHE}/{name}"),
        }
    }
}
