//! The short-lived processes that the files in a build directory's `.larder/` start.

mod actions;
mod attach;
mod background;
mod client;
mod entering;
mod launcher;
mod link;
mod sharing;
mod workflow;

#[cfg(fuzzing)]
pub use actions::fuzz_message;
pub use actions::{Action, act, host_and_report, ship};
pub use client::Outcome;
pub use entering::enter;
pub use launcher::stand_in;
pub use link::link;
pub use sharing::{Sharing, share};
