//! Chooses a run's CMake and its toolchain, by the settings and the lock.

use std::sync::Arc;

use larder_conda::{Channels, Check, Request, Wanted, host_platform};
use larder_core::settings::{Extended, PROJECT_FILE};
use larder_core::{Error, ErrorKind, Level, Reporter, Result, Sha256, settings};
use larder_lockfiles::CondaEnvironment::Toolchain;
use larder_lockfiles::{CondaPackage, Facts};
use larder_providers::Resolver;

use super::front;
use crate::build_dir::{PinnedToolchain, cached_toolchain};
use crate::context::{Project, RunSettings, command_line};
use crate::{cmake, environments};

pub(crate) fn is_pinned(project: &Project) -> Result<bool> {
    Ok(!Extended::of(&project.settings)?.toolchain.conda.is_empty())
}

/// Sets the run's `cmake` and its toolchain, which is installed if need be. It gives the toolchain's
/// solutions for the lock.
pub(crate) fn select(
    run: &mut RunSettings,
    reporter: &Arc<dyn Reporter>,
) -> Result<Facts<CondaPackage>> {
    let Project { directory, settings, store, .. } = &run.project;
    let specs = Extended::of(settings)?.toolchain.conda;
    if specs.is_empty() {
        run.cmake = cmake::program()?;
        return Ok(Facts::default());
    }
    let parse = |spec: &String| {
        Request::parse(spec)
            .map_err(|error| error.field("in", format_args!("[toolchain] of {PROJECT_FILE}")))
    };
    let requests = specs.iter().map(parse).collect::<Result<Vec<_>>>()?;
    let resolver =
        Resolver::new(store.clone(), settings, directory, run.mode.offline, reporter.clone())?;
    let wanted =
        Wanted { environment: Toolchain, requests: &requests, toolchain: &Facts::default() };
    let channels = Channels::new(resolver.context(), settings)?;
    let solutions = environments::solve(run, &channels, &wanted)?;

    let install = |check| environments::install(run, &resolver, &solutions, Toolchain, check);
    let mut environment = install(Check::Presence)?;
    // Its files are many, so they are checked only for a build directory that is new to them.
    if cached_toolchain(run.state.build()) != Some(environment.prefix()) {
        environment = install(Check::Files)?;
    }
    let prefix = environment.prefix();
    let toolchain = PinnedToolchain {
        front: front::ensure(&environment, &solutions.solution(Toolchain, host_platform()))?,
        sysroot: front::target_directory(&prefix)?.map(|target| target.join("sysroot")),
        digest: digest(&specs, &solutions),
        prefix,
    };
    let pinned_cmake = toolchain.has("cmake").then(|| toolchain.prefix.join("bin/cmake"));
    run.cmake = match (pinned_cmake, settings::variable("LARDER_CMAKE")) {
        (Some(pinned), None) => pinned,
        (Some(_), Some(named)) => {
            let text = format!(
                "LARDER_CMAKE is {}, so the CMake of [toolchain] is not used",
                named.display()
            );
            reporter.say(Level::Warning, &text);
            cmake::program()?
        }
        (None, _) => {
            cmake::program().map_err(|error| error.detail("[toolchain] can list \"cmake\" too"))?
        }
    };
    run.tools.toolchain = Some(toolchain);
    Ok(solutions)
}

/// For a configure that larder did not start, which cannot change its own compiler or CMake. It
/// gives the toolchain's solutions, if the build directory still has the one that the lock asks for.
pub(crate) fn check_attached(run: &RunSettings) -> Result<Facts<CondaPackage>> {
    let specs = Extended::of(&run.project.settings)?.toolchain.conda;
    let mut solutions = run.annex.conda.clone();
    solutions.retain(|package| package.environment == Toolchain && !specs.is_empty());
    let wanted = (!specs.is_empty()).then(|| digest(&specs, &solutions));
    if wanted.as_ref() == run.tools.toolchain.as_ref().map(|toolchain| &toolchain.digest) {
        return Ok(solutions);
    }
    let (project, build) = (&run.project, run.state.build());
    let words = ["-B".to_owned(), build.to_string_lossy().into_owned()];
    let command = command_line("configure", &project.directory, project, &words);
    let message = format!(
        "the build directory does not have the toolchain that {PROJECT_FILE} and {} ask for",
        project.lockfile.name()
    );
    Err(Error::new(ErrorKind::NotLocked, message).hint(format_args!("run `{command}`")))
}

fn digest(specs: &[String], solutions: &Facts<CondaPackage>) -> Sha256 {
    let packages = solutions.solution(Toolchain, host_platform());
    let files = packages.iter().map(|package| package.sha256.as_str());
    Sha256::of(Vec::from_iter(specs.iter().map(String::as_str).chain(files)).join("\n"))
}
