//! Runs CMake.

mod project;

pub use project::{Mode, Project};
