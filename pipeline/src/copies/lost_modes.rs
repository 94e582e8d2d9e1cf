//! Mends a build directory that was restored without its modes, as from a zip file or a CI artifact.

use std::path::Path;

use larder_core::{LogFailure, Result};
use larder_os::files::make_executable;

use super::manifest::ChangeKind;
use super::record_files::RecordFiles;
use super::scan;
use super::usage::{Usage, sub_builds};
use crate::build_dir::{self, State};
use crate::context::Context;

/// Does nothing unless the launcher has lost its mode too. In a copy alone, that is a person's edit.
pub(crate) fn restore_lost_modes(cx: &Context) {
    let top = &cx.run.state;
    if !build_dir::has_lost_modes(top) {
        return;
    }
    tracing::info!("giving {} its modes back", top.build().display());
    // The top one comes last, so that a parallel command sees the loss until all is mended.
    for state in sub_builds(top).chain([top.clone()]) {
        for used in Usage::load(&state).copies {
            restore_copy(cx, &state, &used.path).or_log("restore the modes of a copy");
        }
        build_dir::install(&state, &cx.run.record()).or_log("restore the hook");
    }
}

fn restore_copy(cx: &Context, state: &State, path: &Path) -> Result<()> {
    let files = RecordFiles { store: &cx.run.project.store, state, path };
    let _turn = files.lock(cx)?;
    let Some(mut record) = files.load() else { return Ok(()) };
    for change in record.manifest.compare(path) {
        if change.kind == ChangeKind::Mode {
            make_executable(&scan::locate(path, &change.path)).or_log("make a file executable");
        }
    }
    Ok(())
}
