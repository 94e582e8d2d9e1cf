//! Hands each of the hook's questions and notices to the code that deals with it.

use std::fs::File;
use std::io::Read;
use std::sync::Arc;

use larder_core::settings::Limits;
use larder_core::{Error, ErrorKind, Level, Result};

use super::{Owner, Purpose, Session, Work, hold};
use crate::declaration::Declaration;
use crate::hook::{Asker, Message, split_field};
use crate::packages;
use crate::population::{external, fetch_content};
use crate::shell::Script;

/// The session's `notices` file, as far as it has been read.
#[derive(Default)]
pub(super) struct Notices {
    file: Option<File>,
    pending: Vec<u8>,
}

struct Nobody;

impl Asker for Nobody {
    fn run(&mut self, _: &Script) -> Result<()> {
        Err(Error::failed("a command cannot be run for a notice"))
    }
}

/// Answers a question with CMake code.
pub(crate) fn answer(
    session: &Arc<Session>,
    message: &Message,
    asker: &mut dyn Asker,
) -> Result<String> {
    session.catch_up();
    let kind = message.kind();
    if kind.starts_with("package") {
        return packages::answer(session, message, asker);
    }
    if kind == "detach" {
        return session.verdict(None).and_then(|()| session.remember()).map(|()| String::new());
    }
    let name = message.name()?;
    let most = session.project.settings.limits.dependency_depth;
    let answered = session.timings.measure(Work::Answer, name.as_str(), || match kind {
        _ if session.sender(message).depth >= most => Err(Limits::passed(
            "dependency-depth",
            format_args!(
                "`{name}` is more than {most} dependencies deep, so they may form a cycle"
            ),
        )),
        "populate" => fetch_content::populate(session, message, asker),
        "external" => external::declare(session, message, asker),
        "download" | "patch" => external::step(session, message, asker),
        _ => Err(Error::invalid(format_args!("the hook asked an unknown question, {kind}"))),
    });
    let answer = answered.map_err(|error| error.asked_by(session.origin(message, &name)))?;
    let code = answer.code.clone();
    session.accept(message, answer);
    Ok(code)
}

impl Session {
    /// Deals with the notices that have come so far.
    pub fn catch_up(self: &Arc<Self>) {
        let mut notices = hold(&self.notices);
        let Notices { file, pending } = &mut *notices;
        if file.is_none() {
            *file = File::open(self.directory().join("notices")).ok();
        }
        if let Some(file) = file {
            file.read_to_end(pending).unwrap_or_default();
        }
        let mut rest = pending.as_slice();
        while let Some((bytes, after)) = split_field(rest) {
            if let Err(error) = Message::parse(bytes).and_then(|message| self.take_notice(&message))
            {
                self.fail(error);
            }
            rest = after;
        }
        *pending = rest.to_vec();
    }

    fn take_notice(self: &Arc<Self>, message: &Message) -> Result<()> {
        let state = message.path("state");
        let is_top = state == self.state.directory();
        match message.kind() {
            "start" if is_top => hold(&self.ledger).start_configure(&state),
            "finish" if is_top => hold(&self.ledger).is_configuring = false,
            "target" => {
                let target = format!("{}-{}", message.get("system"), message.get("processor"));
                hold(&self.ledger).target.get_or_insert(target.replace(' ', "_"));
            }
            "relative" if self.sender(message).name.is_project() => {
                let (resolved, written) =
                    (message.get("resolved").into(), message.get("written").into());
                hold(&self.ledger).relative.insert(resolved, written);
            }
            "declare" => self.take_declaration(message)?,
            "override" => self.take_override(message)?,
            "populate" | "external" => {
                let ready = hold(&self.ledger).ready.get(message.key().as_str()).cloned();
                ready.into_iter().for_each(|answer| self.accept(message, answer));
            }
            "seamless" => {
                let (module, version) = (message.get("module"), message.get("version"));
                self.say(Level::Warning, &format!(
                    "larder cannot hook into {module} of CMake {version}, and falls back on the dependency provider and the gateway\n\nhint: upgrade larder"
                ));
            }
            kind if kind.starts_with("package") => {
                drop(packages::answer(self, message, &mut Nobody)?)
            }
            _ => {}
        }
        Ok(())
    }

    fn take_declaration(self: &Arc<Self>, message: &Message) -> Result<()> {
        let (name, won) = (message.name()?, !message.is_on("lost"));
        // One that is malformed fails when it is used, if ever.
        let declaration = Declaration::read(self, message).ok();
        let fetch = declaration.and_then(Declaration::into_fetch);
        self.sight(message, &name, fetch.as_ref().map(|fetch| fetch.source.clone()), won);
        if let Some(fetch) = fetch.filter(|_| won && message.get("override").is_empty()) {
            self.start_on_declaration(fetch);
        }
        Ok(())
    }

    fn take_override(&self, message: &Message) -> Result<()> {
        let (name, path) = (message.name()?, message.path("path"));
        if self.owner_of(&path).name == name {
            // It is larder's own copy, handed over by the fallback provider, or has been announced.
            return Ok(());
        }
        // `lock` has dropped the user's overrides, so this one is the project's own arrangement.
        if self.purpose != Purpose::Lock || !path.starts_with(&self.project.directory) {
            self.own(&path, Owner { exempt: true, ..self.sender(message).child(&name) });
        }
        let variable = message.get("variable");
        self.say(
            Level::Note,
            &format!(
                "`{name}` comes from {}, as {variable} says, and not from the lock",
                path.display()
            ),
        );
        self.populate(message, &name, None, None);
        Ok(())
    }
}

/// Whether the run fails even if the project goes on without what it asked for.
pub(super) fn is_fatal(error: &Error) -> bool {
    matches!(error.kind(), ErrorKind::NotLocked | ErrorKind::Mismatch)
}
