//! Builds that something other than larder drives: any command under `larder run`, and plain CMake
//! with the preset that `larder init` writes.

mod init;
mod json_edit;
mod run;

pub use init::{enter, init};
pub use run::{Ending, run};
