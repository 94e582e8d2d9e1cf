//! Newer versions of the conda packages that the settings ask for. What those need in turn is bound
//! to the versions that they were built with, so it moves only with them.

use larder_conda::{Channels, Release, comparable_version, host_platform};
use larder_core::Error;
use larder_lockfiles::{Annex, CondaEnvironment, CondaPackage};

use super::question::Freshness;

pub(super) fn check<'a>(
    annex: &'a Annex,
    channels: &Channels,
    prereleases: bool,
) -> Vec<(&'a CondaPackage, Freshness)> {
    let is_here = |package: &CondaPackage| package.platform == host_platform();
    let has_own_solution = annex.conda.iter().any(is_here);
    let asked = annex.conda.iter().filter(|package| !package.requested_as.is_empty());
    // A channel that did not answer is not asked again for each package.
    let mut failure: Option<Error> = None;
    let mut state_of = |package: &CondaPackage| {
        if !has_own_solution {
            return Freshness::unchecked(format!(
                "the lock has no solution for {}",
                host_platform()
            ));
        }
        match failure.clone().map_or_else(|| channels.releases(&package.name), Err) {
            Ok(releases) => compare(&package.version, &releases, prereleases),
            Err(error) => Freshness::failed(failure.insert(error)),
        }
    };
    let asked = asked.filter(|package| is_here(package) || !has_own_solution);
    asked.map(|package| (package, state_of(package))).collect()
}

/// `releases` are in conda's order, which also tells `1.1.1w` from `1.1.1v`.
fn compare(current: &str, releases: &[Release], prereleases: bool) -> Freshness {
    let counts = |release: &&Release| {
        prereleases || comparable_version(&release.version).is_none_or(|it| !it.is_prerelease())
    };
    let place = releases.iter().position(|release| release.version == current);
    let is_newer = |release: &&Release| {
        place.is_some() || comparable_version(&release.version) > comparable_version(current)
    };
    let later = &releases[place.map_or(0, |place| place + 1)..];
    match later.iter().rfind(counts).filter(is_newer) {
        Some(latest) => {
            Freshness::Newer { current: current.into(), latest: latest.version.clone() }
        }
        None if place.is_some() => Freshness::Current,
        None => Freshness::unchecked(format!("its channel does not list version {current}")),
    }
}

pub(super) fn advice(package: &CondaPackage) -> String {
    let table = match package.environment {
        CondaEnvironment::Libraries => "dependencies",
        CondaEnvironment::Toolchain => "toolchain",
    };
    format!("allow it under [{table}] in larder.toml, and run `larder update {}`", package.name)
}
