//! Puts the hook into a build directory, and into CMake's command line.

use std::borrow::Cow;
use std::ffi::OsString;
use std::path::{Path, PathBuf};
use std::{env, fs};

use larder_core::{IoContext, Result, files, settings};
use larder_os::files::HAS_MODES;
use larder_os::process::HAS_POSIX_SHELL;

use super::run_record::RunRecord;
use super::state::State;
use super::{modes, programs, scripts};
use crate::cmake::presets::Preset;
use crate::cmake::{self, Arguments, text};
use crate::protocol::{HOOK_FILES, PRELOAD, STAND_IN};

/// The modules whose first `include()` lets the hook in. `project()` includes the last one, so the
/// hook runs even if the project sets its own `CMAKE_PROJECT_INCLUDE_BEFORE`.
const STAND_INS: [&str; 3] = ["FetchContent", "ExternalProject", "CMakeSystemSpecificInitialize"];

const PRELOAD_FILE: &str = "PreLoad.cmake";
const PRELOAD_SIGNATURE: &[u8] = b"# Written by larder";

/// Writes the files that are missing or out of date, and touches no other.
pub(crate) fn install(state: &State, run: &RunRecord) -> Result<()> {
    modes::restore(state);
    for (name, code) in HOOK_FILES {
        files::update(&state.path(name), &*for_this_system(state, code))?;
    }
    for module in STAND_INS {
        let path = state.path(format!("modules/{module}.cmake"));
        files::update(&path, &*for_this_system(state, STAND_IN))?;
    }
    if can_preload(state) {
        files::update(&state.build().join(PRELOAD_FILE), &*for_this_system(state, PRELOAD))?;
    }
    let larder = larder_program()?;
    let (program, step_prefix) = if HAS_POSIX_SHELL {
        (larder.clone(), scripts::install(state, &larder, &run.cmake)?)
    } else {
        (state.step_runner(), programs::install(state, &larder)?)
    };
    files::update(&state.path("paths.cmake"), paths_code(&program, &step_prefix, run))?;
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
///
/// Where there are no links, the configure depends on the files themselves too. The stand-in then
/// changes when its file appears, so that one more configure takes that up.
pub(crate) fn link_inputs(state: &State, run: &RunRecord) -> Result<()> {
    for (name, target) in inputs(run) {
        if !target.exists() {
            files::update(&state.path(name), "")?;
        } else if HAS_MODES {
            scripts::link(state, name, &target)?;
        } else {
            files::update(&state.path(name), files::spell(target))?;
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
    let running = env::current_exe().doing("find larder's own program")?;
    Ok(programs::stand_in_at(&running).map_or(running, |(state, _)| state.step_runner()))
}

/// The hook includes its own files by a path with a second slash in front, which a drive cannot have.
fn for_this_system<'a>(state: &State, code: &'a str) -> Cow<'a, str> {
    if state.directory().starts_with("/") {
        return code.into();
    }
    code.replace("\"/${CMAKE_CURRENT_", "\"${CMAKE_CURRENT_").into()
}

fn paths_code(larder: &Path, step_prefix: &str, run: &RunRecord) -> String {
    // Ninja and Make both read a single `$` as their own.
    let step_prefix = text::quote(step_prefix.replace('$', "$$"));
    let mut properties = vec![("program", text::quote_path(larder)), ("step_prefix", step_prefix)];
    if !HAS_MODES {
        let paths = inputs(run).map(|(_, path)| files::spell(path));
        properties.push(("inputs", text::quote(text::join_list(paths))));
    }
    let line = |(name, value)| format!("set_property(GLOBAL PROPERTY _larder_{name} {value})\n");
    properties.into_iter().map(line).collect()
}

fn inputs(run: &RunRecord) -> [(&'static str, PathBuf); 2] {
    [
        (larder_lockfiles::FILE_NAME, run.lockfile.clone()),
        (settings::PROJECT_FILE, run.project.join(settings::PROJECT_FILE)),
    ]
}
