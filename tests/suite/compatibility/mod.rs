//! Whatever plain CMake fetches, larder fetches the same. The cases for git are in `crate::git`.

mod access;
mod any_project;
mod archives;
mod command_lines;
mod comparison;
mod external_project;
mod fetch_content;
mod footprint;
mod incremental;
mod inetd;
mod neighbours;
mod other_systems;
mod patches;
mod saved_files;
mod short_path;

pub use comparison::Comparison;
pub use inetd::Inetd;
