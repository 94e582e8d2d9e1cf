//! Gets a custom command ready on Windows, where `step.cmd` runs this in place of all of `step.sh`.
//!
//! A program cannot set its shell's variables, and a batch file does not know its own process id. So
//! this writes them to `.larder/join-ID.cmd`, and the id becomes larder's exit code.

use std::fs::{self, File};
use std::io::Write;
use std::path::{Path, PathBuf};
use std::process::Stdio;
use std::{env, iter};

use larder_core::{Error, IoContext, Result, files, settings};
use larder_os::process;

use super::{attach, background};
use crate::build_dir::State;
use crate::cmake;
use crate::gateway::Environment;
use crate::population::StepGuard;
use crate::process::batch::{self, Shorthand};
use crate::process::{GIT_CEILINGS, GIT_LOCATIONS};
use crate::protocol::{Listener, SESSION_VARIABLE};

/// Gives the id in the name of the file that the shell must call, if there is anything to set.
/// `directory` is the `.larder` directory whose file runs this.
pub fn enter(directory: PathBuf) -> Result<Option<u32>> {
    let (state, place) = (State::at(directory), cmake::absolute("")?);
    let mut session = settings::variable(SESSION_VARIABLE).filter(|it| Listener::is_offered(it));
    let mut changes = git_variables(&state, &place);
    if session.is_none() {
        changes.extend(start_host(&state, &place)?);
        let given = changes.iter().find(|(name, _)| name == SESSION_VARIABLE);
        session = given.and_then(|(_, value)| value.clone()).map(PathBuf::from);
    }
    if let Some(session) = session {
        note_step(&session.join("steps"), &state, &place)?;
    }
    changes.retain(|(name, value)| env::var_os(name) != *value);
    if changes.is_empty() {
        return Ok(None);
    }
    let shell = process::parent_id();
    // The file holds the gateway's password.
    files::update_private(&state.path(format!("join-{shell}.cmd")), batch_file(&state, &changes)?)?;
    Ok(Some(shell))
}

/// A shell has no way to run larder once more as it ends. So this host keeps the command's standard
/// error open, and prints there what it has to say.
fn start_host(state: &State, place: &Path) -> Result<Environment> {
    let mut host = attach::host_command(state, process::parent_id())?;
    host.arg("--reports").env(background::COMMAND_DIRECTORY, place);
    background::start(host, Stdio::inherit())
}

fn git_variables(state: &State, place: &Path) -> Environment {
    let text = fs::read_to_string(state.path("git_guard.jsonl")).unwrap_or_default();
    let mut guards: Vec<StepGuard> =
        text.lines().filter_map(|line| serde_json::from_str(line).ok()).collect();
    guards.retain(|guard| guard.applies_in(place));
    let mut changes = Environment::new();
    if guards.iter().any(|guard| guard.holds(place)) {
        changes.extend(GIT_LOCATIONS.map(|name| (name.into(), None)));
    }
    let old = env::var_os(GIT_CEILINGS);
    let mut ceilings = Vec::from_iter(old.iter().flat_map(env::split_paths));
    let count = ceilings.len();
    for StepGuard { ceiling, .. } in guards {
        if !ceilings.iter().any(|known| files::normalise(place, known) == ceiling) {
            ceilings.insert(0, ceiling);
        }
    }
    if ceilings.len() > count {
        changes.extend(env::join_paths(ceilings).map(|list| (GIT_CEILINGS.into(), Some(list))));
    }
    changes
}

/// This tells the session which dependencies may have written into their own sources.
fn note_step(log: &Path, state: &State, place: &Path) -> Result<()> {
    let ended = |path| files::bytes_from_name(path).into_iter().chain(iter::once(0));
    let entry = Vec::from_iter([state.directory(), place].into_iter().flat_map(ended));
    let file = File::options().append(true).create(true).open(log);
    file.and_then(|mut file| file.write_all(&entry)).at("write", log)
}

fn batch_file(state: &State, changes: &Environment) -> Result<Vec<u8>> {
    let mut bytes = Vec::new();
    for (name, value) in changes {
        let name = name.to_string_lossy();
        let value = value.as_ref().map(|value| value.to_string_lossy()).unwrap_or_default();
        let line = batch::assignment(&name, &value, &shorthands(state, &name))?;
        bytes.extend(process::encode_script(&line).ok_or_else(|| {
            Error::failed(format_args!("the console's code page lacks a letter that {name} needs"))
                .hint("run `chcp 65001` first")
        })?);
    }
    Ok(bytes)
}

/// What the shell has already: the old value of the variable `name`, the directory for temporary
/// files, and those that the batch file lies in.
fn shorthands(state: &State, name: &str) -> Vec<Shorthand> {
    let of_variable = |name| Some((settings::variable(name)?, format!("%{name}%")));
    let above = state.directory().ancestors().enumerate();
    let above =
        above.map(|(steps, path)| (path.to_owned(), format!("%~dp0.{}", r"\..".repeat(steps))));
    let all = [name, "TMP"].into_iter().filter_map(of_variable).chain(above);
    let both_ways = all.flat_map(|(path, spelling)| {
        [path.display().to_string(), files::spell(path)].map(|it| Shorthand(it, spelling.clone()))
    });
    both_ways.collect()
}
