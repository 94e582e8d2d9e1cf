//! The vocabulary that every other crate shares: names, sources, digests, settings and the store.
//!
//! Nothing here touches the network or runs CMake.

mod access;
mod address;
pub mod byte_range;
mod digest;
mod error;
pub mod files;
pub mod json;
pub mod layout;
mod log;
mod name;
mod nar;
mod pin;
pub mod public_headers;
mod recipe;
mod redaction;
mod reporter;
pub mod settings;
mod sighting;
mod source;
mod store;
pub mod text;
pub mod tree;
mod upstream;

pub use access::{Access, Login, Netrc, Secret, Tls};
pub use address::{Address, AddressKind};
pub use digest::{Commit, DeclaredHash, HashAlgorithm, HashingReader, Sha256, Sha512, TreeDigest};
pub use error::{Error, ErrorKind, IoContext, Result};
pub use layout::Object;
pub use log::LogFailure;
pub use name::PackageName;
pub use pin::{
    ArchivePin, ClonePin, CommandPin, Download, GitPin, History, Pin, RefType, Submodule, VcsPin,
};
pub use recipe::{Compatibility, Recipe};
pub use redaction::SecretPart;
pub use reporter::{Level, Reporter, Silent, Transfer};
pub use settings::Settings;
pub use sighting::Sighting;
pub use source::{ArchiveSource, GitSource, Source, Submodules, Vcs, VcsSource};
pub use store::{Holding, HoldingKind, OutsideFile, Staged, Store, StoreLock};
pub use upstream::{Repository, Revision, TagVersion};
