//! A host in the background, for a CMake that larder did not start. The `step.sh` of an earlier
//! larder also starts one for each custom command.
//!
//! It keeps to the lock, and lasts as long as the process that it serves.

use std::env;
use std::process::{Command, Stdio};

use larder_core::{Result, settings};
use larder_os::{process, process_tree};

use super::background::{self, COMMAND_DIRECTORY};
use super::sharing;
use crate::build_dir::{self, State};
use crate::cmake::{self, text};
use crate::context::RunSettings;
use crate::gateway::Environment;
use crate::process::child::CleanUp;
use crate::process::shell;
use crate::session::Host;
use crate::toolchain;

/// Tells the host how this configure spells the project's directory, which may be through a link.
const SOURCE_DIRECTORY: &str = "LARDER_SOURCE_DIRECTORY";
/// Tells it which CMake runs this configure. An IDE has its own, and an upgrade may move the user's.
const RUNNING_CMAKE: &str = "LARDER_RUNNING_CMAKE";

/// Starts the host, and gives the CMake or shell code with which its caller joins the session.
pub(super) fn attach(state: &State, shell: Option<u32>) -> Result<String> {
    // A configure inside a custom command has that command's session.
    if sharing::open_session()? {
        return Ok(String::new());
    }
    let mut host = host_command(state, shell.unwrap_or_else(process::parent_id))?;
    host.args(shell.is_none().then_some("--configures"));
    let environment: Environment = background::start(host, Stdio::null())?;
    if shell.is_some() {
        return Ok(code(&environment, |name, value| match value {
            Some(value) => format!("export {name}={}\n", shell::quote(value)),
            None => format!("unset {name}\n"),
        }));
    }
    let set = |name: &str, value: Option<&str>| match value {
        Some(value) => format!("set(ENV{{{name}}} {})\n", text::quote(value)),
        None => format!("unset(ENV{{{name}}})\n"),
    };
    // An IDE's CMake may live on and configure again.
    let before: Environment =
        environment.iter().map(|(name, _)| (name.clone(), env::var_os(name))).collect();
    Ok(format!(
        "{}function(_larder_detach)\n{}endfunction()\n",
        code(&environment, set),
        code(&before, set)
    ))
}

pub(super) fn host_command(state: &State, process: u32) -> Result<Command> {
    let mut host = Command::new(build_dir::larder_program()?);
    host.arg("hook").arg(state.directory()).arg("host").arg(process.to_string());
    Ok(host)
}

fn code(environment: &Environment, line: impl Fn(&str, Option<&str>) -> String) -> String {
    let lines = environment.iter().map(|(name, value)| {
        line(
            &name.to_string_lossy(),
            value.as_ref().map(|value| value.to_string_lossy()).as_deref(),
        )
    });
    lines.collect()
}

/// Gives the host, if it could be started, once its process has ended.
pub(super) fn host(state: &State, process: u32, configures: bool) -> Result<Option<Host>> {
    // Ctrl-C ends that process, and this host follows it.
    let _clean_up = CleanUp::begin();
    let start = || {
        let mut run = RunSettings::attached(state)?;
        if let Some(source) = settings::variable(SOURCE_DIRECTORY)
            && cmake::is_same_place(&source, &run.project.directory)
        {
            run.project.directory = source;
        }
        if let Some(running) = settings::variable(RUNNING_CMAKE)
            && build_dir::stand_in_at(&running).is_none()
            && !cmake::is_same_place(&running, &run.cmake)
        {
            run.cmake = running;
        }
        let solutions = configures.then(|| toolchain::check_attached(&run)).transpose()?;
        let mut host = Host::start_in_background(run)?;
        if let Some(solutions) = solutions {
            if let Some(file) = cmake::changed_input(state.build()) {
                tracing::info!("CMake runs again, and {} has changed", file.display());
            }
            // larder may have been upgraded or moved since it wrote the hook.
            host = host.with_toolchain(&solutions).with_hook()?;
            host.prepare_meanwhile(&|_| true)?;
        } else if let Some(directory) = settings::variable(COMMAND_DIRECTORY) {
            host.prepare_command(&directory);
        }
        Ok(host)
    };
    let host: Result<Host> = start();
    background::tell_starter(&host.as_ref().map(Host::environment))?;
    if host.is_ok() {
        process_tree::wait_until_ended(process);
    }
    Ok(host.ok())
}
