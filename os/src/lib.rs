//! Everything that differs between operating systems: files, processes, signals, local connections
//! and the sandbox.
//!
//! No other crate names a system's own interfaces, so a port adds a directory here with the same
//! modules. This crate knows nothing of larder, and its errors are plain `io::Error`s.

mod linux;
mod unix;

pub use linux::{process_tree, sandbox};
pub use unix::{directory, files, machine, process, signals, sockets};
