//! A configured build directory, with the project that it belongs to.

use std::path::Path;

use larder_core::{Error, ErrorKind, Result};

use crate::build_dir::{RunRecord, State};
use crate::cmake;
use crate::context::{Project, command_line};

pub struct Built {
    pub(super) project: Project,
    pub(super) state: State,
}

impl Built {
    pub fn open(build: &Path) -> Result<Self> {
        let state = State::of(&cmake::absolute(build)?);
        if !state.directory().is_dir() {
            let message = format!("larder has not configured {}", build.display());
            return Err(Error::new(ErrorKind::Missing, message)
                .hint("run `larder configure`, or name the build directory with -B"));
        }
        let RunRecord { project, lockfile, store, .. } = RunRecord::load(&state)?;
        Ok(Self { project: Project::with_store(&project, Some(&lockfile), store)?, state })
    }

    /// The command that configures it again, as the user would type it here.
    pub(super) fn configure_line(&self) -> String {
        let (current, build) = (cmake::absolute("").unwrap_or_default(), self.state.build());
        let build = build.strip_prefix(&current).unwrap_or(build).to_string_lossy();
        let words = ["-B".into(), if build.is_empty() { ".".into() } else { build.into_owned() }];
        command_line("configure", &current, &self.project, &words)
    }

    pub(super) fn shown(&self, path: &Path) -> String {
        self.project.shown(path).to_string()
    }
}
