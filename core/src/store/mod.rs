//! The store: the [layout](crate::layout) in a directory that many processes share.
//!
//! A file appears by one rename and never changes. Nothing is synced; instead every read checks the
//! digest, which also catches damage from a power cut, a bad disk or an editor. A tree is one file,
//! so checking it and making a build's copy of it are one sequential pass.
//!
//! Beside the layout's directories are `tmp/`, `locks/`, and `cache/<kind>/` for what can be made
//! again. A file's modification time is when it was last used.

mod claims;
mod eviction;
mod handle;
mod inventory;
mod locks;
mod memo;
mod outside;
mod root;
mod staged;

pub use handle::Store;
pub use inventory::{Holding, HoldingKind};
pub use locks::StoreLock;
pub use outside::OutsideFile;
pub use staged::Staged;
