//! `larder.lock`: what it holds, how it is read and written, and how a run changes it.

mod annex;
mod block;
mod changes;
mod collisions;
mod conflict;
mod depth;
mod document;
mod file;
mod format;
mod lock;
mod secrets;
#[cfg(test)]
mod tests;
mod usage;

pub use annex::{Absent, Annex, Cached, CondaEnvironment, CondaPackage, Fact, Facts, LfsFilter};
pub use annex::{NamedSource, Overridden, PatchPin, Patched, Request, Response};
pub use changes::contrast;
pub use depth::GitDepth;
pub use document::Document;
pub use file::LockFile;
pub use lock::{Lock, Package, Seen};
pub use usage::{Change, Rewrite};

pub const FILE_NAME: &str = "larder.lock";
