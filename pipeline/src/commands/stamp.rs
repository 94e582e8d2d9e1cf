//! What a configure that succeeded rested on, apart from the files that CMake itself watches.
//! While that is unchanged, `larder build` goes straight to the build.

use std::fs;
use std::path::Path;

use larder_core::{Result, Sha256, files};
use serde::{Deserialize, Serialize};

use super::invocation::Invocation;
use crate::build_dir::{RunRecord, State};

const FILE: &str = "configured.json";

#[derive(Serialize, Deserialize)]
pub(super) struct Stamp {
    arguments: Sha256,
    lock: Sha256,
    settings: Sha256,
    /// The store, the CMake and larder's own switches.
    surroundings: Sha256,
}

impl Stamp {
    pub fn load(state: &State) -> Option<Self> {
        state.load(FILE)
    }

    pub fn remove(state: &State) -> Result<()> {
        files::remove(&state.path(FILE))
    }

    /// How things stand now. With no arguments, a run goes on with those of the `last` configure,
    /// which the cache has.
    pub fn of(invocation: &Invocation, record: &RunRecord, last: Option<&Self>) -> Self {
        let Invocation { project, arguments, preset, choices, .. } = invocation;
        let digest = |path: &Path| fs::read(path).ok().map(Sha256::of);
        let words: Vec<_> = arguments.rest.iter().filter(|word| *word != "--fresh").collect();
        let settings: Vec<_> =
            project.settings.files.iter().map(|(_, path)| digest(path)).collect();
        Self {
            arguments: match last {
                Some(last) if arguments.rest.is_empty() && preset.is_none() => {
                    last.arguments.clone()
                }
                _ => Sha256::of(format!("{words:?} {preset:?}")),
            },
            lock: Sha256::of(format!("{:?}", digest(project.lockfile.path()))),
            settings: Sha256::of(format!("{settings:?}")),
            surroundings: Sha256::of(format!("{record:?} {}", choices.add_missing)),
        }
    }

    pub fn save(&self, state: &State) -> Result<()> {
        state.save(FILE, self)
    }

    /// What has changed since the `last` configure, if anything has.
    pub fn find_change(&self, last: &Self) -> Option<&'static str> {
        let parts = [
            (&self.arguments, &last.arguments, "the arguments or the preset have changed"),
            (&self.lock, &last.lock, "the lock has changed"),
            (&self.settings, &last.settings, "a settings file has changed"),
            (
                &self.surroundings,
                &last.surroundings,
                "the store, the CMake, the project's path or one of larder's switches has changed",
            ),
        ];
        parts.into_iter().find(|(now, then, _)| now != then).map(|(_, _, change)| change)
    }
}
