//! Archives: downloaded, checked, and kept in the store both as they came and as a tree.

mod ar;
mod commit;
mod compression;
mod fetch;
mod format;
mod intake;
mod members;
mod seekable;
mod shape;
mod sparse;
mod tar_entries;
mod tarball;
mod unpacking;

pub use commit::commit;
pub use fetch::{fetch, is_of_branch, pin, receive, shape, stored, stored_tree};
pub use shape::Shape;
pub use tar_entries::visit_tar;
