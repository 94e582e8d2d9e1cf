//! The settings that [`Settings`] has no field for. Callers can build that struct, so it cannot
//! gain fields without breaking them.

use std::collections::{BTreeMap, BTreeSet};

use super::binaries::BinaryOptions;
use super::build::BuildOptions;
use super::conda::{CondaProvider, CondaSettings};
use super::dependency::Dependency;
use super::file::SettingsFile;
use super::host::HostOptions;
use super::merged::Settings;
use super::package::PackageOptions;
use super::scope::Scope;
use super::toolchain::ToolchainSettings;
use crate::{PackageName, Result};

/// A later file's table for a host or a package replaces an earlier file's.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Extended {
    pub build: BuildOptions,
    pub binaries: BinaryOptions,
    /// By host name or `host:port`.
    pub hosts: BTreeMap<String, HostOptions>,
    pub packages: BTreeMap<PackageName, PackageOptions>,
    /// Those of `packages` that the project's own file names. The others may be for any project.
    pub packages_of_project: BTreeSet<PackageName>,
    /// Every line of `[dependencies]`.
    pub dependencies: BTreeMap<PackageName, Dependency>,
    /// In the order they are asked: the project's, the user's, the machine's.
    pub conda_providers: Vec<CondaProvider>,
    pub conda: CondaSettings,
    pub toolchain: ToolchainSettings,
}

impl Extended {
    /// Reads the files that `settings` came from.
    pub fn of(settings: &Settings) -> Result<Self> {
        let mut extended = Self::default();
        for (scope, path) in &settings.files {
            // `Settings::load` has applied the size limit that held for each file. A file may then
            // have lowered the limit below its own size.
            if let Some(file) = SettingsFile::read(*scope, path, u64::MAX)? {
                if *scope == Scope::Project {
                    extended.packages_of_project.extend(file.package.keys().cloned());
                }
                extended.apply(file);
            }
        }
        Ok(extended)
    }

    /// Each conda package under `[dependencies]`: the name that it answers, its own, and its range.
    pub fn conda_dependencies(&self) -> impl Iterator<Item = (&PackageName, &str, &str)> {
        self.dependencies.iter().flat_map(|(name, dependency)| {
            dependency.conda_packages().map(move |(package, range)| (name, package, range))
        })
    }

    fn apply(&mut self, file: SettingsFile) {
        self.dependencies.extend(file.dependencies);
        self.build.apply(file.build);
        self.binaries.trusted_keys.extend(file.binaries.trusted_keys);
        self.hosts.extend(file.host);
        self.packages.extend(file.package);
        self.conda_providers.splice(0..0, file.conda_providers);
        self.conda = file.conda;
        self.toolchain = file.toolchain;
    }
}
