//! What every child of a run is started in: the gateway's environment and, offline, the sandbox.

mod git_trace;
mod sandbox;

use std::fs::{self, File};
use std::io::{self, BufReader};
use std::path::PathBuf;
use std::process::{Child, Command};
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex};

use larder_core::settings::variable;
use larder_core::{Error, ErrorKind, IoContext, Level, Result};

pub(crate) use sandbox::raise_loopback;

use crate::gateway::{Environment, Gateway, NO_PROXY, pass_through_hint};
use crate::session::{Session, hold};
use sandbox::Sandbox;

const GIT_TRACE: &str = "GIT_TRACE2_EVENT";

/// Whether the kernel has refused a sandbox. One command may have many sessions.
static IS_REFUSED: AtomicBool = AtomicBool::new(false);

/// This module's files in a build directory's copy of the hook.
pub(crate) const HOOK_FILES: &[(&str, &str)] =
    &[("enclosure.cmake", include_str!("enclosure.cmake"))];

pub(crate) struct Enclosure {
    session: Arc<Session>,
    gateway: Gateway,
    environment: Environment,
    sandboxes: Mutex<Vec<Sandbox>>,
}

impl Enclosure {
    pub fn new(session: &Arc<Session>) -> Result<Self> {
        let gateway = Gateway::start(session)?;
        let mut environment = gateway.environment()?;
        if variable(GIT_TRACE).is_none() {
            environment.push((GIT_TRACE.into(), Some(git_log(session).into())));
        }
        Ok(Self { session: session.clone(), gateway, environment, sandboxes: Mutex::default() })
    }

    pub fn environment(&self) -> Environment {
        self.environment.clone()
    }

    /// Starts a command that has been given the environment.
    pub fn spawn(&self, mut command: Command) -> Result<Child> {
        if self.session.mode.offline && !IS_REFUSED.load(Ordering::Relaxed) {
            // In there, loopback has only the servers that the build starts itself.
            let own = self.gateway.exemptions().loopback_hosts().join(",");
            command.envs(NO_PROXY.map(|name| (name, &own)).into_iter().filter(|_| !own.is_empty()));
            match Sandbox::spawn(&mut command, &self.session, &self.gateway)? {
                Ok((child, sandbox)) => {
                    hold(&self.sandboxes).push(sandbox);
                    return Ok(child);
                }
                Err(refusal) if !IS_REFUSED.swap(true, Ordering::Relaxed) => {
                    self.session.say(Level::Warning, &no_sandbox(&refusal).to_string());
                }
                Err(_) => {}
            }
            for name in NO_PROXY {
                command.env_remove(name);
            }
        }
        command.spawn().at("run", command.get_program().as_ref())
    }

    /// Names what the children could not get, or got without a pin, and fails the session where
    /// that is due.
    pub fn finish(&self) {
        self.gateway.finish();
        let named = self.name_git_fetches();
        if hold(&self.sandboxes).iter().any(Sandbox::stopped_something) && !named {
            let text = "the sandbox stopped a connection that did not go through larder\n\n\
                 hint: if it was to a compiler cache, name that in `allow` under [sandbox]";
            self.session.say(Level::Note, text);
        }
    }

    /// Says whether there were any.
    fn name_git_fetches(&self) -> bool {
        let (session, path) = (&self.session, git_log(&self.session));
        let Ok(log) = File::open(&path) else { return false };
        let fetches = git_trace::fetches(BufReader::new(log));
        fs::remove_file(path).ok();
        for (address, endpoint) in &fetches {
            let error = |kind| {
                Error::new(kind, format_args!("git fetches {address}, which larder cannot pin"))
            };
            let instead = "use an HTTPS address, or FetchContent";
            match (self.gateway.exemptions().covers(endpoint), session.mode) {
                (false, mode) if mode.offline => {
                    session.fail(error(ErrorKind::Offline).hint(instead));
                }
                (false, mode) if mode.locked => session.fail(
                    error(ErrorKind::NotLocked)
                        .hint(format_args!("{instead}, or {}", pass_through_hint([endpoint]))),
                ),
                _ => session.unpinned(&format!("{address}, which git fetches past the gateway")),
            }
        }
        !fetches.is_empty()
    }
}

/// Whether an offline run would get its sandbox on this machine.
pub fn check_sandbox() -> Result<()> {
    sandbox::probe()?.map_err(|refusal| no_sandbox(&refusal))
}

fn no_sandbox(refusal: &io::Error) -> Error {
    let message = format!("this system allows no network namespace: {refusal}");
    Error::new(ErrorKind::Denied, message)
        .detail("larder still refuses downloads, but cannot stop a program that ignores its proxy")
}

fn git_log(session: &Session) -> PathBuf {
    session.directory().join("git-events")
}
