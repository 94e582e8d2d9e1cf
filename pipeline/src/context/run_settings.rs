//! The settings of one run, which do not change while it lasts.

use std::env;
use std::path::PathBuf;

use larder_core::Result;
use larder_lockfiles::{Annex, Lock};

use super::project::{Mode, Project};
use super::remedy::Remedy;
use crate::build_dir::{Choices, RunRecord, State, Tools};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Purpose {
    /// `configure`, `build` and `run`.
    Build,
    /// `lock` and `update`, which configure in a scratch directory.
    Lock,
    /// A run that larder did not start, such as plain `ninja`.
    Attached,
}

#[derive(Clone)]
pub(crate) struct RunSettings {
    pub project: Project,
    /// The lock as the run found it, without the entries that `update` was told to move.
    pub locked: Lock,
    /// The facts that the same file holds beside its entries.
    pub annex: Annex,
    pub mode: Mode,
    pub purpose: Purpose,
    /// What to tell the user if the lock lacks an entry and may not change.
    pub remedy: Remedy,
    pub choices: Choices,
    pub cmake: PathBuf,
    pub tools: Tools,
    /// The state of the top-level build directory, also while a sub-build runs.
    pub state: State,
}

impl RunSettings {
    /// For a build directory that larder configured earlier. Such a run keeps to the lock.
    pub fn attached(state: &State) -> Result<Self> {
        let record = RunRecord::load(state)?;
        let project = Project::with_store(&record.project, Some(&record.lockfile), record.store)?;
        let offline = env::var("LARDER_OFFLINE").is_ok_and(|text| {
            !["", "0", "n", "no", "f", "false", "off"].contains(&text.to_lowercase().as_str())
        });
        let document = project.lockfile.read_document()?.unwrap_or_default();
        Ok(Self {
            locked: document.lock,
            annex: document.annex,
            remedy: Remedy::in_place(&project, state.build()),
            project,
            mode: Mode { locked: true, offline },
            purpose: Purpose::Attached,
            choices: record.choices,
            cmake: record.cmake,
            tools: record.tools,
            state: state.clone(),
        })
    }

    /// What this run's build directories record for later runs.
    pub fn record(&self) -> RunRecord {
        self.project.run_record(&self.cmake, &self.choices).with_tools(self.tools.clone())
    }

    /// Whether the run only checks the lock, and so must leave the project as it was.
    pub fn only_checks(&self) -> bool {
        self.purpose == Purpose::Lock && self.mode.locked
    }
}
