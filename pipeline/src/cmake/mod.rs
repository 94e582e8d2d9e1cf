//! The `cmake` program, its command line, its cache and its language.

mod arguments;
mod cache;
pub(crate) mod generated;
mod host;
pub(crate) mod listfile;
mod outline;
mod paths;
mod preset_choice;
pub mod presets;
mod program;
mod regeneration;
pub mod text;

pub use arguments::{Arguments, is_other_mode, takes_value};
pub use cache::cached;
pub(crate) use cache::{keeps_path, undeclared};
pub use host::host_system;
pub(crate) use host::host_target;
pub use outline::Outline;
pub(crate) use paths::{absolute, is_same_place, keep_spelling};
pub(crate) use preset_choice::{build_directory_of, chosen_preset, presets_file, presets_for};
pub use program::{program, version};
pub(crate) use regeneration::{changed_input, lacks_build_file};
