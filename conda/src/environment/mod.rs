//! A solution, installed in the store. Packages have their prefix written into them, so it is made
//! in place and used there.
//!
//! ```text
//! cache/conda/<environment>-<key>/prefix/      the packages' files
//!                                 files        a fast hash, the size and the times of each
//!                                 entry.json   written last; its time is that of the last use
//!                                 users/       a file for each build directory, holding its path
//! ```

mod assembly;
mod handle;
mod inventory;
mod relocation;
mod unpacking;

pub use handle::{Check, Environment, Site, damage_in_environment};
