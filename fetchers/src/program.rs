//! Runs another program's client for a route, and keeps the route's secrets out of its complaints.

use std::io::{self, Write};
use std::process::{Command, Stdio};

use larder_core::{Error, ErrorKind, IoContext, Result};

use crate::Route;

/// The program's trimmed output.
pub(crate) fn run(command: &mut Command, route: &Route, input: &str) -> Result<String> {
    run_into(command, route, input, Stdio::piped())
}

pub(crate) fn run_into(
    command: &mut Command,
    route: &Route,
    input: &str,
    output: Stdio,
) -> Result<String> {
    let program = command.get_program().to_string_lossy().into_owned();
    let mut child =
        match command.stdin(Stdio::piped()).stdout(output).stderr(Stdio::piped()).spawn() {
            Err(cause) if cause.kind() == io::ErrorKind::NotFound => {
                return Err(Error::failed(format_args!(
                    "{route} needs `{program}`, which is not on PATH"
                ))
                .hint("install it, or get the source from a mirror"));
            }
            child => child.doing(format_args!("run {program}"))?,
        };
    // A program that does not want the input may have gone already.
    child.stdin.take().map(|mut stdin| stdin.write_all(input.as_bytes()));
    let output = child.wait_with_output().doing(format_args!("run {program}"))?;
    if output.status.success() {
        return Ok(String::from_utf8_lossy(&output.stdout).trim().to_owned());
    }
    let said = String::from_utf8_lossy(&output.stderr);
    let mut said = said.trim().replace(route.url.expose(), &route.to_string());
    let in_url = url::Url::parse(route.url.expose()).ok();
    let declared = route.access.login.as_ref().map(|login| login.password.expose());
    for password in declared.into_iter().chain(in_url.as_ref().and_then(url::Url::password)) {
        if !password.is_empty() {
            said = said.replace(password, "***");
        }
    }
    let lower = said.to_ascii_lowercase();
    let mentions = |words: &[&str]| words.iter().any(|word| lower.contains(word));
    let kind = if mentions(&["authentication", "authorization", "access denied"]) {
        ErrorKind::Denied
    } else if mentions(&["connect", "timed out", "resolve"]) {
        ErrorKind::Network
    } else {
        ErrorKind::Failed
    };
    Err(Error::new(kind, format_args!("{program} failed on {route}")).detail(said))
}
