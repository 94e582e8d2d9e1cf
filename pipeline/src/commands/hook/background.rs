//! Starts a host that outlives the process that starts it, and waits until it is ready.

use std::io::{self, BufRead, BufReader, Write};
use std::process::{Command, Stdio};

use larder_core::{Error, IoContext, Result};
use serde::Serialize;
use serde::de::DeserializeOwned;

/// Tells a host where a custom command runs. The host itself must keep no directory busy.
pub(super) const COMMAND_DIRECTORY: &str = "LARDER_COMMAND_DIRECTORY";

/// Gives what the host passes to [`tell_starter`]. Whoever reads the caller's output waits for its
/// pipes to close, so the host gets none of them unless `errors` is one.
pub(super) fn start<T: DeserializeOwned>(mut host: Command, errors: Stdio) -> Result<T> {
    larder_os::process::detach(&mut host);
    host.stdin(Stdio::null()).stdout(Stdio::piped()).stderr(errors).current_dir("/");
    let output = host.spawn().doing("start larder")?.stdout;
    let line = output.and_then(|output| BufReader::new(output).lines().next()?.ok());
    serde_json::from_str(&line.unwrap_or_default())
        .map_err(|_| Error::failed("larder ended before it was ready"))?
}

pub(super) fn tell_starter(outcome: &std::result::Result<impl Serialize, &Error>) -> Result<()> {
    let line = serde_json::to_string(outcome).map_err(Error::invalid)?;
    writeln!(io::stdout(), "{line}").doing("write to standard output")
}
