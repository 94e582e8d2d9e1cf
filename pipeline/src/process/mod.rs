//! Child processes, the project's shell commands, and what happens when larder is told to stop.

pub(crate) mod batch;
pub(crate) mod child;
pub(crate) mod descendants;
mod private_directory;
mod script;
pub mod shell;

pub use child::interruption;
pub(crate) use private_directory::PrivateDirectory;
pub use private_directory::avoid_stale_temporary_directory;
pub(crate) use script::{GIT_CEILINGS, GIT_LOCATIONS, Output, RunsHere, Script, ScriptRunner};
