//! Solves and installs conda environments by the rules of a run.

use std::borrow::Cow;

use larder_conda::{Channels, Check, Environment, Freedom, Locked, Site, Wanted, host_platform};
use larder_core::{Access, Download, Result};
use larder_lockfiles::{CondaEnvironment, CondaPackage, Facts};
use larder_providers::Resolver;

use crate::context::{Purpose, RunSettings};

/// One environment's solutions for all platforms, which the run is to add to what it has used.
pub(crate) fn solve(
    run: &RunSettings,
    channels: &Channels,
    wanted: &Wanted,
) -> Result<Facts<CondaPackage>> {
    let is_locking = run.purpose == Purpose::Lock;
    // `update` starts from a lock without what it is to move.
    let recorded = if is_locking {
        Cow::Owned(
            run.project.lockfile.repairing().read_document()?.unwrap_or_default().annex.conda,
        )
    } else {
        Cow::Borrowed(&run.annex.conda)
    };
    let freedom = match (run.mode.locked, is_locking) {
        (true, false) => Freedom::None,
        (true, true) => Freedom::NoneAnywhere,
        (false, false) => Freedom::Host,
        (false, true) => Freedom::All,
    };
    let locked = Locked { kept: &run.annex.conda, recorded: &recorded };
    larder_conda::resolve(channels, wanted, &locked, freedom)
}

/// The environment of this machine's solution, for the run's build directory.
pub(crate) fn install(
    run: &RunSettings,
    resolver: &Resolver,
    solutions: &Facts<CondaPackage>,
    environment: CondaEnvironment,
    check: Check,
) -> Result<Environment> {
    let site = Site {
        store: &run.project.store,
        reporter: &*resolver.context().reporter,
        user: run.state.build(),
        fetch: &|download: &Download| resolver.ensure_download(download, &Access::default()),
    };
    Environment::ensure(&site, &solutions.solution(environment, host_platform()), check)
}
