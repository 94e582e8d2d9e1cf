//! `status`, `diff` and `patch`, which work on a build directory as it is and run no CMake.

mod built;
mod difference;
mod edits;
mod environments;
mod status;

pub use built::Built;
pub use difference::Status;
pub use edits::{diff, patch};
pub use status::status;
