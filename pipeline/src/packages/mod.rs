//! Answers `find_package`: from a registry, from a declaration, or from this machine.
//!
//! ```text
//! [dependencies] ─selection→ prelude ─lists→ the hook ─package-provide→ provision → build → binaries
//!                                               └─package-call, -result→ calls → record, outcome
//! ```
//!
//! The hook chooses each call's way by the prelude's lists, so only a call for a registry's package
//! starts a process. Each package is built in a session of its own.

mod binaries;
mod build;
mod calls;
mod inputs;
mod installed;
mod missing;
mod outcome;
mod prelude;
mod provision;
mod record;
mod schedule;
mod selection;
mod toolchain;

use std::sync::{Arc, Mutex, OnceLock};

use larder_core::{Error, Result};
use larder_lockfiles::Lock;

use crate::hook::{Asker, Message};
use crate::session::{Owner, Session, hold};
pub use binaries::damage_in_binary;
pub(crate) use outcome::after_configure;
pub(crate) use prelude::prelude;

/// This module's files in a build directory's copy of the hook.
pub(crate) const HOOK_FILES: &[(&str, &str)] = &[
    ("provider.cmake", include_str!("provider.cmake")),
    ("package_registry.cmake", include_str!("package_registry.cmake")),
    ("package_results.cmake", include_str!("package_results.cmake")),
    ("package_ways.cmake", include_str!("package_ways.cmake")),
    ("pkg_config.cmake", include_str!("pkg_config.cmake")),
];

/// What a session knows about packages.
#[derive(Default)]
pub(crate) struct Packages {
    /// Set in a session that builds a package.
    assignment: OnceLock<build::Assignment>,
    selection: Mutex<Arc<selection::Selection>>,
    calls: Mutex<calls::Calls>,
}

impl Packages {
    /// The lock's entries for the chosen packages, and for what their builds downloaded.
    pub fn used(&self) -> Lock {
        hold(&self.selection().used).clone()
    }

    fn selection(&self) -> Arc<selection::Selection> {
        hold(&self.selection).clone()
    }
}

/// Takes a question or a notice whose kind starts with `package`. A notice's answer is dropped.
pub(crate) fn answer(
    session: &Arc<Session>,
    message: &Message,
    _: &mut dyn Asker,
) -> Result<String> {
    let packages = &session.packages;
    let is_top = message.path("state") == session.state.directory();
    match message.kind() {
        "package-prelude" => return prelude(session),
        "package-provide" => return provision::provide(session, message),
        "package-call" => hold(&packages.calls).start(message),
        "package-result" => hold(&packages.calls).end(message),
        "package-module" => hold(&packages.calls).module(message),
        "package-start" | "package-finish" if !is_top => {}
        "package-start" => {
            *hold(&packages.calls) = calls::Calls::default();
            if let Some(assignment) = packages.assignment.get() {
                session.own(&assignment.directory, Owner::project().child(&assignment.name));
            }
        }
        "package-finish" => record::write(session)?,
        kind => {
            return Err(Error::invalid(format_args!("the hook sent an unknown message, {kind}")));
        }
    }
    Ok(String::new())
}
