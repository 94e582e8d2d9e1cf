//! The shell scripts through which a build reaches larder.

use std::fs;
use std::path::Path;

use larder_core::{IoContext, Result, files};
use larder_os::process_tree::PRINT_OWN_SHELL_LINE;

use super::state::State;
use crate::process::shell;
use crate::protocol::{LARDER_SCRIPT, LAUNCHER_SCRIPT, MAKE_SIGNS_SCRIPT, STEP_SCRIPT};

/// Gives the text that goes before each custom command.
pub(super) fn install(state: &State, larder: &Path, cmake: &Path) -> Result<String> {
    let [program, directory, real] = [larder, state.directory(), cmake].map(shell::quote_path);
    let paths = format!("_larder_program={program} _larder_state={directory} _larder_cmake={real}");
    files::update_executable(&state.launcher(), starting_with(&paths, LAUNCHER_SCRIPT))?;
    files::update_executable(&state.step_runner(), starting_with(&paths, LARDER_SCRIPT))?;
    files::update(&state.path("step.sh"), starting_with(&paths, STEP_SCRIPT))?;
    let function = format!("_larder_print_own_line() {{ {PRINT_OWN_SHELL_LINE}; }}");
    files::update(&state.path("make_signs.sh"), starting_with(&function, MAKE_SIGNS_SCRIPT))?;
    // Projects look for these beside CMAKE_COMMAND.
    for tool in ["ctest", "cpack"] {
        link(state, &format!("bin/{tool}"), &cmake.with_file_name(tool))?;
    }
    Ok(format!(". {} &&", shell::quote_path(&state.path("step.sh"))))
}

/// The script with `line` after its `#!` line.
fn starting_with(line: &str, script: &str) -> String {
    script.replacen('\n', &format!("\n{line}\n"), 1)
}

pub(super) fn link(state: &State, name: &str, target: &Path) -> Result<()> {
    let path = state.path(name);
    if fs::read_link(&path).is_ok_and(|old| old == target) || !target.exists() {
        return Ok(());
    }
    let draft = state.path(format!("{name}.{}", std::process::id()));
    files::remove(&draft)?;
    files::symlink(target, &draft).and_then(|()| fs::rename(&draft, &path)).at("write", &path)
}
