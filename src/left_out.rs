//! What commands say that do not cover conda packages.

use std::collections::BTreeSet;

use larder_core::{Error, ErrorKind, Level, PackageName, Reporter, Result};
use larder_lockfiles::{Annex, Lock};

/// `place` is what the command writes.
pub fn warn_of_conda(annex: &Annex, place: &str, reporter: &dyn Reporter) {
    let names = BTreeSet::from_iter(annex.conda.iter().map(|package| package.name.as_str()));
    if !names.is_empty() {
        let warning = Error::failed(format_args!("{place} leaves out the conda packages"))
            .detail(Vec::from_iter(names).join(", "))
            .hint(
                "a build without larder must find these on its machine; `larder bundle` and \
                 `larder push` carry them for a build with larder",
            );
        reporter.say(Level::Warning, &warning.to_string());
    }
}

/// Fails if `arguments` name a conda package. `upgrade` has taken those of `[dependencies]` out of
/// them, so it is the toolchain's, or one that another needs.
pub fn check_upgrade(arguments: &[String], lock: &Lock, annex: &Annex) -> Result<()> {
    for argument in arguments {
        let Ok(name) = argument.split('@').next().unwrap_or_default().parse::<PackageName>() else {
            continue;
        };
        let mut packages = annex.conda.iter();
        let is_conda =
            packages.any(|it| it.requested_as.contains(&name) || it.name == name.as_str());
        if is_conda && lock.named(&name).count() == 0 {
            let message = format!("the conda package `{name}` has no line under [dependencies]");
            return Err(Error::new(ErrorKind::Usage, message).hint(format_args!(
                "`larder update {name}` moves it as far as [toolchain] and the other packages allow"
            )));
        }
    }
    Ok(())
}
