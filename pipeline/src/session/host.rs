//! Serves a session to the programs that belong to it.

use std::ffi::OsString;
use std::process::{Command, ExitStatus};
use std::sync::{Arc, Mutex};
use std::{env, thread};

use larder_core::{Level, PackageName, Reporter, Result};

use super::{Session, Work, hold, messages};
use crate::child::{self, Reach};
use crate::enclosure::Enclosure;
use crate::hook::wire::{self, Line, Reply};
use crate::hook::{Message, SESSION_VARIABLE};
use crate::packages;

/// Closes the session when dropped.
pub(crate) struct Host {
    pub session: Arc<Session>,
    enclosure: Arc<Enclosure>,
}

/// Keeps what a host in the background has to say, for the next asker to print.
#[derive(Default)]
pub(crate) struct Mailbox(Mutex<Vec<(Level, String)>>);

impl Reporter for Mailbox {
    fn say(&self, level: Level, text: &str) {
        hold(&self.0).push((level, text.to_owned()));
    }
}

impl Host {
    /// `mailbox` is the session's reporter, if this process has no terminal.
    pub fn start(session: Arc<Session>, mailbox: Option<Arc<Mailbox>>) -> Result<Self> {
        let parts = Enclosure::new(&session)
            .and_then(|enclosure| Ok((enclosure, wire::listen(session.directory())?)));
        let (enclosure, lines) = parts.inspect_err(|_| session.close())?;
        let host = Self { session: session.clone(), enclosure: Arc::new(enclosure) };
        let enclosure = host.enclosure.clone();
        thread::spawn(move || {
            for line in lines {
                let (session, enclosure, mailbox) =
                    (session.clone(), enclosure.clone(), mailbox.clone());
                // An asker that has gone needs no reply.
                thread::spawn(move || {
                    converse(&session, &enclosure, mailbox.as_deref(), line).unwrap_or_default()
                });
            }
        });
        Ok(host)
    }

    /// Gets ready for a configure of the top build directory, which will use at most the lock's
    /// entries that `is_used` admits. Says whether all the answers of the last one still hold.
    pub fn prepare_configure(&self, is_used: &dyn Fn(&PackageName) -> bool) -> Result<bool> {
        let outdated = self.session.offer_answers(packages::prelude(&self.session)?)?;
        let is_current = outdated.as_ref().is_some_and(|names| names.is_empty());
        self.session.start_ahead(outdated, is_used);
        Ok(is_current)
    }

    /// Variables to set, or with `None` to remove, for a program of the session.
    pub fn environment(&self) -> Vec<(OsString, Option<OsString>)> {
        let session = &self.session;
        let path = env::var_os("PATH").unwrap_or_default();
        let path =
            env::join_paths([session.state.path("bin")].into_iter().chain(env::split_paths(&path)));
        let mut environment = vec![
            (SESSION_VARIABLE.into(), Some(session.directory().into())),
            ("CPM_SOURCE_CACHE".into(), None),
        ];
        environment.extend(path.ok().map(|path| ("PATH".into(), Some(path))));
        for (name, is_set) in
            [("LARDER_LOCKED", session.mode.locked), ("LARDER_OFFLINE", session.mode.offline)]
        {
            environment.extend(is_set.then(|| (name.into(), Some("1".into()))));
        }
        environment.extend(self.enclosure.environment());
        environment
    }

    /// Runs a program of the session to its end. `work` is configuring or building.
    pub fn run(&self, mut command: Command, work: Work, reach: Reach) -> Result<ExitStatus> {
        let session = &self.session;
        for (name, value) in self.environment() {
            match value {
                Some(value) => command.env(name, value),
                None => command.env_remove(name),
            };
        }
        hold(&session.ledger).is_building = work == Work::Build;
        session.reporter.share_terminal(true);
        let status = session
            .timings
            .measure(work, "", || child::wait(|| self.enclosure.spawn(command), reach));
        session.reporter.share_terminal(false);
        session.catch_up();
        hold(&session.ledger).is_configuring = false;
        self.enclosure.finish();
        status
    }

    /// Whether the hook has reported from the top build directory.
    pub fn has_heard_from_hook(&self) -> bool {
        hold(&self.session.ledger).has_started
    }
}

impl Drop for Host {
    fn drop(&mut self) {
        self.session.close();
        if self.session.choices.timings {
            self.session.reporter.say(Level::Status, &self.session.timings.report());
        }
    }
}

fn converse(
    session: &Arc<Session>,
    enclosure: &Enclosure,
    mailbox: Option<&Mailbox>,
    mut line: Line,
) -> Result<()> {
    let message: Message = line.receive()?;
    if message.kind() == "detach" {
        session.catch_up();
        enclosure.finish();
    }
    // While a configure waits, nothing else writes to the terminal.
    let has_terminal = !hold(&session.ledger).is_building;
    session.reporter.share_terminal(!has_terminal);
    let answer = messages::answer(session, &message, &mut line);
    session.reporter.share_terminal(true);
    for (level, text) in
        mailbox.map(|mailbox| std::mem::take(&mut *hold(&mailbox.0))).unwrap_or_default()
    {
        line.send(&Reply::Say(level, text))?;
    }
    line.send(&match answer {
        Ok(code) => Reply::Answer(code),
        Err(error) if mailbox.is_some() => Reply::Failed(error),
        Err(error) => {
            let headline = error.message().to_owned();
            if messages::is_fatal(&error) {
                session.fail(error)
            } else {
                session.explain(error)
            }
            Reply::Stopped(headline)
        }
    })
}
