//! Which packages the user wants shared.

use larder_core::settings::{self, CopyMode, Extended};
use larder_core::{LogFailure, PackageName, Result, files};
use larder_os::files::HAS_MODES;

use crate::build_dir::State;
use crate::context::{Purpose, RunSettings};
use crate::copies::usage::Usage;

/// CPM.cmake keeps `CPM_SOURCE_CACHE` in CMake's cache, from which larder takes it out. So this
/// file says whether it is on. As with the cache, the environment counts only while there is none.
const CPM_MARK: &str = "cpm-source-cache.json";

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
        let has_cpm_cache = has_cpm_cache(run);
        let default = if has_cpm_cache { CopyMode::Shared } else { CopyMode::Private };
        let default = settings.build.copy.unwrap_or(default);
        let is_named = settings.packages.values().any(|it| it.copy == Some(CopyMode::Shared));
        if !HAS_MODES && (default == CopyMode::Shared || is_named) {
            tracing::info!("the copies are private, since a shared one needs a symbolic link");
            return None;
        }
        (default == CopyMode::Shared || is_named).then_some(Self { settings, default })
    }

    pub fn includes(&self, name: &PackageName) -> bool {
        let own = self.settings.packages.get(name).and_then(|package| package.copy);
        own.unwrap_or(self.default) == CopyMode::Shared
    }
}

/// Notes for later runs what a configure's command line or preset does to `CPM_SOURCE_CACHE`.
pub(crate) fn note_cpm_cache(state: &State, defined: Option<&str>, is_fresh: bool) -> Result<()> {
    let is_off = |value: &str| ["", "OFF", "NO", "FALSE", "0"].contains(&&*value.to_uppercase());
    match defined {
        Some(value) => state.save(CPM_MARK, &!is_off(value)),
        None if is_fresh => files::remove(&state.path(CPM_MARK)),
        None => Ok(()),
    }
}

fn has_cpm_cache(run: &RunSettings) -> bool {
    run.state.load(CPM_MARK).unwrap_or_else(|| {
        // A build's commands keep to what its configure chose.
        let may_choose =
            || run.purpose == Purpose::Build || Usage::load(&run.state).copies.is_empty();
        let is_set = settings::variable("CPM_SOURCE_CACHE").is_some() && may_choose();
        if is_set {
            run.state.save(CPM_MARK, &true).or_log("note that CPM_SOURCE_CACHE is set");
        }
        is_set
    })
}
