//! The generator for `lock`'s scratch directories, on a machine where CMake's default has no build
//! tool. That is usual on Windows without Visual Studio, where the default is NMake.

use std::path::Path;
use std::process::Command;

use larder_core::{Result, settings};
use larder_fetchers::find_program;

use super::invocation::Invocation;
use crate::gateway::Environment;
use crate::{cmake, toolchain};

const VARIABLE: &str = "CMAKE_GENERATOR";

/// Chooses the generator of the user's build directory, or else Ninja. `-G` and a preset still win.
pub(super) fn environment(invocation: &Invocation) -> Result<Environment> {
    let is_chosen = invocation.arguments.generator().is_some()
        || invocation.definition("CMAKE_MAKE_PROGRAM").is_some()
        || settings::variable(VARIABLE).is_some()
        || toolchain::is_pinned(&invocation.project)?;
    if is_chosen || !default_lacks_its_tool(&cmake::program()?) {
        return Ok(Environment::new());
    }
    let ninja = || is_installed("ninja").then(|| "Ninja".to_owned());
    let generator = cmake::cached(&invocation.build, VARIABLE).or_else(ninja).inspect(|name| {
        tracing::info!("using {name}, since CMake's default generator has no build tool here");
    });
    Ok(Environment::from_iter(generator.map(|name| (VARIABLE.into(), Some(name.into())))))
}

/// `cmake --help` marks the default with a star. The configure reports a CMake that does not run.
fn default_lacks_its_tool(cmake: &Path) -> bool {
    let Ok(help) = Command::new(cmake).arg("--help").output() else { return false };
    let help = String::from_utf8_lossy(&help.stdout);
    let default = help.lines().find_map(|line| line.strip_prefix("* ")?.split('=').next());
    match default.map(str::trim) {
        Some("Unix Makefiles") => !["make", "gmake", "smake"].into_iter().any(is_installed),
        Some("NMake Makefiles") => !is_installed("nmake"),
        _ => false,
    }
}

fn is_installed(program: &str) -> bool {
    find_program(Path::new(program)).is_some()
}
