//! Answers `find_package`.

use std::process::ExitStatus;
use std::sync::Arc;

use larder_core::{Error, Result};

use crate::hook::{Asker, Message};
use crate::session::Session;

/// This module's files in a build directory's copy of the hook.
pub(crate) const HOOK_FILES: &[(&str, &str)] =
    &[("provider.cmake", include_str!("provider.cmake"))];

/// What a session knows about packages.
#[derive(Default)]
pub(crate) struct Packages {}

impl Packages {
    pub fn used(&self) -> larder_lockfiles::Lock {
        larder_lockfiles::Lock::default()
    }
}

/// Code that each configure of the session evaluates as it starts.
pub(crate) fn prelude(_session: &Arc<Session>) -> Result<String> {
    Ok(String::new())
}

/// Takes a question or a notice whose kind starts with `package`. A notice's answer is dropped.
pub(crate) fn answer(_: &Arc<Session>, message: &Message, _: &mut dyn Asker) -> Result<String> {
    Err(Error::invalid(format_args!("the hook sent an unknown message, {}", message.kind())))
}

/// Called when a configure that larder started has ended. It may run more of them with `again`,
/// which takes further arguments for CMake, and gives the status that counts.
pub(crate) fn after_configure(
    _session: &Arc<Session>,
    status: ExitStatus,
    _again: &mut dyn FnMut(&[String]) -> Result<ExitStatus>,
) -> Result<ExitStatus> {
    Ok(status)
}
