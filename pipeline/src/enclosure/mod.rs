//! What surrounds the programs that a session starts.

use std::ffi::OsString;
use std::process::{Child, Command};
use std::sync::Arc;

use larder_core::{IoContext, Result};

use crate::hook::Message;
use crate::session::Session;

/// This module's files in a build directory's copy of the hook.
pub(crate) const HOOK_FILES: &[(&str, &str)] =
    &[("enclosure.cmake", include_str!("enclosure.cmake"))];

pub(crate) struct Enclosure {}

impl Enclosure {
    pub fn new(_session: &Arc<Session>) -> Result<Self> {
        Ok(Self {})
    }

    /// Variables to set, or with `None` to remove, for every program of the session.
    pub fn environment(&self) -> Vec<(OsString, Option<OsString>)> {
        Vec::new()
    }

    /// Starts a command that has been given the environment.
    pub fn spawn(&self, mut command: Command) -> Result<Child> {
        command.spawn().at("run", command.get_program().as_ref())
    }

    /// Called when the session's programs have ended, before its failures are looked at.
    pub fn finish(&self) {}
}

/// Takes a notice whose kind starts with `enclosure`.
pub(crate) fn notice(_session: &Arc<Session>, _message: &Message) -> Result<()> {
    Ok(())
}
