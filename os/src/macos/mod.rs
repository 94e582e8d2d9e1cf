//! What needs macOS's own interfaces. Each module has the items of its namesake for Linux, which
//! documents them.

#![allow(unsafe_code, reason = "these calls have no safe interface")]

pub mod process_tree;
pub mod sandbox;
