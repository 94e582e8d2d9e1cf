//! How the conda environments that a build directory uses differ from the lock.

use std::path::PathBuf;

use larder_conda::{Environment, damage_in_environment, host_platform};
use larder_core::Result;
use larder_lockfiles::{Annex, CondaEnvironment};

use super::built::Built;
use super::difference::{Difference, EditedFile};
use crate::cmake;

/// The cache entry in which a configure leaves each environment's prefix.
const ENTRIES: [(CondaEnvironment, &str); 2] = [
    (CondaEnvironment::Libraries, "_LARDER_ENVIRONMENT"),
    (CondaEnvironment::Toolchain, "_LARDER_TOOLCHAIN"),
];

pub(super) fn differences(built: &Built, annex: &Annex) -> Result<Vec<Difference>> {
    let mut differences = Vec::new();
    for (kind, entry) in ENTRIES {
        let prefix = cmake::cached(built.state.build(), entry).filter(|text| !text.is_empty());
        let Some(prefix) = prefix.map(PathBuf::from) else { continue };
        let directory = prefix.parent().unwrap_or(&prefix);
        let (name, path) = (kind.to_string().parse()?, built.shown(&prefix));
        let locked = Environment::name_of(&annex.conda.solution(kind, host_platform()));
        let is_locked = directory.file_name().is_some_and(|used| *used == *locked);
        match is_locked.then(|| damage_in_environment(directory)).flatten() {
            None => differences.push(Difference::Outdated { name, path }),
            Some(Some(file)) => {
                let change = if file.exists() { "changed" } else { "removed" };
                let files = vec![EditedFile { change, path: built.shown(&file) }];
                differences.push(Difference::Edited { name, path, files });
            }
            Some(None) => {}
        }
    }
    Ok(differences)
}
