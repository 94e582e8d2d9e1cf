//! One run's knowledge: the lock as it found it, and all that its CMakes have declared since.

mod ahead;
mod answers;
mod host;
mod ledger;
mod messages;
mod pins;
mod timings;

use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, MutexGuard, OnceLock, PoisonError};
use std::{env, fs};

use larder_core::{Error, IoContext, Level, Reporter, Result, files};
use larder_lockfiles::Lock;
use larder_providers::Resolver;
use serde::{Deserialize, Serialize};

use crate::hook::{Run, State, wire};
use crate::packages::Packages;
use crate::{Mode, Project};
pub(crate) use answers::{Answer, Remembered};
pub(crate) use host::{Host, Mailbox};
pub(crate) use ledger::Owner;
pub(crate) use messages::answer;
pub(crate) use timings::Work;

/// The directories of the sessions that have not been closed.
static OPEN: Mutex<Vec<PathBuf>> = Mutex::new(Vec::new());

/// What the command line chose, beside the mode.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Choices {
    pub prefer_system: bool,
    pub add_missing: bool,
    pub timings: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Purpose {
    /// `configure`, `build` and `run`.
    Build,
    /// `lock` and `update`. The entries that `update` moves are left out of the session's lock.
    Lock,
    /// A run that larder did not start.
    Attached,
}

/// What a session starts from.
#[derive(Clone)]
pub(crate) struct Terms {
    pub project: Project,
    pub locked: Lock,
    pub mode: Mode,
    pub purpose: Purpose,
    pub choices: Choices,
    pub cmake: PathBuf,
    /// That of the top build directory.
    pub state: State,
    pub reporter: Arc<dyn Reporter>,
}

pub(crate) struct Session {
    terms: Terms,
    directory: PathBuf,
    /// With the network, and without it.
    resolvers: [OnceLock<Result<Resolver>>; 2],
    ledger: Mutex<ledger::Ledger>,
    notices: Mutex<messages::Notices>,
    pins: pins::Pins,
    pub ahead: ahead::Ahead,
    pub timings: timings::Timings,
    pub packages: Packages,
}

impl std::ops::Deref for Session {
    type Target = Terms;

    fn deref(&self) -> &Terms {
        &self.terms
    }
}

/// A lock whose holder panicked still guards sound data here.
pub(crate) fn hold<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

/// Removes the files of all open sessions, for a process that ends without closing them.
pub(crate) fn abandon_all() {
    hold(&OPEN).iter().for_each(|directory| files::remove(directory).unwrap_or_default());
}

impl Session {
    pub fn new(terms: Terms) -> Result<Arc<Self>> {
        let parent = std::path::absolute(env::temp_dir()).ok();
        let parent = parent.filter(|path| path.as_os_str().len() + 16 < wire::LONGEST_DIRECTORY);
        let directory = private_directory(&parent.unwrap_or_else(|| "/tmp".into()))?;
        hold(&OPEN).push(directory.clone());
        Ok(Arc::new(Self {
            ledger: Mutex::new(ledger::Ledger::new(&terms)),
            terms,
            directory,
            resolvers: Default::default(),
            notices: Mutex::default(),
            pins: pins::Pins::default(),
            ahead: ahead::Ahead::default(),
            timings: timings::Timings::default(),
            packages: Packages::default(),
        }))
    }

    /// A session for a build directory that larder configured earlier. It keeps to the lock.
    pub fn attached(state: &State, reporter: Arc<dyn Reporter>) -> Result<Arc<Self>> {
        let run = state.run()?;
        let project = run.project()?;
        let offline = env::var("LARDER_OFFLINE").is_ok_and(|text| {
            !["", "0", "n", "no", "f", "false", "off"].contains(&text.to_lowercase().as_str())
        });
        Self::new(Terms {
            locked: project.lockfile.read()?.unwrap_or_default(),
            project,
            mode: Mode { locked: true, offline },
            purpose: Purpose::Attached,
            choices: run.choices,
            cmake: run.cmake,
            state: state.clone(),
            reporter,
        })
    }

    /// What the session's build directories record for later runs.
    pub fn run(&self) -> Run {
        Run::new(&self.project, &self.cmake, &self.choices)
    }

    /// A directory that only this user can read, removed when the session ends.
    pub fn directory(&self) -> &Path {
        &self.directory
    }

    pub fn resolver(&self) -> Result<&Resolver> {
        self.resolver_for(false)
    }

    /// The resolver, kept off the network if the project itself asks for that.
    pub fn resolver_for(&self, disconnected: bool) -> Result<&Resolver> {
        let offline = self.mode.offline || disconnected;
        let Project { directory, settings, store, .. } = &self.project;
        self.resolvers[usize::from(offline)]
            .get_or_init(|| {
                Resolver::new(store.clone(), settings, directory, offline, self.reporter.clone())
            })
            .as_ref()
            .map_err(Error::clone)
    }

    /// Says something, unless it has been said.
    pub fn say(&self, level: Level, text: &str) {
        if hold(&self.ledger).said.insert(text.to_owned()) {
            self.reporter.say(level, text);
        }
    }

    /// Names something that reaches the build without a pin.
    pub fn unpinned(&self, text: &str) {
        self.say(Level::Warning, &format!("not pinned: {text}"));
    }

    /// Fails the run at its end, even if the project carries on.
    pub fn fail(&self, error: Error) {
        hold(&self.ledger).add_problem(error, true);
    }

    /// Keeps an error as the likely cause, in case the run fails.
    pub fn explain(&self, error: Error) {
        hold(&self.ledger).add_problem(error, false);
    }

    /// Drops those explanations, before a configure is run again.
    pub fn forget_explanations(&self) {
        hold(&self.ledger).problems.retain(|&(_, is_fatal)| is_fatal);
    }

    /// Stops the work in the background, and removes the session's files.
    pub fn close(&self) {
        self.ahead.stop();
        files::remove(&self.directory).unwrap_or_default();
        hold(&OPEN).retain(|directory| *directory != self.directory);
    }
}

fn private_directory(parent: &Path) -> Result<PathBuf> {
    use std::os::unix::fs::PermissionsExt;
    let mut builder = tempfile::Builder::new();
    builder.prefix("larder-").permissions(fs::Permissions::from_mode(0o700));
    Ok(builder.tempdir_in(parent).at("make a temporary directory in", parent)?.keep())
}
