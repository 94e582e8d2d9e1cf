//! Finds the commands that git ran in a repository, in its log of events.

use std::collections::HashMap;
use std::path::{Path, PathBuf};

use larder_core::files;

use super::git_events::{Event, Events};

/// git's own options that take the next word as their value.
const OPTIONS_WITH_VALUE: [&str; 6] =
    ["-C", "-c", "--git-dir", "--work-tree", "--namespace", "--config-env"];

/// A git command that has ended.
pub(crate) struct GitCommand {
    /// The top of the work tree whose repository it read, without links.
    pub work_tree: PathBuf,
    /// Such as `describe`.
    pub name: String,
    /// The words after the name.
    pub arguments: Vec<String>,
    pub exit_code: i32,
}

/// A reader of the log, which goes on where it left off.
pub(crate) struct GitLog {
    events: Events,
    running: HashMap<String, Process>,
}

#[derive(Default)]
struct Process {
    argv: Vec<String>,
    work_tree: Option<PathBuf>,
}

impl GitLog {
    pub fn new(session_directory: &Path) -> Self {
        Self { events: Events::of(session_directory), running: HashMap::new() }
    }

    /// The commands that have ended since the last call.
    pub fn commands(&mut self) -> Vec<GitCommand> {
        let mut commands = Vec::new();
        while let Some(event) = self.events.next() {
            commands.extend(self.take(event));
        }
        commands
    }

    fn take(&mut self, event: Event) -> Option<GitCommand> {
        match event.event.as_str() {
            "start" => {
                self.running.insert(event.sid, Process { argv: event.argv, work_tree: None });
            }
            "def_repo" => {
                // Later ones are of the submodules that the command looks into.
                let process = self.running.get_mut(&event.sid)?;
                process.work_tree = process.work_tree.take().or(event.worktree);
            }
            "cmd_name" => {
                // What a git command starts is its own business. An alias has a name in `_`.
                let mut parents = event.hierarchy.rsplit('/').skip(1);
                if parents.any(|parent| !parent.starts_with('_')) {
                    self.running.remove(&event.sid);
                }
            }
            "exit" | "signal" => return self.running.remove(&event.sid)?.into_command(event.code),
            _ => {}
        }
        None
    }
}

impl Process {
    fn into_command(self, exit_code: i32) -> Option<GitCommand> {
        let mut work_tree = self.work_tree?;
        let mut words = self.argv.into_iter().skip(1);
        let name = loop {
            let word = words.next()?;
            if !word.starts_with('-') {
                break word;
            }
            let (option, value) = match word.split_once('=') {
                Some((option, value)) => (option, Some(value.to_owned())),
                None if OPTIONS_WITH_VALUE.contains(&word.as_str()) => (&*word, words.next()),
                None => continue,
            };
            // With this option, git takes the current directory for the work tree.
            if option == "--git-dir" {
                work_tree =
                    files::canonicalize(files::normalise(&work_tree, value?).parent()?).ok()?;
            }
        };
        Some(GitCommand { work_tree, name, arguments: words.collect(), exit_code })
    }
}
