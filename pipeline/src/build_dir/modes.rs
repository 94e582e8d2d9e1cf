//! Gives larder's files their modes back, in a build directory that was restored without them.

use std::fs;
use std::path::{Path, PathBuf};

use larder_core::{IoContext, LogFailure, Result, files};
use larder_os::files::{Access, HAS_MODES, is_private};

use super::state::{PRIVATE_SUFFIX, State};

/// The private files that every configure leaves, by which the loss is noticed.
const PRIVATE: [&str; 2] = ["answers.json", "options.json"];

pub(crate) fn has_lost_modes(state: &State) -> bool {
    is_not_executable(&state.launcher())
}

pub(super) fn restore(state: &State) {
    for script in [state.step_runner(), state.launcher()] {
        if is_not_executable(&script) {
            write_anew(&script).or_log("make a script executable");
        }
    }
    let mut exposed = Vec::from(PRIVATE.map(|name| state.path(name)));
    exposed.retain(|path| fs::metadata(path).is_ok_and(|found| !is_private(&found)));
    if !exposed.is_empty() {
        let steps = files::children(&state.path("steps")).or_log("list the steps");
        let is_meant = |path: &PathBuf| path.to_string_lossy().ends_with(PRIVATE_SUFFIX);
        for path in steps.into_iter().flatten().filter(is_meant).chain(exposed) {
            make_private(&path);
        }
    }
}

fn is_not_executable(path: &Path) -> bool {
    HAS_MODES && fs::metadata(path).is_ok_and(|found| !files::is_executable(&found))
}

/// Unlike a change of mode, this also works for a user who does not own the script.
fn write_anew(script: &Path) -> Result<()> {
    let draft = script.with_extension(std::process::id().to_string());
    files::update_executable(&draft, fs::read(script).at("read", script)?)?;
    fs::rename(&draft, script).at("write", script)
}

fn make_private(path: &Path) {
    Access::Private.set_on(path).or_log(format_args!("make {} private", path.display()));
}
