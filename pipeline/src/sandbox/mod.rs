//! What every child of a run is started in: the gateway's environment and, offline, a sandbox in
//! which only the gateway and the addresses of `[sandbox] allow` answer.

mod children;
mod git_commands;
mod git_events;
mod git_trace;
mod relay;

pub(crate) use children::Children;
pub use children::check_sandbox;
pub(crate) use git_commands::{GitCommand, GitLog};
pub(crate) use git_events::git_events_file;
