//! Chooses a run's CMake and its toolchain, by the settings and the lock.

use std::path::PathBuf;
use std::sync::Arc;

use larder_conda::{Channels, Check, Request, Wanted, host_platform};
use larder_core::settings::{Extended, PROJECT_FILE};
use larder_core::{Error, ErrorKind, Level, Reporter, Result, Sha256, settings};
use larder_lockfiles::CondaEnvironment::Toolchain;
use larder_lockfiles::{CondaPackage, Facts};
use larder_os::machine::USES_ELF;
use larder_providers::Resolver;

use super::front;
use crate::build_dir::{PinnedToolchain, cached_toolchain};
use crate::context::{Project, RunSettings, command_line};
use crate::{cmake, environments};

const CMAKE_VARIABLE: &str = "LARDER_CMAKE";

pub(crate) fn is_pinned(project: &Project) -> Result<bool> {
    Ok(USES_ELF && !Extended::of(&project.settings)?.toolchain.conda.is_empty())
}

/// Sets the run's `cmake` and its toolchain, which is installed if need be. It gives the toolchain's
/// solutions for the lock.
pub(crate) fn select(
    run: &mut RunSettings,
    reporter: &Arc<dyn Reporter>,
) -> Result<Facts<CondaPackage>> {
    if !USES_ELF && !Extended::of(&run.project.settings)?.toolchain.conda.is_empty() {
        let text = "[toolchain] holds only on Linux, so this build uses the machine's own tools";
        reporter.say(Level::Warning, text);
        run.cmake = choose_cmake(None)?;
        return Ok(locked_solutions(run));
    }
    let (toolchain, solutions) = install(run, reporter, Check::Files)?.unzip();
    if let Some(toolchain) = &toolchain {
        warn(toolchain, run, &**reporter);
    }
    run.cmake = choose_cmake(toolchain.as_ref())?;
    run.tools.toolchain = toolchain;
    Ok(solutions.unwrap_or_default())
}

/// The CMake that [`select`] would choose, for a question that comes before the run.
pub(crate) fn cmake_for(run: &RunSettings, reporter: &Arc<dyn Reporter>) -> Result<PathBuf> {
    choose_cmake(install(run, reporter, Check::Presence)?.unzip().0.as_ref())
}

/// An environment's files are many, so `check` applies only if the build directory is new to them.
fn install(
    run: &RunSettings,
    reporter: &Arc<dyn Reporter>,
    check: Check,
) -> Result<Option<(PinnedToolchain, Facts<CondaPackage>)>> {
    let Project { directory, settings, store, .. } = &run.project;
    let specs = Extended::of(settings)?.toolchain.conda;
    if specs.is_empty() || !USES_ELF {
        return Ok(None);
    }
    let requests = specs.iter().map(|spec| parse(spec)).collect::<Result<Vec<_>>>()?;
    let resolver =
        Resolver::new(store.clone(), settings, directory, run.mode.offline, reporter.clone())?;
    let wanted =
        Wanted { environment: Toolchain, requests: &requests, toolchain: &Facts::default() };
    let channels = Channels::new(resolver.context(), settings)?;
    let solutions = environments::solve(run, &channels, &wanted)
        .map_err(|error| with_advice_on_versions(error, &specs))?;

    let ensure = |check| environments::install(run, &resolver, &solutions, Toolchain, check);
    let mut environment = ensure(Check::Presence)?;
    if check == Check::Files && cached_toolchain(run.state.build()) != Some(environment.prefix()) {
        environment = ensure(check)?;
    }
    let prefix = environment.prefix();
    let toolchain = PinnedToolchain {
        front: front::ensure(&environment, &solutions.solution(Toolchain, host_platform()))?,
        sysroot: front::target_directory(&prefix)?.map(|target| target.join("sysroot")),
        digest: digest(&specs, &solutions),
        prefix,
    };
    Ok(Some((toolchain, solutions)))
}

fn parse(spec: &str) -> Result<Request> {
    Request::parse(spec).map_err(|error| {
        let error = error.field("in", format_args!("[toolchain] of {PROJECT_FILE}"));
        error.hint(
            "write a package's name and a conda version, as in \"gxx 14.*\" or \"cmake >=3.28\"",
        )
    })
}

/// In a range, `14` stands for any 14.x. To conda it is one version.
fn with_advice_on_versions(error: Error, specs: &[String]) -> Error {
    let is_number = |text: &str| text.split('.').all(|part| part.parse::<u32>().is_ok());
    let is_exact = |spec: &&String| spec.split_once(' ').is_some_and(|(_, rest)| is_number(rest));
    match specs.iter().find(is_exact).filter(|_| error.kind() == ErrorKind::Failed) {
        Some(spec) => error.hint(format_args!(
            "\"{spec}\" is that exact version; \"{spec}.*\" is any that starts so"
        )),
        None => error,
    }
}

fn choose_cmake(toolchain: Option<&PinnedToolchain>) -> Result<PathBuf> {
    match toolchain.filter(|_| settings::variable(CMAKE_VARIABLE).is_none()) {
        Some(toolchain) if toolchain.has("cmake") => Ok(toolchain.prefix.join("bin/cmake")),
        Some(_) => cmake::program().map_err(|it| it.detail("[toolchain] can list \"cmake\" too")),
        None => cmake::program(),
    }
}

fn warn(toolchain: &PinnedToolchain, run: &RunSettings, reporter: &dyn Reporter) {
    if let Some(named) = settings::variable(CMAKE_VARIABLE).filter(|_| toolchain.has("cmake")) {
        let named = named.display();
        let text = format!("{CMAKE_VARIABLE} is {named}, so the CMake of [toolchain] is not used");
        reporter.say(Level::Warning, &text);
    }
    let has_space = toolchain.prefix.to_string_lossy().contains(' ');
    if has_space && toolchain.has("gcc") && cached_toolchain(run.state.build()).is_none() {
        let text = "the store's path has a space, so its GCC may fail with OpenMP and with link-time \
            optimisation\n\nhint: set LARDER_STORE to a path without one";
        reporter.say(Level::Warning, text);
    }
}

/// For a configure that larder did not start, which cannot change its own compiler or CMake. It
/// gives the toolchain's solutions, if the build directory still has the one that the lock asks for.
pub(crate) fn check_attached(run: &RunSettings) -> Result<Facts<CondaPackage>> {
    let specs = Extended::of(&run.project.settings)?.toolchain.conda;
    let solutions = if specs.is_empty() { Facts::default() } else { locked_solutions(run) };
    let wanted = (USES_ELF && !specs.is_empty()).then(|| digest(&specs, &solutions));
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

fn locked_solutions(run: &RunSettings) -> Facts<CondaPackage> {
    let mut solutions = run.annex.conda.clone();
    solutions.retain(|package| package.environment == Toolchain);
    solutions
}

fn digest(specs: &[String], solutions: &Facts<CondaPackage>) -> Sha256 {
    let packages = solutions.solution(Toolchain, host_platform());
    let files = packages.iter().map(|package| package.sha256.as_str());
    Sha256::of(Vec::from_iter(specs.iter().map(String::as_str).chain(files)).join("\n"))
}
