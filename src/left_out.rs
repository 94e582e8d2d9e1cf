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

/// `upgrade` does not change the range of a conda package. That is an error for one that `arguments`
/// name, and a note if they name none.
pub fn check_upgrade(
    arguments: &[String],
    lock: &Lock,
    annex: &Annex,
    reporter: &dyn Reporter,
) -> Result<()> {
    let refusal = |names: &str| {
        Error::new(ErrorKind::Usage, format_args!("`upgrade` does not move conda packages: {names}"))
            .hint("change the range in larder.toml, and run `larder update`; `larder outdated` lists newer versions")
    };
    let asked = annex.conda.iter().filter(|package| !package.requested_as.is_empty());
    let asked = BTreeSet::from_iter(asked.map(|package| package.name.as_str()));
    if arguments.is_empty() && !asked.is_empty() {
        reporter.say(Level::Note, &refusal(&Vec::from_iter(asked).join(", ")).to_string());
    }
    for argument in arguments {
        let Ok(name) = argument.split('@').next().unwrap_or_default().parse::<PackageName>() else {
            continue;
        };
        let mut packages = annex.conda.iter();
        let is_conda =
            packages.any(|it| it.requested_as.contains(&name) || it.name == name.as_str());
        if is_conda && lock.named(&name).count() == 0 {
            return Err(refusal(name.as_str()));
        }
    }
    Ok(())
}
