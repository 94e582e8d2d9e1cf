//! What `larder hook` can be asked to do.

use std::ffi::OsString;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::{env, fs};

use larder_core::{IoContext, Reporter, Result, files};

use super::client::{self, Outcome};
use super::{attach, launcher};
use crate::build_dir::{RunRecord, State};
use crate::population::external;
use crate::protocol::{Connection, Request, Shipment};
use crate::shipping;

pub enum Action {
    /// Answers the request in `LARDER_QUESTION`.
    Ask,
    /// Starts a background host for the CMake that runs this, or for the shell with this process id.
    Attach { shell: Option<u32> },
    /// Acts as that host, until `process` ends.
    Host { process: u32, configures: bool },
    /// Tells that host that its CMake or shell is about to end, and prints what it has to say.
    Detach,
    /// Runs CMake with the hook added.
    Cmake(Vec<OsString>),
    /// Does an ExternalProject's download or patch step.
    Step { file: String, step: String, command: Vec<String> },
}

/// `directory` is the `.larder` directory whose file runs this.
pub fn act(directory: PathBuf, action: Action, reporter: &Arc<dyn Reporter>) -> Result<Outcome> {
    let state = State::at(directory);
    let done = |output| Outcome { output, succeeded: true };
    match action {
        Action::Ask => {
            let bytes = files::bytes_from_name(env::var_os("LARDER_QUESTION").unwrap_or_default());
            client::ask(&state, &Request::parse(&bytes)?, reporter)
        }
        Action::Attach { shell } => attach::attach(&state, shell).map(done),
        Action::Host { process, configures } => {
            attach::host(&state, process, configures).map(|_| done(String::new()))
        }
        Action::Detach => client::ask(&state, &Request::Detach, reporter),
        Action::Cmake(arguments) => Err(launcher::launch(&state, arguments)),
        Action::Step { file, step, command } => {
            let request = Request::Step(external::read_step(&state, &file, &step, &command)?);
            let outcome = client::ask(&state, &request, reporter)?;
            Ok(if outcome.succeeded { done(String::new()) } else { outcome })
        }
    }
}

/// Acts as the host of one custom command, and reports on it when the shell `process` has ended.
pub fn host_and_report(directory: PathBuf, process: u32, reporter: &dyn Reporter) -> Result<()> {
    let Some(host) = attach::host(&State::at(directory), process, false)? else { return Ok(()) };
    let session = host.session.cx.directory.path();
    let Some(connection) = Connection::open(session) else { return Ok(()) };
    client::converse(connection, session, &Request::Detach, reporter).map(drop)
}

/// Makes the files of an installation independent of the store, as the file `request` describes
/// them. Gives the CMake code that reports what was done.
pub fn ship(directory: PathBuf, request: &Path, reporter: &dyn Reporter) -> Result<String> {
    let shipment = Shipment::parse(&fs::read(request).at("read", request)?)?;
    shipping::ship(&shipment, &RunRecord::load(&State::at(directory))?.store, reporter)
}

/// Reads bytes as each kind of message, and a declaration's options, for a fuzzer.
#[cfg(fuzzing)]
pub fn fuzz_message(bytes: &[u8]) {
    drop(crate::protocol::Notice::parse(bytes));
    drop(Shipment::parse(bytes));
    let declared = match Request::parse(bytes) {
        Ok(Request::Populate(content)) => content.declared,
        Ok(Request::External(external)) => external.declared,
        _ => return,
    };
    crate::declaration::Options::of(&declared).strays().for_each(drop);
}
