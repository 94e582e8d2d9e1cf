//! The registry index format and the version solver.
//!
//! Nothing here reads a file or the network: the solver asks an [`Index`], and the one index that
//! this crate holds is the [starter index](starter).

mod conflict;
mod format;
mod ids;
mod order;
mod package;
mod range;
mod solver;
pub mod starter;
mod tags;
#[cfg(test)]
mod tests;
mod version;
mod wanted;

pub use format::{ENTRY_DIRECTORY, LISTING_FILE, Listing, entry_name, entry_path};
pub use order::build_order;
pub use package::{Index, Package, Release, Requirements, Solution};
pub use range::Range;
pub use solver::solve;
pub use tags::versions_in_tags;
pub use version::Version;
pub use wanted::Wanted;
