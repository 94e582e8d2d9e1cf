//! The commands that run CMake on a project.

mod building;
mod locking;
mod plan;

use std::path::PathBuf;

use crate::Mode;
use crate::cmake::Arguments;
use crate::session::Choices;
pub use building::{BuildOptions, build, configure};
pub use locking::{LockOptions, lock, update};
pub(crate) use {building::add_to_lock, plan::Plan};

/// What the command line says.
#[derive(Clone, Debug, Default)]
pub struct Request {
    pub arguments: Arguments,
    pub lockfile: Option<PathBuf>,
    pub mode: Mode,
    pub choices: Choices,
}
