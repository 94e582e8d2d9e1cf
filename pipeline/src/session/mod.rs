//! One run's server for the hook: it hands each request and notice to the part that deals with it.

mod answers;
mod build_host;
mod dispatch;
mod host;
mod overrides;
mod parts;
mod polling;
mod recording;

pub(crate) use answers::last_deviations;
pub(crate) use build_host::BuildHost;
pub(crate) use dispatch::answer;
pub(crate) use host::{Host, Nesting};
pub(crate) use parts::Session;
pub(crate) use recording::{remember, repeat_warnings, settle, used};
