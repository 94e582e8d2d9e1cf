//! Gives the compiler cache the proxy and the certificates that the user has outside larder.
//!
//! Through the gateway, its remote storage would be pinned as downloads. sccache's server would
//! also outlive the gateway that it was told to use.

use std::process::Command;
use std::{env, fs};

use larder_core::settings::variable;
use larder_core::{Error, Result, Settings, files};

use crate::context::Context;
use crate::gateway::Environment;
use crate::protocol::SESSION_VARIABLE;

const FILE: &str = "outer-environment.json";
const SCCACHE_SOCKET: &str = "SCCACHE_SERVER_UDS";
const SCCACHE_PORT: &str = "4226";

/// `changed` is what the session does to its children's environment.
pub(super) fn save(cx: &Context, changed: &Environment, is_sandboxed: bool) -> Result<()> {
    let session = cx.directory.path();
    let mut outer = Environment::new();
    for (name, _) in changed {
        // In the sandbox, an address that is allowed is reached directly, and no proxy is.
        let is_lost = is_sandboxed && name.to_string_lossy().to_lowercase().ends_with("proxy");
        outer.push((name.clone(), env::var_os(name).filter(|_| !is_lost)));
    }
    if is_sandboxed && !reaches_sccache(&cx.run.project.settings) {
        // Its search for a server on loopback would count as a connection that the sandbox stopped.
        outer.push((SCCACHE_SOCKET.into(), Some(session.join("sccache").into())));
    }
    // A proxy's address may hold a login.
    files::update_private(&session.join(FILE), serde_json::to_vec(&outer).map_err(Error::invalid)?)
}

/// Whether the user has given a sandboxed build a way to their own sccache server.
fn reaches_sccache(settings: &Settings) -> bool {
    let port = env::var("SCCACHE_SERVER_PORT").unwrap_or_else(|_| SCCACHE_PORT.to_owned());
    let has_port = |address: &String| address.ends_with(&format!(":{port}"));
    variable(SCCACHE_SOCKET).is_some() || settings.sandbox.allow.iter().any(has_port)
}

/// Does nothing outside a session, as under plain `ninja`.
pub(super) fn restore(command: &mut Command) {
    let read = || {
        let bytes = fs::read(variable(SESSION_VARIABLE)?.join(FILE)).ok()?;
        serde_json::from_slice::<Environment>(&bytes).ok()
    };
    for (name, value) in read().unwrap_or_default() {
        match value {
            Some(value) => command.env(name, value),
            None => command.env_remove(name),
        };
    }
}
