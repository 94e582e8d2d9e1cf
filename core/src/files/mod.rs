//! File operations that are safe against crashes and against other processes.

mod names;
mod paths;
mod removing;
pub(crate) mod temporary;
mod writing;

pub use larder_os::files::{canonicalize, rename, set_modified};
pub use names::{check_names, name_clash};
pub use paths::{
    bytes_from_name, bytes_from_path, children, is_executable, is_rooted, normalise,
    path_from_bytes, spell, strip_file_scheme, without_dots,
};
pub use removing::{remove, set_aside};
pub use temporary::{TEMPORARY_PREFIX, persist, sweep, temporary_in, temporary_name};
pub use writing::{
    create_link, create_new, replace_durably, symlink, update, update_executable, update_private,
};
