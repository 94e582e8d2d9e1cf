//! A project's own command, such as a `PATCH_COMMAND`, and the way in which it is run.

use std::env;
use std::io::{self, Read, Seek};
use std::path::PathBuf;
use std::process::{Command, ExitStatus, Stdio};

use larder_core::{Address, Error, IoContext, Result};
use serde::{Deserialize, Serialize};

use super::{child, descendants};

const MOST_LINES_SHOWN: usize = 40;
pub(crate) const GIT_CEILINGS: &str = "GIT_CEILING_DIRECTORIES";
/// git's hooks run with these set, and they would point a dependency's git at the user's repository.
pub(crate) const GIT_LOCATIONS: [&str; 3] = ["GIT_DIR", "GIT_WORK_TREE", "GIT_INDEX_FILE"];

/// A shell line that runs inside a dependency.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Script {
    pub line: String,
    pub directory: PathBuf,
    pub output: Output,
    /// The directories that git must not climb into when it looks for a repository.
    pub git_ceilings: Vec<PathBuf>,
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) enum Output {
    Shown,
    /// Everything goes to standard error, since standard output carries the answer to CMake.
    AsErrors,
    /// Nothing is shown unless the command fails.
    OnFailure,
}

/// Runs scripts in the process that sent a request, so that they have the environment of the CMake
/// or the build step that waits for the answer.
pub(crate) trait ScriptRunner {
    fn run(&mut self, script: &Script) -> Result<()>;

    /// Fails if that process has been stopped. A script's failure is then no reason to try another way.
    fn check_is_running(&self) -> Result<()>;
}

/// Runs scripts in this process.
pub(crate) struct RunsHere;

impl ScriptRunner for RunsHere {
    fn run(&mut self, script: &Script) -> Result<()> {
        script.run_with(Command::status)
    }

    fn check_is_running(&self) -> Result<()> {
        child::check_interruption()
    }
}

impl Script {
    /// Runs it for another process, from one that has no other children. It is stopped once it is
    /// no longer wanted, and a script that is stopped leaves no process behind.
    pub fn run_while(&self, is_wanted: impl Fn() -> bool) -> Result<()> {
        self.run_with(|shell| descendants::run(shell, is_wanted))
    }

    fn run_with(&self, run: impl FnOnce(&mut Command) -> io::Result<ExitStatus>) -> Result<()> {
        let (status, output) = self.wait(run).at("run a command in", &self.directory)?;
        if status.success() {
            return Ok(());
        }
        let output = Address::redact_text(&String::from_utf8_lossy(&output));
        let lines: Vec<&str> = output.lines().collect();
        let error = Error::failed(format_args!("it ended with {status}"));
        Err(lines[lines.len().saturating_sub(MOST_LINES_SHOWN)..].iter().fold(error, Error::detail))
    }

    /// Runs the line, and gives its status and any output that was held back from a failure.
    fn wait(
        &self,
        run: impl FnOnce(&mut Command) -> io::Result<ExitStatus>,
    ) -> io::Result<(ExitStatus, Vec<u8>)> {
        let mut shell = self.command();
        if self.output != Output::OnFailure {
            if self.output == Output::AsErrors {
                shell.stdout(Stdio::from(io::stderr()));
            }
            return Ok((run(&mut shell)?, Vec::new()));
        }
        let mut log = tempfile::tempfile()?;
        let status = run(shell.stdout(log.try_clone()?).stderr(log.try_clone()?))?;
        let mut output = Vec::new();
        if !status.success() {
            log.rewind()?;
            log.read_to_end(&mut output)?;
        }
        Ok((status, output))
    }

    fn command(&self) -> Command {
        let mut shell = larder_os::process::shell(&self.line);
        shell.current_dir(&self.directory).env_remove("LARDER_QUESTION");
        for name in GIT_LOCATIONS {
            shell.env_remove(name);
        }
        let inherited = env::var_os(GIT_CEILINGS);
        let inherited = inherited.iter().flat_map(env::split_paths);
        // git has no way to name a ceiling whose path holds the list's separator.
        if let Ok(ceilings) = env::join_paths(self.git_ceilings.iter().cloned().chain(inherited)) {
            shell.env(GIT_CEILINGS, ceilings);
        }
        shell
    }
}
