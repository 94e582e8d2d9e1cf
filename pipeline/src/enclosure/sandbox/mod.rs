//! The sandbox of an offline run: a Linux network namespace in which only the gateway answers, and
//! the addresses that `[sandbox] allow` names.

#![allow(unsafe_code, reason = "namespaces have no safe interface")]

mod loopback;
mod namespace;
mod relay;

use std::fs::File;
use std::io::{self, Seek};
use std::net::Ipv4Addr;
use std::process::{Child, Command};
use std::sync::Arc;

use larder_core::{IoContext, Result};

pub(crate) use loopback::raise as raise_loopback;

use crate::gateway::{Gateway, Listening};
use crate::session::Session;

/// One command's namespace, which is served until this is dropped.
pub(super) struct Sandbox {
    _listening: Vec<Listening>,
    counters: Option<File>,
}

/// Runs a command that does nothing in a namespace. The inner error is the kernel's refusal.
pub(super) fn probe() -> Result<io::Result<()>> {
    let gateway = (Ipv4Addr::LOCALHOST, 0).into();
    let plan = namespace::Plan { gateway, relayed: Vec::new(), hosts: None };
    let spawned = namespace::spawn(Command::new("/bin/sh").args(["-c", ":"]), plan);
    Ok(spawned.doing("run /bin/sh")?.and_then(|(mut child, _)| child.wait().map(drop)))
}

impl Sandbox {
    /// The inner error is the kernel's refusal, after which `command` can be started without one.
    pub fn spawn(
        command: &mut Command,
        session: &Arc<Session>,
        gateway: &Gateway,
    ) -> Result<io::Result<(Child, Self)>> {
        let relays = relay::Relays::resolve(session, &gateway.exemptions().allowed);
        let plan = namespace::Plan {
            gateway: gateway.address(),
            relayed: relays.addresses(),
            hosts: relays.write_hosts()?,
        };
        let spawned = namespace::spawn(command, plan);
        let (child, doors) = match spawned.at("run", command.get_program().as_ref())? {
            Ok(started) => started,
            Err(refusal) => return Ok(Err(refusal)),
        };
        let mut listening = relays.serve(doors.relayed)?;
        listening.push(gateway.serve(doors.gateway.into())?);
        Ok(Ok((child, Self { _listening: listening, counters: doors.counters.map(File::from) })))
    }

    /// Whether something in it tried to reach an address where nothing answers.
    pub fn stopped_something(&self) -> bool {
        let read = |mut file: &File| file.rewind().and_then(|()| io::read_to_string(file)).ok();
        let text = self.counters.as_ref().and_then(read).unwrap_or_default();
        // Each protocol has a line of names and a line of values.
        let lines: Vec<&str> = text.lines().collect();
        let pairs = lines.as_chunks::<2>().0.iter();
        let mut counters =
            pairs.flat_map(|[names, values]| names.split(' ').zip(values.split(' ')));
        counters.any(|(name, value)| {
            matches!(name, "OutNoRoutes" | "AttemptFails" | "NoPorts") && value != "0"
        })
    }
}
