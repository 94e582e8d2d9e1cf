//! Finds the fetches that git made past the gateway, over ssh or its own protocol, in its log of
//! events.

use std::collections::{BTreeMap, BTreeSet};

use larder_core::Address;
use url::Url;

use super::git_events::Event;
use crate::gateway::Endpoint;

const SSH_PORT: u16 = 22;
const GIT_PORT: u16 = 9418;
const FETCHING_COMMANDS: [&str; 3] = ["clone", "fetch", "ls-remote"];

/// Each repository's address, and where it is.
pub(super) fn fetches(events: impl Iterator<Item = Event>) -> BTreeMap<String, Endpoint> {
    let mut found = BTreeMap::new();
    let mut given = BTreeMap::new();
    let mut fetching = BTreeSet::new();
    for event in events {
        let class = event.child_class.as_deref().unwrap_or_default();
        match event.event.as_str() {
            "start" => {
                let url = event.argv.iter().find_map(|argument| over_git(argument));
                given.extend(url.map(|url| (event.sid, url)));
            }
            "cmd_name" if FETCHING_COMMANDS.contains(&event.name.as_str()) => {
                fetching.insert(event.sid);
            }
            // git speaks its own protocol itself, so with a helper an `insteadOf` was at work.
            "child_start" if class.starts_with("transport/") || class.starts_with("remote-") => {
                given.remove(&event.sid);
                found.extend((class == "transport/ssh").then(|| over_ssh(&event.argv)).flatten());
            }
            _ => {}
        }
    }
    found.extend(fetching.iter().filter_map(|sid| given.remove(sid)));
    found
}

fn over_git(argument: &str) -> Option<(String, Endpoint)> {
    let url = Url::parse(argument).ok().filter(|url| url.scheme() == "git")?;
    let endpoint = Endpoint::new(url.host_str()?, url.port().unwrap_or(GIT_PORT));
    Some((Address::redact(argument), endpoint))
}

/// From `ssh [-p PORT] [USER@]HOST "git-upload-pack 'PATH'"`.
fn over_ssh(command: &[String]) -> Option<(String, Endpoint)> {
    let [options @ .., login, program] = command else { return None };
    let path = program.strip_prefix("git-upload-pack ")?.trim_matches('\'');
    let port = options.windows(2).find(|pair| pair[0] == "-p").and_then(|p| p[1].parse().ok());
    let endpoint = Endpoint::new(login.rsplit('@').next()?, port.unwrap_or(SSH_PORT));
    let address = match port {
        Some(port) => format!("ssh://{login}:{port}/{}", path.trim_start_matches('/')),
        None => format!("{login}:{path}"),
    };
    Some((Address::redact(&address), endpoint))
}
