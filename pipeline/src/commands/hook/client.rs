//! Carries a request from CMake or a build step to the session, and brings back the answer.

use std::path::Path;
use std::sync::Arc;

use larder_core::{Reporter, Result, settings};

use super::sharing;
use crate::build_dir::State;
use crate::context::RunSettings;
use crate::process::RunsHere;
use crate::protocol::{Connection, Listener, Reply, Request, SESSION_VARIABLE, STOPPED};
use crate::session::{self, Nesting, Session};

/// What an action prints to standard output, and whether it succeeded.
pub struct Outcome {
    pub output: String,
    pub succeeded: bool,
}

pub(super) fn ask(
    state: &State,
    request: &Request,
    reporter: &Arc<dyn Reporter>,
) -> Result<Outcome> {
    let directory = settings::variable(SESSION_VARIABLE);
    let connect = || directory.as_deref().and_then(Connection::open);
    let mut connection = connect();
    if connection.is_none() && sharing::open_session()? {
        connection = connect();
    }
    match connection.zip(directory) {
        Some((connection, directory)) => converse(connection, &directory, request, &**reporter),
        None => {
            answer_alone(state, request, reporter).map(|output| Outcome { output, succeeded: true })
        }
    }
}

/// `directory` is that of the session at the other end.
pub(super) fn converse(
    mut connection: Connection,
    directory: &Path,
    request: &Request,
    reporter: &dyn Reporter,
) -> Result<Outcome> {
    connection.send(request)?;
    loop {
        match connection.receive()? {
            Reply::Say(level, text) => reporter.say(level, &text),
            Reply::Run(script) => {
                connection.send(&script.run_while(|| Listener::is_offered(directory)))?;
            }
            Reply::Answer(output) => return Ok(Outcome { output, succeeded: true }),
            Reply::Failed(error) => return Err(error),
            Reply::Stopped => {
                return Ok(Outcome { output: format!("{STOPPED}\n"), succeeded: false });
            }
        }
    }
}

/// Answers without a host, as for a script that was run by hand.
fn answer_alone(state: &State, request: &Request, reporter: &Arc<dyn Reporter>) -> Result<String> {
    let session = Session::new(RunSettings::attached(state)?, reporter.clone(), None)?;
    let answer = session::answer(&session, request, &mut RunsHere, &Nesting);
    session::settle(&session);
    session.close();
    answer
}
