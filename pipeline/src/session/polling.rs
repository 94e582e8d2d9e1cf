//! Follows a configure while it runs. It takes each notice as it comes, so that a declaration is
//! fetched at once, and it answers the requests that come through files.

use std::sync::Arc;
use std::sync::atomic::Ordering;
use std::thread;
use std::time::{Duration, Instant};

use larder_core::{IoContext, LogFailure, Result};

use super::dispatch;
use super::parts::Session;
use crate::packages::NestedBuilds;
use crate::process::RunsHere;
use crate::protocol::{Desk, Request, STOPPED};

/// One request is often followed at once by the next, so the pauses start short after each.
const SHORTEST_PAUSE: Duration = Duration::from_micros(50);
const LONGEST_PAUSE: Duration = Duration::from_millis(2);

/// A host that cannot print leaves all requests to processes, which print for it.
pub(super) fn start(
    session: Arc<Session>,
    nested: impl NestedBuilds + Send + 'static,
    can_print: bool,
) -> Result<()> {
    let desk = can_print.then(|| Desk::open(session.cx.directory.path())).flatten();
    let poll = move || poll(&session, &nested, desk);
    thread::Builder::new().spawn(poll).map(drop).doing("start a thread")
}

fn poll(session: &Session, nested: &dyn NestedBuilds, mut desk: Option<Desk>) {
    let mut last_request = Instant::now();
    while !session.is_closed.load(Ordering::SeqCst) && !session.cx.phase.is_building() {
        dispatch::catch_up(session);
        if let Some(open) = &mut desk
            && let Some(question) = open.question()
        {
            let outcome = answer(session, nested, &question);
            let outcome = outcome.as_ref().map(|code| code.as_deref().ok_or(STOPPED));
            if open.answer(&question, outcome).or_log("answer a request").is_none() {
                desk = None;
            }
            last_request = Instant::now();
        }
        thread::sleep((last_request.elapsed() / 8).clamp(SHORTEST_PAUSE, LONGEST_PAUSE));
    }
}

/// It is `None` for a request that needs a process, and `Some(None)` for one that has failed.
fn answer(session: &Session, nested: &dyn NestedBuilds, question: &[u8]) -> Option<Option<String>> {
    // The process reports a request that cannot be read.
    let request = Request::parse(question).ok().filter(|request| !request.may_run_commands())?;
    let answer = dispatch::answer_on_terminal(session, &request, &mut RunsHere, nested);
    Some(answer.map_err(|error| dispatch::keep_error(session, error)).ok())
}
