//! The processes through which a build's custom commands come to share one host.
//!
//! That host leaves `.larder/join-ID.sh` for the shells whose parent, the build tool, has the
//! process id ID. It lasts as long as that tool.

use std::fs::{self, File};
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};

use larder_core::{IoContext, LogFailure, Result, files, settings};
use larder_os::{process, process_tree};

use super::background;
use crate::build_dir::{self, State};
use crate::process::child::CleanUp;
use crate::protocol::{BUILD_VARIABLE, Connection, Opening, SESSION_VARIABLE};
use crate::session::BuildHost;

const PREFIX: &str = "join-";

#[non_exhaustive]
pub enum Sharing {
    /// Starts the host for this build tool, unless another command just has.
    Start { tool: u32 },
    /// Acts as that host.
    Serve { tool: u32 },
    /// Starts the session of the custom command that runs this, if it is due to have one.
    Open,
}

/// `directory` is the `.larder` directory whose file runs this.
pub fn share(directory: PathBuf, action: Sharing) -> Result<()> {
    let state = State::at(directory);
    match action {
        Sharing::Start { tool } => start(&state, tool),
        Sharing::Serve { tool } => serve(&state, tool),
        Sharing::Open if settings::variable(SESSION_VARIABLE).is_some_and(|it| it.exists()) => {
            Ok(())
        }
        Sharing::Open => open_session().map(drop),
    }
}

/// Has the build's host start the session that this program belongs to. It is false if the program
/// belongs to no such host.
pub(super) fn open_session() -> Result<bool> {
    let Some((process, mut connection)) = reach_host() else { return Ok(false) };
    // The shell's name for it may lead through a link, as the build's own paths then do.
    let directory = settings::variable(background::COMMAND_DIRECTORY).unwrap_or_default();
    connection.send(&Opening { process, directory })?;
    connection.receive::<Result<()>>()?.map(|()| true)
}

fn reach_host() -> Option<(u32, Connection)> {
    let (host, session) =
        settings::variable(BUILD_VARIABLE).zip(settings::variable(SESSION_VARIABLE))?;
    let process = session.strip_prefix(&host).ok()?.to_str()?.parse().ok()?;
    Some((process, Connection::open(&host)?))
}

fn joining_file(state: &State, tool: u32) -> PathBuf {
    state.path(format!("{PREFIX}{tool}.sh"))
}

fn start(state: &State, tool: u32) -> Result<()> {
    // The build's first commands all come here at once.
    let script = state.path("step.sh");
    let turn = File::open(&script).at("open", &script)?;
    turn.lock().or_log("wait for other commands");
    if is_served(&joining_file(state, tool)) {
        return Ok(());
    }
    let mut host = Command::new(build_dir::larder_program()?);
    host.arg("hook").arg(state.directory()).arg("serve").arg(tool.to_string());
    // Ninja gives each command a group of its own, whose signals are meant for that command.
    process::start_in_group_of(&mut host, tool);
    background::start(host, Stdio::null())
}

/// Whether the host that wrote a file still listens. The file's first line names its directory.
fn is_served(file: &Path) -> bool {
    let text = fs::read_to_string(file).unwrap_or_default();
    let name = text.lines().next().and_then(|line| line.strip_prefix("# "));
    let directory: Option<PathBuf> = name.and_then(|name| serde_json::from_str(name).ok());
    directory.is_some_and(|directory| Connection::open(&directory).is_some())
}

fn serve(state: &State, tool: u32) -> Result<()> {
    // Ctrl-C ends the build tool, and this host follows it.
    let _clean_up = CleanUp::begin();
    remove_abandoned(state);
    let file = joining_file(state, tool);
    let host = BuildHost::start(state).and_then(|host| {
        let write = |code: String| {
            let directory = serde_json::json!(host.directory().to_string_lossy());
            // The code holds the gateway's password.
            files::update_private(&file, format!("# {directory}\n{code}"))
        };
        host.joining_code().and_then(write).inspect_err(|_| host.close())?;
        Ok(host)
    });
    let told = background::tell_starter(&host.as_ref().map(drop));
    if let Ok(host) = host {
        process_tree::wait_until_ended(tool);
        files::remove(&file).or_log("remove the file of a build's host");
        host.close();
    }
    told
}

/// Removes the files of hosts that were killed.
fn remove_abandoned(state: &State) {
    for file in
        files::children(state.directory()).or_log("list the hook's files").unwrap_or_default()
    {
        let tool = || file.file_stem()?.to_str()?.strip_prefix(PREFIX)?.parse().ok();
        if tool().is_some_and(|tool| !process_tree::is_running(tool)) && !is_served(&file) {
            files::remove(&file).or_log("remove the file of a host that is gone");
        }
    }
}
