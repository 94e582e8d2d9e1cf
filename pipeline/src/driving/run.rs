//! Hosts a session for a command, so that each CMake and each download inside it keeps to the lock.

use std::ffi::OsString;
use std::os::unix::process::ExitStatusExt;
use std::process::{self, Command, ExitStatus};
use std::sync::Arc;

use larder_core::{Error, ErrorKind, IoContext, Level, Reporter, Result, settings};

use crate::child::{self, Reach};
use crate::driver::add_to_lock;
use crate::hook::State;
use crate::session::{Host, Purpose, Session, Terms, Work};
use crate::{Choices, Mode, Project, cmake};

/// How the command ended.
pub struct Ending(ExitStatus);

pub fn run(
    project: Project,
    mode: Mode,
    program: OsString,
    arguments: Vec<OsString>,
    reporter: &Arc<dyn Reporter>,
) -> Result<Ending> {
    let scratch = tempfile::TempDir::with_prefix("larder-").doing("make a temporary directory")?;
    let session = Session::new(Terms {
        locked: project.lockfile.read()?.unwrap_or_default(),
        project,
        mode,
        purpose: Purpose::Build,
        choices: Choices::default(),
        cmake: cmake::program()?,
        state: State::of(scratch.path()),
        reporter: reporter.clone(),
    })?;
    let host = Host::start(session.clone(), None)?;
    session.state.install(&session.run())?;
    host.prepare_configure(&|_| false)?;

    let mut command = Command::new(program);
    command.args(arguments);
    // scikit-build-core prefers the `cmake` Python package to PATH, and this variable to both.
    if settings::variable("CMAKE_EXECUTABLE").is_none() {
        command.env("CMAKE_EXECUTABLE", session.state.path("bin/cmake"));
    }
    let status = match host.run(command, Work::Configure, Reach::Child) {
        Ok(status) => status,
        Err(error) => {
            reporter.say(Level::Error, &error.to_string());
            let as_a_shell_would = if error.kind() == ErrorKind::Missing { 127 } else { 126 };
            return Ok(Ending(ExitStatus::from_raw(as_a_shell_would << 8)));
        }
    };
    if status.success() {
        session.verdict(None)?;
        // The directory need not be a CMake project's, so it gets no empty lock.
        if !session.used("default").0.is_empty() {
            add_to_lock(&session, "default")?;
        }
    } else if let Err(cause) = session.verdict(Some(Error::failed("")))
        && !cause.message().is_empty()
    {
        reporter.say(Level::Error, &cause.to_string());
    }
    Ok(Ending(status))
}

impl Ending {
    /// Ends this process in the same way.
    pub fn repeat(self) -> ! {
        if let Some(signal) = self.0.signal() {
            // A new program has none of larder's signal handlers.
            let line = format!("ulimit -c 0; kill -{signal} $$");
            child::become_program(Command::new("/bin/sh").args(["-c", &line]));
        }
        process::exit(child::code(self.0).into())
    }
}
