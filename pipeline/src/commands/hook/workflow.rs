//! Lets the hook into `cmake --workflow`, which takes no cache entries and starts its steps itself.

use std::ffi::OsString;
use std::process::Command;

use larder_core::{Error, IoContext, Result};

use crate::build_dir::{self, RunRecord, State};
use crate::cmake::{self, Arguments};

/// Puts the hook into the workflow's build directory, and gives the words to run the workflow with.
pub(super) fn prepare(run: &RunRecord, mut words: Vec<OsString>) -> Result<Vec<OsString>> {
    // What cannot be read here is left for CMake to complain about.
    let Ok(arguments) = Arguments::parse(&words) else { return Ok(words) };
    let source = cmake::absolute("")?;
    let Some(preset) = cmake::chosen_preset(&source, &words) else { return Ok(words) };
    let build = cmake::build_directory_of(&preset, &run.cmake, &source, &arguments);
    let state = State::of(&build.unwrap_or(source));
    build_dir::install(&state, run)?;
    if build_dir::can_preload(&state) {
        return Ok(words);
    }

    // The hook can then get in only through the cache, which takes a configure of its own.
    let mut configure = Command::new(&run.cmake);
    configure.arg(format!("--preset={}", preset.name)).args(arguments.rest.iter().skip(1));
    configure.args(build_dir::entry_arguments(&state, &arguments, Some(&preset)));
    if !configure.status().at("run", &run.cmake)?.success() {
        return Err(Error::failed("CMake could not configure the project"));
    }
    words.retain(|word| word != "--fresh");
    Ok(words)
}
