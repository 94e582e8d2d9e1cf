//! Adds the hook to a CMake that a project, a sub-build or a script starts.

use std::env;
use std::env::consts::EXE_SUFFIX;
use std::ffi::OsString;
use std::path::Path;
use std::process::Command;

use larder_core::{Error, IoContext, Result};
use larder_os::files::with_slashes;

use super::workflow;
use crate::build_dir::{self, RunRecord, State};
use crate::cmake::{self, Arguments, is_other_mode, takes_value};

const NEED_NO_HOOK: [&str; 6] =
    ["-E", "--build", "--install", "--open", "--find-package", "--version"];

/// If this program has the name of one of CMake's tools in a build directory, it becomes that tool.
/// It then returns only to say why it could not.
pub fn stand_in() -> Option<Error> {
    let (state, tool) = build_dir::stand_in_at(&env::current_exe().ok()?)?;
    let arguments = Vec::from_iter(env::args_os().skip(1));
    let first = arguments.first().map(|word| word.to_string_lossy()).unwrap_or_default();
    if tool == "cmake" && !NEED_NO_HOOK.contains(&&*first) && !first.starts_with("--help") {
        return Some(launch(&state, arguments));
    }
    let run_tool = |run: RunRecord| {
        let other = || run.cmake.with_file_name(format!("{tool}{EXE_SUFFIX}"));
        let program = if tool == "cmake" { run.cmake.clone() } else { other() };
        let error = larder_os::process::replace_with(Command::new(&program).args(arguments));
        Err::<(), _>(error).at("run", &program)
    };
    RunRecord::load(&state).and_then(run_tool).err()
}

/// Becomes CMake, and returns only if that fails.
pub(super) fn launch(state: &State, arguments: Vec<OsString>) -> Error {
    let launch = || {
        let run = RunRecord::load(state)?;
        let mut cmake = Command::new(&run.cmake);
        let arguments = with_hook(state, &run, arguments, &mut cmake)?;
        Err::<(), _>(larder_os::process::replace_with(cmake.args(arguments))).at("run", &run.cmake)
    };
    launch().err().unwrap_or_else(|| Error::failed("CMake did not start"))
}

fn with_hook(
    state: &State,
    run: &RunRecord,
    mut words: Vec<OsString>,
    command: &mut Command,
) -> Result<Vec<OsString>> {
    if words.first().is_some_and(|word| word == "--workflow") {
        return workflow::prepare(run, words);
    }
    if let Some(index) = script_index(&words) {
        let script = cmake::absolute(&words[index])?;
        if script.is_file() {
            let given = std::mem::replace(&mut words[index], state.path("script.cmake").into());
            command
                .env("LARDER_SCRIPT", with_slashes(&script))
                .env("LARDER_SCRIPT_ARGUMENT", given);
            command.env("LARDER_SCRIPT_INDEX", (index + 1).to_string());
        }
        return Ok(words);
    }
    // What cannot be read here is left for CMake to complain about.
    let Ok(arguments) = Arguments::parse(&words) else { return Ok(words) };
    let only_prints = |word: &OsString| {
        word == "-h" || word == "--help" || is_other_mode(&word.to_string_lossy())
    };
    let has_place =
        arguments.source.is_some() || arguments.build.is_some() || arguments.preset.is_some();
    if !has_place || arguments.rest.iter().any(only_prints) {
        return Ok(words);
    }
    let source = cmake::absolute(arguments.source.as_deref().unwrap_or(Path::new("")))?;
    let preset = arguments
        .preset
        .as_ref()
        .and_then(|name| cmake::presets_for(&source, &arguments).ok()?.configure(name).ok());
    let of_preset = || cmake::build_directory_of(preset.as_ref()?, &run.cmake, &source, &arguments);
    let in_source = || source.join("CMakeCache.txt").is_file().then(|| source.clone());
    let build = arguments.build.clone().or_else(of_preset).or_else(in_source);
    let nested = State::of(&cmake::absolute(build.unwrap_or_default())?);
    // A sub-build's command has all of its options, so nothing is lost with its cache.
    let is_sub_build = nested != *state && nested.build().starts_with(state.build());
    if is_sub_build && run.tools.outdate_cache_of(nested.build()) {
        words.push("--fresh".into());
    }
    build_dir::install(&nested, run)?;
    words.extend(build_dir::entry_arguments(&nested, &arguments, preset.as_ref()));
    Ok(words)
}

/// Where the script of `-P` is among the arguments.
fn script_index(words: &[OsString]) -> Option<usize> {
    let mut index = 0;
    while let Some(word) = words.get(index) {
        if word == "-P" {
            return Some(index + 1).filter(|&next| next < words.len());
        }
        index += 1 + usize::from(takes_value(&word.to_string_lossy()));
    }
    None
}
