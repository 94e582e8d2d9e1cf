//! Puts the hook into a build directory, and into CMake's command line.

use std::ffi::OsString;
use std::path::{Path, PathBuf};
use std::{env, fs};

use larder_core::{IoContext, Result, files, settings};
use larder_os::process_tree::PRINT_OWN_SHELL_LINE;

use super::modes;
use super::run_record::RunRecord;
use super::state::State;
use crate::cmake::presets::Preset;
use crate::cmake::{self, Arguments, text};
use crate::process::shell;
use crate::protocol::{
    HOOK_FILES, LARDER_SCRIPT, LAUNCHER_SCRIPT, MAKE_SIGNS_SCRIPT, PRELOAD, STAND_IN, STEP_SCRIPT,
};

/// The modules whose first `include()` lets the hook in. `project()` includes the last one, so the
/// hook runs even if the project sets its own `CMAKE_PROJECT_INCLUDE_BEFORE`.
const STAND_INS: [&str; 3] = ["FetchContent", "ExternalProject", "CMakeSystemSpecificInitialize"];

const PRELOAD_FILE: &str = "PreLoad.cmake";
const PRELOAD_SIGNATURE: &[u8] = b"# Written by larder";

/// Writes the files that are missing or out of date, and touches no other.
pub(crate) fn install(state: &State, run: &RunRecord) -> Result<()> {
    modes::restore(state);
    for (name, code) in HOOK_FILES {
        files::update(&state.path(name), code)?;
    }
    for module in STAND_INS {
        files::update(&state.path(format!("modules/{module}.cmake")), STAND_IN)?;
    }
    if can_preload(state) {
        files::update(&state.build().join(PRELOAD_FILE), PRELOAD)?;
    }
    let larder = larder_program()?;
    files::update(&state.path("paths.cmake"), paths_code(state, &larder))?;

    let [program, directory, cmake] =
        [&larder, state.directory(), &run.cmake].map(shell::quote_path);
    let paths =
        format!("_larder_program={program} _larder_state={directory} _larder_cmake={cmake}");
    files::update_executable(&state.launcher(), starting_with(&paths, LAUNCHER_SCRIPT))?;
    files::update_executable(&state.step_runner(), starting_with(&paths, LARDER_SCRIPT))?;
    files::update(&state.path("step.sh"), starting_with(&paths, STEP_SCRIPT))?;
    let function = format!("_larder_print_own_line() {{ {PRINT_OWN_SHELL_LINE}; }}");
    files::update(&state.path("make_signs.sh"), starting_with(&function, MAKE_SIGNS_SCRIPT))?;
    // Projects look for these beside CMAKE_COMMAND.
    for tool in ["ctest", "cpack"] {
        link(state, &format!("bin/{tool}"), &run.cmake.with_file_name(tool))?;
    }
    run.tools.write(state)?;
    link_inputs(state, run)?;
    run.save(state)
}

/// Whether the build directory's `PreLoad.cmake` is larder's to write. In a source directory the
/// file would be read for every other build too.
pub(crate) fn can_preload(state: &State) -> bool {
    let path = state.build().join(PRELOAD_FILE);
    let is_larders = || fs::read(&path).is_ok_and(|text| text.starts_with(PRELOAD_SIGNATURE));
    !state.build().join("CMakeLists.txt").exists() && (!path.exists() || is_larders())
}

/// Whether the last configure of a build directory has left the hook in its cache.
pub(crate) fn has_hook(build: &Path) -> bool {
    cmake::cached(build, "CMAKE_PROJECT_INCLUDE_BEFORE")
        .is_some_and(|path| path.ends_with("/.larder/project.cmake"))
}

/// Links the lock and the settings into the state directory, where the configure depends on them.
/// CMake forgets a dependency that does not exist, so an empty file stands in for a missing one.
pub(crate) fn link_inputs(state: &State, run: &RunRecord) -> Result<()> {
    let inputs = [
        (larder_lockfiles::FILE_NAME, run.lockfile.clone()),
        (settings::PROJECT_FILE, run.project.join(settings::PROJECT_FILE)),
    ];
    for (name, target) in inputs {
        if target.exists() {
            link(state, name, &target)?;
        } else {
            files::update(&state.path(name), "")?;
        }
    }
    Ok(())
}

/// The arguments that bring the hook into a configure. They go after the user's own.
pub(crate) fn entry_arguments(
    state: &State,
    arguments: &Arguments,
    preset: Option<&Preset>,
) -> Vec<OsString> {
    // CMake applies a preset's variables after `-C`, unless the command line also has them. Only
    // `PreLoad.cmake` comes later still.
    let preset = preset.filter(|_| !can_preload(state));
    let repeated = ["CMAKE_PROJECT_INCLUDE_BEFORE", "CMAKE_MODULE_PATH", "CPM_SOURCE_CACHE"]
        .into_iter()
        .filter(|name| preset.is_some_and(|preset| preset.variables.contains_key(*name)))
        .filter_map(|name| {
            Some(format!("-D{name}={}", arguments.definition(preset, name)?).into())
        });
    repeated.chain(["-C".into(), state.path("enter.cmake").into()]).collect()
}

/// The path of the larder that is running.
pub(crate) fn larder_program() -> Result<PathBuf> {
    env::current_exe().doing("find larder's own program")
}

/// The script with `line` after its `#!` line.
fn starting_with(line: &str, script: &str) -> String {
    script.replacen('\n', &format!("\n{line}\n"), 1)
}

fn paths_code(state: &State, larder: &Path) -> String {
    // Ninja and Make both read a single `$` as their own.
    let script = shell::quote_path(&state.path("step.sh")).replace('$', "$$");
    let step = format!(". {script} &&");
    let properties = [("program", text::quote_path(larder)), ("step_prefix", text::quote(step))];
    properties
        .map(|(name, value)| format!("set_property(GLOBAL PROPERTY _larder_{name} {value})\n"))
        .concat()
}

fn link(state: &State, name: &str, target: &Path) -> Result<()> {
    let path = state.path(name);
    if fs::read_link(&path).is_ok_and(|old| old == target) || !target.exists() {
        return Ok(());
    }
    let draft = state.path(format!("{name}.{}", std::process::id()));
    files::remove(&draft)?;
    files::symlink(target, &draft).and_then(|()| fs::rename(&draft, &path)).at("write", &path)
}
