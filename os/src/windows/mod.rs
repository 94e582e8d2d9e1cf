//! Windows. Each module has the items of its namesake for POSIX systems, which documents them.

#![allow(unsafe_code, reason = "Windows' own calls have no safe interface")]

pub mod directory;
pub mod files;
mod job;
pub mod locks;
pub mod machine;
pub mod process;
pub mod process_tree;
pub mod sandbox;
pub mod signals;
pub mod sockets;
mod win32;
