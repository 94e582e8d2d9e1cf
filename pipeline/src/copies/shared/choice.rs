//! Which packages the user wants shared.

use larder_core::settings::{self, CopyMode, Extended};
use larder_core::{LogFailure, PackageName, Result, files};

use crate::build_dir::State;
use crate::context::{Purpose, RunSettings};

/// CPM.cmake keeps `CPM_SOURCE_CACHE` in CMake's cache, from which larder takes it out. So this
/// file says that it was set.
const CPM_MARK: &str = "cpm-source-cache";

pub(super) struct Choice {
    settings: Extended,
    default: CopyMode,
}

impl Choice {
    /// `None` for a run that shares nothing.
    pub fn read(run: &RunSettings) -> Option<Self> {
        // These build directories are thrown away, and must not disturb the user's own.
        if run.purpose == Purpose::Lock || run.state.build().starts_with(run.project.store.root()) {
            return None;
        }
        let settings = Extended::of(&run.project.settings).or_log("read the settings")?;
        // `larder configure` has decided. An IDE may also start CMake in a new build directory.
        let is_new = run.purpose == Purpose::Attached && !run.state.path("copies").exists();
        if is_new && settings::variable("CPM_SOURCE_CACHE").is_some() {
            note_cpm_cache(&run.state, true).or_log("note that CPM_SOURCE_CACHE is set");
        }
        let has_cpm_cache = run.state.path(CPM_MARK).exists();
        let default = if has_cpm_cache { CopyMode::Shared } else { CopyMode::Private };
        let default = settings.build.copy.unwrap_or(default);
        let is_named = settings.packages.values().any(|it| it.copy == Some(CopyMode::Shared));
        (default == CopyMode::Shared || is_named).then_some(Self { settings, default })
    }

    pub fn includes(&self, name: &PackageName) -> bool {
        let own = self.settings.packages.get(name).and_then(|package| package.copy);
        own.unwrap_or(self.default) == CopyMode::Shared
    }
}

/// Notes for later runs whether the user has set `CPM_SOURCE_CACHE` for this build directory.
pub(crate) fn note_cpm_cache(state: &State, is_set: bool) -> Result<()> {
    let mark = state.path(CPM_MARK);
    if is_set { files::update(&mark, "") } else { files::remove(&mark) }
}
