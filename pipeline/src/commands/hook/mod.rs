//! The short-lived processes that the files in a build directory's `.larder/` start.

mod actions;
mod attach;
mod client;
mod launcher;
mod link;
mod workflow;

#[cfg(fuzzing)]
pub use actions::fuzz_message;
pub use actions::{Action, act, ship};
pub use client::Outcome;
pub use link::link;
