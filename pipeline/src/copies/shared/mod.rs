//! Shared copies: one tree in the store for each pin and set of patches, to which a build's
//! `SOURCE_DIR` is a link.
//!
//! No path in the build names the store, so a private copy can take a shared one's place at any
//! time. A tree's files are read-only, but root ignores that. So each run
//! checks its trees before and after every program, and a tree that was written to leaves its place.

mod choice;
mod moving;
mod sharing;
mod times;
mod tree;
mod users;

pub(crate) use choice::note_cpm_cache;
pub(super) use sharing::{Sharing, Sight, take_over};
pub(super) use times::keep_builds_correct;
pub(super) use tree::{Finding, SharedTree};
pub use tree::{damage_in_shared_tree, has_work_in_shared_tree};
