//! `run.json`: what a run that larder did not start, such as plain `ninja`, needs to know.

use std::path::PathBuf;

use larder_core::{Result, layout, settings};
use larder_os::files::is_writable_directory;
use serde::{Deserialize, Serialize};

use super::state::State;
use super::tools::Tools;

const FILE: &str = "run.json";
const VERSION: u64 = 1;

/// The command line's switches for a run, other than `--locked` and `--offline`.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Choices {
    pub prefer_system: bool,
    pub add_missing: bool,
    pub timings: bool,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct RunRecord {
    version: u64,
    pub project: PathBuf,
    pub lockfile: PathBuf,
    pub store: PathBuf,
    pub cmake: PathBuf,
    pub choices: Choices,
    #[serde(default, skip_serializing_if = "Tools::is_default")]
    pub tools: Tools,
}

impl RunRecord {
    pub fn new(
        project: PathBuf,
        lockfile: PathBuf,
        store: PathBuf,
        cmake: PathBuf,
        choices: &Choices,
    ) -> Self {
        // The other choices hold for one command only.
        let choices = Choices { prefer_system: choices.prefer_system, ..Choices::default() };
        Self { version: VERSION, project, lockfile, store, cmake, choices, tools: Tools::default() }
    }

    pub fn with_tools(self, tools: Tools) -> Self {
        Self { tools, ..self }
    }

    pub fn load(state: &State) -> Result<Self> {
        let record: Self = state.require(FILE)?;
        layout::check_version(state.build().display(), record.version, VERSION)?;
        Ok(Self { store: usable_store(record.store), ..record })
    }

    pub(super) fn save(&self, state: &State) -> Result<()> {
        state.save(FILE, self)
    }
}

/// The store that a build directory was configured with, unless this user is shut out of it. In a
/// directory that a group shares, it is in the home of whoever configured last.
fn usable_store(recorded: PathBuf) -> PathBuf {
    let nearest = recorded.ancestors().find(|path| path.exists());
    let can_write = nearest.is_some_and(is_writable_directory);
    // A store that can only be read has what the configure needed.
    let will_do = recorded.read_dir().is_ok() && settings::variable("LARDER_STORE").is_none();
    if can_write || will_do {
        return recorded;
    }
    tracing::info!(
        "not using the store at {}, which this user cannot write to",
        recorded.display()
    );
    settings::store_directory().unwrap_or(recorded)
}
