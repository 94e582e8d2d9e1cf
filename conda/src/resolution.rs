//! One environment's solutions for all platforms. No index is read while the lock meets the requests.

use std::collections::BTreeSet;

use larder_core::settings::PROJECT_FILE;
use larder_core::{Error, ErrorKind, Level, Result};
use larder_lockfiles::{CondaEnvironment, CondaPackage, Facts};

use crate::channels::Channels;
use crate::platform::{self, DEFAULT_GLIBC, host_platform};
use crate::records::parse_spec;
use crate::request::Request;
use crate::solving::Problem;

/// A program loads one copy of each of these, so the libraries must have the toolchain's version.
const RUNTIMES: [&str; 4] = ["libgcc", "libstdcxx", "libgomp", "libcxx"];

pub struct Wanted<'a> {
    pub environment: CondaEnvironment,
    pub requests: &'a [Request],
    /// The toolchain's solutions, which those of the libraries must fit.
    pub toolchain: &'a Facts<CondaPackage>,
}

pub struct Locked<'a> {
    /// The packages to keep where that is possible.
    pub kept: &'a Facts<CondaPackage>,
    /// All that the file has, also what `larder update` is to move.
    pub recorded: &'a Facts<CondaPackage>,
}

/// How far the solutions may differ from the lock.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Freedom {
    /// The lock must meet the requests on this machine's platform.
    None,
    /// The lock must meet them on every platform.
    NoneAnywhere,
    /// This machine's solution may change, and the others then follow it.
    Host,
    /// Any solution that does not meet the requests is made anew.
    All,
}

/// The solutions for this machine's platform and for those that `[conda]` lists, or else for those
/// that the lock has.
pub fn resolve(
    channels: &Channels,
    wanted: &Wanted,
    locked: &Locked,
    freedom: Freedom,
) -> Result<Facts<CondaPackage>> {
    let mut solutions = Facts::default();
    if wanted.requests.is_empty() {
        return Ok(solutions);
    }
    let listed = channels.settings.platforms.as_ref();
    let mut others =
        listed.map_or_else(|| locked.recorded.platforms(), |it| BTreeSet::from_iter(it.clone()));
    others.remove(host_platform());
    let mut has_changed = false;
    for platform in [host_platform()].into_iter().chain(others.iter().map(String::as_str)) {
        let problem = problem(channels, wanted, locked.kept, platform)?;
        let is_host = platform == host_platform();
        let is_needed = is_host || listed.is_some();
        let as_recorded = || {
            locked.recorded.solution(wanted.environment, platform).into_iter().cloned().collect()
        };
        let solution = match (problem.solve_from_lock(), freedom) {
            (Ok(solution), _) => solution,
            (Err(error), _) if error.kind() == ErrorKind::Invalid => return Err(error),
            (Err(_), Freedom::None) if !is_host => as_recorded(),
            (Err(conflict), Freedom::None | Freedom::NoneAnywhere) => {
                return Err(outgrown(&problem, &conflict));
            }
            (Err(_), Freedom::Host) if !is_needed && !has_changed => as_recorded(),
            (Err(conflict), _) => {
                tracing::info!("asking the channels, since the lock is not enough: {conflict}");
                has_changed = true;
                match problem.solve(channels) {
                    Ok(solution) => solution,
                    Err(error) if is_needed => return Err(with_advice(error, &problem)),
                    Err(error) => {
                        let error = error
                            .context(format_args!("the lock's packages for {platform} stay as they are"))
                            .hint(format_args!("to drop that platform, list the others in `platforms` under [conda] in {PROJECT_FILE}"));
                        channels.reporter().say(Level::Warning, &error.to_string());
                        as_recorded()
                    }
                }
            }
        };
        solution.into_iter().for_each(|package| solutions.insert(package));
    }
    Ok(solutions)
}

fn problem<'a>(
    channels: &Channels,
    wanted: &Wanted<'a>,
    kept: &'a Facts<CondaPackage>,
    platform: &'a str,
) -> Result<Problem<'a>> {
    let toolchain = match wanted.environment {
        CondaEnvironment::Libraries => {
            wanted.toolchain.solution(CondaEnvironment::Toolchain, platform)
        }
        CondaEnvironment::Toolchain => Vec::new(),
    };
    // The linker finds only the symbols that the sysroot's glibc has.
    let sysroot = toolchain.iter().find(|package| package.name == format!("sysroot_{platform}"));
    let glibc = sysroot.map(|package| &*package.version).or(channels.settings.glibc.as_deref());
    let runtimes = toolchain.iter().filter(|package| RUNTIMES.contains(&&*package.name));
    Ok(Problem {
        environment: wanted.environment,
        platform,
        requests: wanted.requests,
        virtual_packages: platform::virtual_packages(
            platform::parse(platform)?,
            glibc.unwrap_or(DEFAULT_GLIBC),
        )?,
        constraints: runtimes
            .map(|it| parse_spec(&format!("{} =={}", it.name, it.version)))
            .collect::<Result<_>>()?,
        locked: kept.solution(wanted.environment, platform),
    })
}

fn outgrown(problem: &Problem, conflict: &Error) -> Error {
    let Problem { environment, platform, .. } = problem;
    let message = format!(
        "the lock's conda packages for the {environment} on {platform} do not meet {PROJECT_FILE}"
    );
    let error = Error::new(ErrorKind::NotLocked, message).hint("run `larder lock`");
    if problem.locked.is_empty() {
        return error.detail("it has none");
    }
    conflict.details().iter().fold(error, Error::detail)
}

/// Adds a hint to a conflict with something that the requests do not show.
fn with_advice(error: Error, problem: &Problem) -> Error {
    let names = |name: &str| error.details().iter().any(|line| line.contains(name));
    let glibc = problem.virtual_packages.iter().find(|it| it.name.as_normalized() == "__glibc");
    let runtime = RUNTIMES.into_iter().find(|name| !problem.constraints.is_empty() && names(name));
    match (error.kind(), glibc.filter(|_| names("__glibc")), runtime) {
        (ErrorKind::Failed, Some(glibc), _) => error.hint(format_args!(
            "packages must run on glibc {}; to change that, set `glibc` under [conda] in {PROJECT_FILE}, \
             and use a toolchain with such a sysroot",
            glibc.version
        )),
        (ErrorKind::Failed, _, Some(runtime)) => error.hint(format_args!(
            "the libraries get the toolchain's `{runtime}`; `larder update {runtime}` moves that"
        )),
        _ => error,
    }
}
