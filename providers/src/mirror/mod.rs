//! Mirrors: the [layout](larder_core::layout) in a directory, on a web server, in S3 or in a bundle.
//!
//! Beside the objects a mirror may hold `pins/<hex>`: a lock with one entry, named by
//! [`Declared::key`](crate::Declared::key), from which a project without a lock can be pinned.
//! `labels/<hex>` is also such a lock, named by its own SHA-256. It only tells people what some
//! objects are, and no client reads it. [`Extra`] names what else it may hold.

mod backend;
pub(crate) mod bundle;
pub(crate) mod condition;
mod directory;
mod extra;
mod handle;
mod key;
pub(crate) mod protocol;
mod provider;
mod s3;
mod web;

#[allow(deprecated, reason = "this is the old path")]
pub use crate::deprecated::pull;
pub use extra::Extra;
pub use handle::Mirror;
pub use key::{Key, Listed};
