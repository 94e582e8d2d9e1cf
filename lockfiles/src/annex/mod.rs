//! What version 2 of the lock adds: tables of facts beside the entries of version 1.

mod absent;
mod cached;
mod conda;
mod facts;
mod headers;
mod lfs_filter;
mod overridden;
mod patched;
mod tables;

pub use absent::Absent;
pub use cached::Cached;
pub use conda::{CondaEnvironment, CondaPackage};
pub use facts::{Fact, Facts};
pub use headers::{Request, Response};
pub use lfs_filter::LfsFilter;
pub use overridden::{NamedSource, Overridden};
pub use patched::{PatchPin, Patched};
pub use tables::Annex;
