//! Everything that differs between operating systems: files, processes, signals, local connections
//! and the sandbox.
//!
//! No other crate names a system's own interfaces, so a port adds a directory here with the same
//! modules. This crate knows nothing of larder, and its errors are plain `io::Error`s.

#[cfg(target_os = "linux")]
mod linux;
#[cfg(target_os = "macos")]
mod macos;
mod portable;
#[cfg(unix)]
mod unix;
#[cfg(windows)]
mod windows;

#[cfg(target_os = "linux")]
pub use linux::{process_tree, sandbox};
#[cfg(target_os = "macos")]
pub use macos::{process_tree, sandbox};
pub use portable::line_ends::without_added_returns;
pub use portable::posix_shell::quote as quote_for_posix_shell;
#[cfg(unix)]
pub use unix::{directory, files, locks, machine, process, signals, sockets};
#[cfg(windows)]
pub use windows::{
    directory, files, locks, machine, process, process_tree, sandbox, signals, sockets,
};

/// The start of every temporary file's name.
pub const TEMPORARY_PREFIX: &str = ".larder-tmp-";

/// The allocator for a program to choose. musl's own has one lock for all threads.
#[cfg(target_env = "musl")]
pub use mimalloc::MiMalloc as Allocator;
#[cfg(not(target_env = "musl"))]
pub use std::alloc::System as Allocator;
