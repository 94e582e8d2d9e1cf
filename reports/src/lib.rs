//! What is made from a lock: graphs, licences, bills of materials, audits and exports.
//!
//! Each report is a value that prints as text and, through [`json`], as a versioned document. A
//! lock's names and addresses are a stranger's text, which every format quotes in its own way.

pub mod audit;
mod entry;
pub mod export;
pub mod graph;
mod item;
pub mod licenses;
pub mod outdated;
mod output;
mod parallel;
pub mod sbom;
pub mod scope;

pub use entry::Entry;
pub(crate) use item::Item;
pub use output::{json, plain, table};
