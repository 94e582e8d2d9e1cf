//! Starts the run's children, and reports what they got or tried to get past the gateway.

use std::io;
use std::net::Ipv4Addr;
use std::process::{Child, Command};
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex};

use larder_core::settings::variable;
use larder_core::{Error, ErrorKind, IoContext, Level, Result};
use larder_os::sandbox::{self, Confined, Network, Outcome, Traffic};

use super::git_events::{Events, git_events_file};
use super::git_trace;
use super::relay::Relays;
use crate::context::Context;
use crate::gateway::{Environment, Gateway, Listening, NO_PROXY, pass_through_hint};
use crate::sync::hold;

const GIT_TRACE: &str = "GIT_TRACE2_EVENT";

/// Whether the system has refused a sandbox. It is static, since one command may have many sessions.
static IS_REFUSED: AtomicBool = AtomicBool::new(false);

pub(crate) struct Children {
    cx: Arc<Context>,
    gateway: Gateway,
    environment: Environment,
    sandboxes: Mutex<Vec<Sandbox>>,
    git_events: Mutex<Events>,
}

/// One command's sandbox, whose addresses are served until this is dropped.
struct Sandbox {
    _listening: Vec<Listening>,
    traffic: Traffic,
}

impl Children {
    pub fn new(cx: Arc<Context>, gateway: Gateway) -> Result<Self> {
        let mut environment = gateway.environment()?;
        if variable(GIT_TRACE).is_none() {
            environment.push((GIT_TRACE.into(), Some(git_events_file(cx.directory.path()).into())));
        }
        let git_events = Mutex::new(Events::of(cx.directory.path()));
        Ok(Self { cx, gateway, environment, sandboxes: Mutex::default(), git_events })
    }

    pub fn environment(&self) -> Environment {
        self.environment.clone()
    }

    pub fn gateway(&self) -> &Gateway {
        &self.gateway
    }

    /// Starts a command that has been given the environment.
    pub fn spawn(&self, mut command: Command) -> Result<Child> {
        if self.cx.run.mode.offline
            && !IS_REFUSED.load(Ordering::Relaxed)
            && let Some(child) = self.spawn_in_sandbox(&mut command)?
        {
            return Ok(child);
        }
        command.spawn().at("run", command.get_program().as_ref())
    }

    /// Reports what the children could not get, or got without a pin, and fails the run where that
    /// is due.
    pub fn report(&self) {
        self.gateway.report();
        let has_git_fetches = self.report_git_fetches();
        if !has_git_fetches && hold(&self.sandboxes).iter().any(|it| it.traffic.was_stopped()) {
            let text = "the sandbox stopped a connection that did not go through larder\n\n\
                 hint: if it was to a compiler cache, name that in `allow` under [sandbox]";
            self.cx.diagnostics.say(Level::Note, text);
        }
    }

    /// Stops the gateway, in the sandboxes too.
    pub fn stop(&self) {
        self.gateway.stop();
        hold(&self.sandboxes).clear();
    }

    /// `None` if the system refuses a sandbox. The command can then be started without one.
    fn spawn_in_sandbox(&self, command: &mut Command) -> Result<Option<Child>> {
        let exemptions = self.gateway.exemptions();
        // Inside, loopback has only the servers that the build starts itself.
        let own_hosts = exemptions.loopback_hosts().join(",");
        if !own_hosts.is_empty() {
            command.envs(NO_PROXY.map(|name| (name, &own_hosts)));
        }
        let relays = Relays::resolve(&self.cx, &exemptions.allowed);
        let network = Network {
            gateway: self.gateway.address(),
            relayed: relays.addresses(),
            hosts_file: relays.write_hosts()?,
        };
        match sandbox::spawn(command, network).at("run", command.get_program().as_ref())? {
            Outcome::Started(Confined { child, gateway, relayed, traffic }) => {
                let mut listening = relays.serve(relayed)?;
                listening.push(self.gateway.serve(gateway)?);
                hold(&self.sandboxes).push(Sandbox { _listening: listening, traffic });
                Ok(Some(child))
            }
            Outcome::Filtered(child) => Ok(Some(child)),
            Outcome::Refused(refusal) => {
                if !IS_REFUSED.swap(true, Ordering::Relaxed) {
                    self.say_no_sandbox(&refusal);
                }
                for name in NO_PROXY {
                    command.env_remove(name);
                }
                Ok(None)
            }
        }
    }

    /// A user can do nothing about a system that has none, and hears of it once for each store.
    fn say_no_sandbox(&self, refusal: &io::Error) {
        let (store, text) = (&self.cx.run.project.store, no_sandbox(refusal).to_string());
        if refusal.kind() != io::ErrorKind::Unsupported {
            self.cx.diagnostics.say(Level::Warning, &text);
        } else if store.recall::<bool>(&("said", &text)).is_none() {
            self.cx.diagnostics.say(Level::Note, &text);
            store.remember(&("said", &text), &true);
        }
    }

    /// Says whether there were any.
    fn report_git_fetches(&self) -> bool {
        let (diagnostics, mode) = (&self.cx.diagnostics, self.cx.run.mode);
        let fetches = git_trace::fetches(&mut *hold(&self.git_events));
        for (address, endpoint) in &fetches {
            let message = format!("git fetches {address}, which larder cannot pin");
            let instead = "use an HTTPS address, or FetchContent";
            let is_exempt = self.gateway.exemptions().covers(endpoint);
            if mode.offline && !is_exempt {
                diagnostics.fail(Error::new(ErrorKind::Offline, message).hint(instead));
            } else if mode.locked && !is_exempt {
                let hint = format!("{instead}, or {}", pass_through_hint([endpoint]));
                diagnostics.fail(Error::new(ErrorKind::NotLocked, message).hint(hint));
            } else {
                diagnostics.unpinned(&format!("{address}, which git fetches past the gateway"));
            }
        }
        !fetches.is_empty()
    }
}

/// Fails unless an offline run would get its sandbox on this machine.
pub fn check_sandbox() -> Result<()> {
    let gateway = (Ipv4Addr::LOCALHOST, 0).into();
    let network = Network { gateway, relayed: Vec::new(), hosts_file: None };
    match sandbox::spawn(&mut larder_os::process::shell(":"), network).doing("run a shell")? {
        Outcome::Started(Confined { mut child, .. }) | Outcome::Filtered(mut child) => {
            child.wait().map(drop).doing("run a shell")
        }
        Outcome::Refused(refusal) => Err(no_sandbox(&refusal)),
    }
}

fn no_sandbox(refusal: &io::Error) -> Error {
    let message = format!("this system allows no {}: {refusal}", sandbox::MEANS);
    Error::new(ErrorKind::Denied, message)
        .detail("larder still refuses downloads, but cannot stop a program that ignores its proxy")
}
