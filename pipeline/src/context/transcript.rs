//! What CMake prints while `lock` runs it in a scratch directory.
//!
//! That directory is gone by the time that anyone reads the output, so its path is left out. Some
//! configures are larder's own experiments, whose errors are not the user's, and those are not shown.

use std::fs::File;
use std::io::{self, BufRead, BufReader, Write};
use std::path::Path;
use std::process::Command;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex, mpsc};
use std::thread;
use std::time::Duration;

use larder_core::{IoContext, Level, LogFailure, Reporter, Result, Transfer, files};

use crate::sync::hold;

const POLL: Duration = Duration::from_millis(20);
const PLACEHOLDER: &str = "<build>";

/// It is also the run's reporter, so that larder's messages keep their place among CMake's.
pub(crate) struct Transcript {
    reporter: Arc<dyn Reporter>,
    /// The scratch build directory. Without one, programs write straight to the terminal.
    scratch: Option<String>,
    streams: Mutex<Vec<Stream>>,
    /// What has been held back, while an experiment runs.
    hidden: Mutex<Option<String>>,
    spares_stdout: AtomicBool,
}

/// A file that a program writes to. A pipe would break for a child that outlives the program.
struct Stream {
    reader: BufReader<File>,
    is_error: bool,
    unfinished_line: Vec<u8>,
}

impl Transcript {
    pub(super) fn new(reporter: Arc<dyn Reporter>, scratch: Option<&Path>) -> Self {
        let scratch = scratch.map(|path| path.to_string_lossy().into_owned());
        let (streams, hidden, spares_stdout) = Default::default();
        Self { reporter, scratch, streams, hidden, spares_stdout }
    }

    /// From now on, passes all output on to standard error.
    pub fn spare_stdout(&self) {
        self.spares_stdout.store(true, Ordering::SeqCst);
    }

    /// Has `run` run the command, and passes its output on meanwhile.
    pub fn follow<T>(
        &self,
        mut command: Command,
        run: impl FnOnce(Command) -> Result<T>,
    ) -> Result<T> {
        if self.scratch.is_none() {
            return run(command);
        }
        command.stdout(self.open(false)?).stderr(self.open(true)?);
        let (running, ended) = mpsc::channel::<()>();
        let outcome = thread::scope(|scope| {
            let watch = move || {
                while ended.recv_timeout(POLL) == Err(mpsc::RecvTimeoutError::Timeout) {
                    self.catch_up();
                }
            };
            thread::Builder::new().spawn_scoped(scope, watch).or_log("start a thread");
            let _running = running;
            run(command)
        });
        self.catch_up();
        for stream in hold(&self.streams).drain(..) {
            self.pass_on(&stream.unfinished_line, stream.is_error);
        }
        outcome
    }

    /// Runs an experiment, and gives what CMake printed to standard error instead of showing it.
    pub fn hiding<T>(&self, experiment: impl FnOnce() -> T) -> (T, String) {
        let outer = hold(&self.hidden).replace(String::new());
        let outcome = experiment();
        (outcome, std::mem::replace(&mut *hold(&self.hidden), outer).unwrap_or_default())
    }

    fn open(&self, is_error: bool) -> Result<File> {
        let open = || {
            let file = tempfile::NamedTempFile::new()?;
            let reader = BufReader::new(file.reopen()?);
            hold(&self.streams).push(Stream { reader, is_error, unfinished_line: Vec::new() });
            File::options().append(true).open(file.path())
        };
        open().doing("make a temporary file for CMake's output")
    }

    fn catch_up(&self) {
        for Stream { reader, is_error, unfinished_line: line } in hold(&self.streams).iter_mut() {
            while reader.read_until(b'\n', line).is_ok() && line.ends_with(b"\n") {
                self.pass_on(line, *is_error);
                line.clear();
            }
        }
    }

    fn pass_on(&self, line: &[u8], is_error: bool) {
        let line = self.without_scratch(&String::from_utf8_lossy(line));
        let written = match &mut *hold(&self.hidden) {
            Some(hidden) if is_error => return hidden.push_str(&line),
            Some(_) => return,
            None if is_error || self.spares_stdout.load(Ordering::SeqCst) => {
                io::stderr().write_all(line.as_bytes())
            }
            None => io::stdout().write_all(line.as_bytes()),
        };
        written.or_log("pass on CMake's output");
    }

    fn without_scratch(&self, text: &str) -> String {
        match &self.scratch {
            // On Windows, CMake spells it in both ways.
            Some(scratch) => {
                text.replace(scratch, PLACEHOLDER).replace(&files::spell(scratch), PLACEHOLDER)
            }
            None => text.to_owned(),
        }
    }
}

impl Reporter for Transcript {
    fn say(&self, level: Level, text: &str) {
        self.catch_up();
        self.reporter.say(level, &self.without_scratch(text));
    }

    fn transfer(&self, label: &str) -> Box<dyn Transfer> {
        self.reporter.transfer(label)
    }

    fn share_terminal(&self, shared: bool) {
        self.catch_up();
        self.reporter.share_terminal(shared);
    }
}
