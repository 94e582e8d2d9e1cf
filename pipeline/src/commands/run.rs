//! `larder run`: hosts a session for any command, so that each CMake and each download inside it
//! keeps to the lock.

use std::ffi::{OsStr, OsString};
use std::path::{Path, PathBuf};
use std::process::{Command, ExitStatus};
use std::sync::Arc;

use larder_core::{ErrorKind, IoContext, Level, Reporter, Result, settings};
use larder_os::process;

use super::adding::add_to_lock;
use super::options::Options;
use super::scenarios;
use crate::build_dir::{State, Tools};
use crate::context::{Choices, Mode, Project, Purpose, Remedy, RunSettings, Work, command_line};
use crate::process::child::Reach;
use crate::session::{self, Host};
use crate::{cmake, toolchain};

/// The exit codes with which a shell reports a command that it cannot find, or cannot run.
const NOT_FOUND: u8 = 127;
const CANNOT_RUN: u8 = 126;

/// How the command ended.
pub struct Ending(pub(super) ExitStatus);

/// The preset of a command that is `cmake --preset` or `cmake --workflow`.
fn options_of(program: &OsStr, words: &[OsString]) -> Option<Options> {
    if Path::new(program).file_stem()? != "cmake" {
        return None;
    }
    let preset = cmake::chosen_preset(&cmake::absolute("").ok()?, words)?;
    Some(Options::default().with(&cmake::Arguments::default(), Some(&preset)))
}

pub fn run(
    project: Project,
    mode: Mode,
    program: OsString,
    arguments: Vec<OsString>,
    reporter: &Arc<dyn Reporter>,
) -> Result<Ending> {
    let scratch = tempfile::TempDir::with_prefix("larder-").doing("make a temporary directory")?;
    let document = project.lockfile.read_document()?.unwrap_or_default();
    let mut settings = RunSettings {
        locked: document.lock,
        annex: document.annex,
        project,
        mode,
        purpose: Purpose::Build,
        remedy: Remedy::same_command(),
        choices: Choices::default(),
        cmake: PathBuf::new(),
        tools: Tools::default(),
        state: State::of(scratch.path()),
    };
    settings.project.lockfile.warn_of_secrets(&**reporter);
    let solutions = toolchain::select(&mut settings, reporter)?;
    let host = Host::start(settings, reporter.clone())?.with_toolchain(&solutions);
    let cx = &host.session.cx;
    host.prepare_configure(&|_| false)?;

    let options = options_of(&program, &arguments).unwrap_or_default();
    let scenario = scenarios::name_for(&cx.run.project, &options);
    let mut command = Command::new(program);
    command.args(arguments);
    // scikit-build-core prefers the `cmake` Python package to PATH, and this variable to both.
    if settings::variable("CMAKE_EXECUTABLE").is_none() {
        command.env("CMAKE_EXECUTABLE", cx.run.state.launcher());
    }
    let status = match host.run(command, Work::Configure, Reach::Child) {
        Ok(status) => status,
        Err(error) => {
            reporter.say(Level::Error, &error.to_string());
            let code = if error.kind() == ErrorKind::Missing { NOT_FOUND } else { CANNOT_RUN };
            return Ok(Ending(process::status_from_code(code)));
        }
    };
    if !status.success() {
        if let Some(cause) = cx.diagnostics.take_error(true) {
            reporter.say(Level::Error, &cause.to_string());
        }
        return Ok(Ending(status));
    }
    cx.diagnostics.verdict(None)?;
    // The directory need not be a CMake project's, so it gets no empty lock.
    let (mut used, _) = session::used(&host.session, &scenario);
    // Every build directory lies outside this run's, and none is a cache for that.
    used.annex.cached.retain(|_| false);
    if !used.lock.is_empty() || !used.annex.is_empty() {
        let project = &cx.run.project;
        let is_written = add_to_lock(cx, &used, |_, _| {})?.is_some();
        if is_written && project.directory.join("CMakeLists.txt").exists() {
            let text = format!(
                "{} may not be complete\n  larder does not know which options the command gave CMake\n\n\
                 hint: run `{}` before you commit it",
                project.lockfile.name(),
                command_line("lock", &cmake::absolute("").unwrap_or_default(), project, &[])
            );
            reporter.say(Level::Note, &text);
        }
    }
    Ok(Ending(status))
}

impl Ending {
    /// Ends this process in the same way.
    pub fn repeat(self) -> ! {
        process::exit_like(self.0)
    }
}
