//! The log of events that `GIT_TRACE2_EVENT` asks of git. Unlike a wrapper for git or ssh, it changes
//! nothing that git does.

use std::fs::File;
use std::io::{BufRead, BufReader};
use std::mem;
use std::path::{Path, PathBuf};

use larder_core::LogFailure;
use serde::Deserialize;

#[derive(Default, Deserialize)]
#[serde(default)]
pub(super) struct Event {
    pub event: String,
    /// Tells one git process from another.
    pub sid: String,
    pub argv: Vec<String>,
    pub worktree: Option<PathBuf>,
    /// The command's name, such as `clone`.
    pub name: String,
    /// The names of the git commands that led to this one, and its own, with `/` between them.
    pub hierarchy: String,
    pub child_class: Option<String>,
    pub code: i32,
}

/// The events that have been written so far. After the last, it goes on when there are more.
pub(super) struct Events {
    path: PathBuf,
    /// It does not exist until git first runs.
    file: Option<BufReader<File>>,
    /// The start of an event that is still being written.
    line: Vec<u8>,
}

pub(crate) fn git_events_file(session_directory: &Path) -> PathBuf {
    session_directory.join("git-events")
}

impl Events {
    pub fn of(session_directory: &Path) -> Self {
        Self { path: git_events_file(session_directory), file: None, line: Vec::new() }
    }

    fn next_line(&mut self) -> Option<Vec<u8>> {
        if self.file.is_none() {
            self.file = File::open(&self.path).ok().map(BufReader::new);
        }
        self.file.as_mut()?.read_until(b'\n', &mut self.line).or_log("read git's log of events")?;
        self.line.ends_with(b"\n").then(|| mem::take(&mut self.line))
    }
}

impl Iterator for Events {
    type Item = Event;

    fn next(&mut self) -> Option<Event> {
        loop {
            // A git of another version may write events of another form.
            if let Ok(event) = serde_json::from_slice(&self.next_line()?) {
                return Some(event);
            }
        }
    }
}
