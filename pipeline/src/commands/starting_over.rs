//! A build directory whose toolchain has changed. CMake's cache holds the old compiler and all that
//! was found with it, so the configure starts over, with the options that the user has given so far.

use std::fs;

use larder_core::{IoContext, Level, Reporter, Result};

use super::invocation::Invocation;
use super::options::Options;
use crate::build_dir::State;
use crate::cmake::{self, Arguments};

/// Entries of the cache that a user can set by other means than `-D`.
const KEPT: [&str; 2] = ["CMAKE_BUILD_TYPE", "CMAKE_INSTALL_PREFIX"];

/// The same run with `--fresh`. `options` are all that the build directory has had, with this run's.
pub(super) fn afresh(
    invocation: &Invocation,
    options: &Options,
    reporter: &dyn Reporter,
) -> Result<Invocation> {
    let Invocation { build, arguments, preset, project, .. } = invocation;
    let cached = |name| cmake::cached(build, name).filter(|value| !value.is_empty());
    let mut words = vec!["--fresh".to_owned()];
    if preset.is_none() {
        words.extend(KEPT.iter().filter_map(|name| Some(format!("-D{name}={}", cached(name)?))));
    }
    words.extend(options.arguments());
    if arguments.generator().is_none() {
        words.extend(cached("CMAKE_GENERATOR").map(|name| format!("-G{name}")));
    }
    let words = words.into_iter().map(Into::into).chain(arguments.rest.iter().cloned());
    let mut fresh = invocation.clone();
    fresh.arguments = Arguments::parse(words)?;
    if preset.is_none() {
        fresh.choose_preset(options.preset.clone())?;
    }

    let copy = State::of(build).path("CMakeCache.old");
    fs::copy(build.join("CMakeCache.txt"), &copy).at("write", &copy)?;
    let text = format!(
        "the toolchain has changed, so the configure starts over with the options given so far\n  \
         the old cache is in {}",
        project.shown(&copy)
    );
    reporter.say(Level::Note, &text);
    Ok(fresh)
}
