//! File operations that are safe against crashes and against other processes.

mod paths;
mod removing;
pub(crate) mod temporary;
mod writing;

pub use paths::{
    bytes_from_name, children, is_executable, normalise, path_from_bytes, without_dots,
};
pub use removing::{remove, set_aside};
pub use temporary::{TEMPORARY_PREFIX, sweep, temporary_in, temporary_name};
pub use writing::{
    create_new, replace_durably, symlink, update, update_executable, update_private,
};
