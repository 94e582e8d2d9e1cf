//! A build's own copies of its sources: made from the store, checked for edits, and replaced
//! without losing anyone's work.
//!
//! Each copy has a *record*: its pin, how far larder got with it, and a *manifest* of its files.
//! Every decision about a copy starts by comparing the manifest with what is there now. Only
//! `removal.rs` and `shared/` delete anything, and only what that comparison shows to be no person's
//! work.

mod checklist;
mod clones;
mod condition;
mod facts;
mod fill;
mod gate;
mod head_start;
pub(crate) mod inputs;
mod inspection;
mod linking;
mod loans;
mod lost_modes;
mod manifest;
mod originals;
mod record;
mod record_files;
mod removal;
mod scan;
mod shared;
mod source_copy;
mod span;
mod staging;
mod step_log;
mod times;
mod turns;
mod usage;
mod watcher;
mod workshop;

pub(crate) use fill::write_file;
pub(crate) use inputs::Input;
pub(crate) use inspection::{InspectedCopy, declared_copies, saved_trees};
pub(crate) use linking::{Linking, Shared};
pub(crate) use lost_modes::restore_lost_modes;
pub(crate) use removal::{Placement, save_aside, saved_beside, unused_name};
pub(crate) use scan::is_vacant;
pub(crate) use shared::note_cpm_cache;
pub use shared::{damage_in_shared_tree, has_work_in_shared_tree};
pub(crate) use source_copy::{Patching, SourceCopy, VCS_DIRECTORIES};
pub(crate) use usage::{CopyUse, Expected, sub_builds};
pub(crate) use watcher::Scope;
pub(crate) use workshop::Copies;
