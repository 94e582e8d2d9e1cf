//! The hook: CMake code that reports a project's declarations, and the processes that answer it.
//!
//! ```text
//! cmake ─_larder_ask→ larder hook ask ─socket→ the host's session ─→ CMake code, evaluated there
//!       ─_larder_tell→ the session's `notices` file
//! ```

mod attach;
mod client;
mod launcher;
mod message;
mod state;
pub(crate) mod wire;

use std::ffi::OsString;
use std::path::PathBuf;
use std::sync::Arc;

use larder_core::{Reporter, Result};

use crate::shell::Script;
pub(crate) use message::{Message, split_field};
pub(crate) use state::{Run, State, program};

/// Names the directory of the session that a program belongs to.
pub(crate) const SESSION_VARIABLE: &str = "LARDER_SESSION";

/// Whoever waits for an answer. The project's commands run there, in CMake's own environment.
pub(crate) trait Asker {
    fn run(&mut self, script: &Script) -> Result<()>;
}

/// Reads bytes as a message and as a list of options, for a fuzzer.
#[cfg(fuzzing)]
pub fn fuzz_message(bytes: &[u8]) {
    if let Ok(message) = Message::parse(bytes) {
        crate::declaration::Options::read(&message).map(|options| options.strays().count()).ok();
    }
}

/// What the hook's own files run larder for.
pub enum Action {
    /// Answers the question in `LARDER_QUESTION`.
    Ask,
    /// Starts a host for the CMake that runs this, or for the shell with this process id.
    Attach {
        shell: Option<u32>,
    },
    /// Is that host.
    Host {
        process: u32,
        configures: bool,
    },
    Detach,
    /// Runs CMake with the hook added.
    Cmake(Vec<OsString>),
    /// An ExternalProject's download or patch step.
    Step {
        file: String,
        step: String,
        command: Vec<String>,
    },
}

/// What an action prints to standard output, and its exit status.
pub struct Outcome {
    pub output: String,
    pub succeeded: bool,
}

pub fn act(directory: PathBuf, action: Action, reporter: &Arc<dyn Reporter>) -> Result<Outcome> {
    let state = State::at(directory);
    let done = |output| Outcome { output, succeeded: true };
    match action {
        Action::Ask => client::ask(&state, &client::question()?, reporter),
        Action::Attach { shell } => attach::attach(&state, shell).map(done),
        Action::Host { process, configures } => {
            attach::host(&state, process, configures).map(|()| done(String::new()))
        }
        Action::Detach => client::ask(&state, &Message::new("detach"), reporter),
        Action::Cmake(arguments) => Err(launcher::launch(&state, arguments)),
        Action::Step { file, step, command } => {
            let message =
                crate::population::external::step_message(&state, &file, &step, &command)?;
            let outcome = client::ask(&state, &message, reporter)?;
            Ok(if outcome.succeeded { done(String::new()) } else { outcome })
        }
    }
}
