//! The registry index format and the version solver.
//!
//! Nothing here reads a file or the network: the solver asks an [`Index`], and the one index that
//! this crate holds is the [starter index](starter).

mod conflict;
mod format;
mod package;
mod range;
mod solver;
pub mod starter;
#[cfg(test)]
mod tests;
mod version;
mod wanted;

pub use format::{LISTING_FILE, Listing, entry_path};
pub use package::{Index, Package, Release};
pub use range::Range;
pub use solver::{Requirements, Solution, solve};
pub use version::Version;
pub use wanted::Wanted;
