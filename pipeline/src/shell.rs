//! A project's commands as the shell line that CMake would make of them.

use std::io::{self, Read, Seek};
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};

use larder_core::{Error, IoContext, Result};
use serde::{Deserialize, Serialize};

/// The arguments that CMake leaves for the shell to act on.
const OPERATORS: [&str; 12] =
    ["<", ">", "<<", ">>", "|", "||", "&&", "&>", "1>", "2>", "2>&1", "1>&2"];
const MOST_LINES_SHOWN: usize = 40;

/// `text` as one word for a POSIX shell.
pub fn quote(text: impl AsRef<str>) -> String {
    format!("'{}'", text.as_ref().replace('\'', r"'\''"))
}

pub fn quote_path(path: &Path) -> String {
    quote(path.to_string_lossy())
}

/// The line for a command option's arguments, in which `COMMAND` starts a further command.
pub fn line(arguments: &[String]) -> String {
    let word = |argument: &String| {
        let is_special = |c: char| c.is_whitespace() || "'`;#&$()~<>|*^\\\"".contains(c);
        let is_plain = !argument.is_empty() && !argument.contains(is_special);
        if is_plain || OPERATORS.contains(&argument.as_str()) {
            argument.clone()
        } else {
            quote(argument)
        }
    };
    let commands = arguments.split(|argument| argument == "COMMAND");
    let commands = commands.filter(|command| command.iter().any(|argument| !argument.is_empty()));
    let lines = commands.map(|command| command.iter().map(word).collect::<Vec<_>>().join(" "));
    lines.collect::<Vec<_>>().join(" && ")
}

/// A line to run, in the environment of the CMake or the build step that asked.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Script {
    pub line: String,
    pub directory: PathBuf,
    pub output: Output,
    /// Whether git is kept from finding a repository above the directory.
    pub hides_repository: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) enum Output {
    Shown,
    /// All on standard error, since standard output carries the answer to CMake.
    AsErrors,
    OnFailure,
}

impl Script {
    pub fn run(&self) -> Result<()> {
        let mut shell = Command::new("/bin/sh");
        shell.arg("-c").arg(&self.line).current_dir(&self.directory).env_remove("LARDER_QUESTION");
        if let Some(parent) = self.directory.parent().filter(|_| self.hides_repository) {
            shell.env("GIT_CEILING_DIRECTORIES", parent);
        }
        let mut run = || {
            let log = (self.output == Output::OnFailure).then(tempfile::tempfile).transpose()?;
            match &log {
                Some(log) => shell.stdout(log.try_clone()?).stderr(log.try_clone()?),
                None if self.output == Output::AsErrors => shell.stdout(Stdio::from(io::stderr())),
                None => &mut shell,
            };
            let status = shell.status()?;
            let mut output = Vec::new();
            if let Some(mut log) = log.filter(|_| !status.success()) {
                log.rewind()?;
                log.read_to_end(&mut output)?;
            }
            io::Result::Ok((status, output))
        };
        let (status, output) = run().at("run a command in", &self.directory)?;
        if status.success() {
            return Ok(());
        }
        let output = String::from_utf8_lossy(&output);
        let lines: Vec<&str> = output.lines().collect();
        let error = Error::failed(format_args!("it ended with {status}"));
        Err(lines[lines.len().saturating_sub(MOST_LINES_SHOWN)..].iter().fold(error, Error::detail))
    }
}
