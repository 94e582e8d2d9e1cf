//! Runs CMake with larder's hook in place, and answers what the hook asks.
//!
//! A command such as [`configure`] starts a session and then CMake. The hook reports each
//! declaration. The session pins it by the lock's rules, and gives the build its own copy of the
//! source. When the run ends, everything that the session used is written to the lock.
//!
//! Each group of modules below imports only from the groups after it.

pub mod commands;
mod deprecated;
pub mod vendor;

mod session;

pub mod packages;
mod population;

mod git_needs;

pub mod compiler_cache;
mod prefetch;
mod sandbox;
mod shipping;
mod toolchain;

mod copies;
mod declaration;
mod gateway;

mod environments;
mod pinning;
mod provenance;

mod context;

mod build_dir;
mod changes;
mod protocol;

pub mod cmake;
mod patching;
pub mod process;
mod sync;

pub use commands::{BuildOptions, LockOptions, RunOptions, build, configure, lock, update};
pub use context::{Choices, Mode, Project};
pub use copies::{damage_in_shared_tree, has_work_in_shared_tree};
#[allow(deprecated)]
pub use deprecated::*;
pub use process::interruption;
pub use sandbox::check_sandbox;
