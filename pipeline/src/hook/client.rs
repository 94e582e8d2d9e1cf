//! The short-lived process through which CMake or a build step asks a question.

use std::env;
use std::sync::Arc;

use larder_core::{Reporter, Result, files, settings};

use super::wire::{Line, Reply};
use super::{Asker, Message, Outcome, SESSION_VARIABLE, State};
use crate::session::{self, Session};
use crate::shell::Script;

pub(super) fn question() -> Result<Message> {
    Message::parse(&files::bytes_from_name(env::var_os("LARDER_QUESTION").unwrap_or_default()))
}

pub(super) fn ask(
    state: &State,
    message: &Message,
    reporter: &Arc<dyn Reporter>,
) -> Result<Outcome> {
    let Some(mut line) = settings::variable(SESSION_VARIABLE).and_then(|at| Line::connect(&at))
    else {
        return alone(state, message, reporter).map(|output| Outcome { output, succeeded: true });
    };
    line.send(message)?;
    loop {
        match line.receive()? {
            Reply::Say(level, text) => reporter.say(level, &text),
            Reply::Run(script) => line.send(&script.run())?,
            Reply::Answer(output) => return Ok(Outcome { output, succeeded: true }),
            Reply::Failed(error) => return Err(error),
            Reply::Stopped(output) => {
                return Ok(Outcome { output: output + "\n", succeeded: false });
            }
        }
    }
}

/// Answers without a host, as for a script that was run by hand.
fn alone(state: &State, message: &Message, reporter: &Arc<dyn Reporter>) -> Result<String> {
    struct Here;
    impl Asker for Here {
        fn run(&mut self, script: &Script) -> Result<()> {
            script.run()
        }
    }
    let session = Session::attached(state, reporter.clone())?;
    let answer = session::answer(&session, message, &mut Here);
    session.close();
    answer
}
