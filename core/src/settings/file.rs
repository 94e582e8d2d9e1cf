//! One settings file, with every key that it may hold.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

use serde::Deserialize;

use super::binaries::BinaryOptions;
use super::build::BuildOptions;
use super::conda::{CondaProvider, CondaSettings};
use super::dependency::{Dependency, Line};
use super::host::HostOptions;
use super::limits::LimitsTable;
use super::package::PackageOptions;
use super::policy::PolicyTable;
use super::provider::{self, ProviderSettings, ProviderTable};
use super::reports::{AuditSettings, LicenseSettings};
use super::scope::Scope;
use super::toolchain::ToolchainSettings;
use crate::{Error, PackageName, Result, text};

/// One way of configuring the project that the lock covers.
#[derive(Clone, Debug, Default, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Scenario {
    pub name: String,
    #[serde(default)]
    pub args: Vec<String>,
    pub preset: Option<String>,
    /// If set, the scenario is configured only where `CMAKE_HOST_SYSTEM_NAME` has this value.
    pub host: Option<String>,
}

#[derive(Clone, Debug, Default, Deserialize)]
#[serde(default, deny_unknown_fields, rename_all = "kebab-case")]
pub struct GatewaySettings {
    /// Hosts that a build reaches directly, unpinned, unless the run is offline.
    pub pass_through: Vec<String>,
}

#[derive(Clone, Debug, Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct SandboxSettings {
    /// `host:port` addresses that even an offline build reaches.
    pub allow: Vec<String>,
}

#[derive(Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub(super) struct SettingsFile {
    pub scenario: Vec<Scenario>,
    /// `[dependencies]` as written. [`SettingsFile::read`] turns it into `dependencies`.
    #[serde(rename = "dependencies")]
    lines: BTreeMap<PackageName, Line>,
    #[serde(skip)]
    pub dependencies: BTreeMap<PackageName, Dependency>,
    pub package: BTreeMap<PackageName, PackageOptions>,
    pub vendor: Option<PathBuf>,
    pub policy: PolicyTable,
    #[serde(rename = "provider")]
    provider_tables: Vec<ProviderTable>,
    #[serde(skip)]
    pub provider: Vec<ProviderSettings>,
    #[serde(skip)]
    pub conda_providers: Vec<CondaProvider>,
    pub conda: CondaSettings,
    pub toolchain: ToolchainSettings,
    pub host: BTreeMap<String, HostOptions>,
    pub gateway: GatewaySettings,
    pub sandbox: SandboxSettings,
    pub build: BuildOptions,
    pub binaries: BinaryOptions,
    pub limits: LimitsTable,
    pub licenses: LicenseSettings,
    pub audit: AuditSettings,
}

impl SettingsFile {
    /// Reads and checks a file of at most `limit` bytes. `None` if there is no such file.
    pub fn read(scope: Scope, path: &Path, limit: u64) -> Result<Option<Self>> {
        let Some(text) = text::read(path, limit)? else { return Ok(None) };
        let mut file: Self = text::parse_toml(path.display(), &text)?;
        let base = path.parent().unwrap_or(path);
        file.settle(scope, base).map_err(|error| error.field("in", path.display()))?;
        Ok(Some(file))
    }

    /// Checks what the types cannot, and makes paths start from the file's directory, `base`.
    fn settle(&mut self, scope: Scope, base: &Path) -> Result<()> {
        for (index, scenario) in self.scenario.iter().enumerate() {
            if scenario.name.is_empty()
                || self.scenario[..index].iter().any(|other| other.name == scenario.name)
            {
                return Err(Error::invalid(format_args!(
                    "each scenario needs a name of its own, unlike {:?}",
                    scenario.name
                )));
            }
        }
        for table in std::mem::take(&mut self.provider_tables) {
            table.sort_into(&mut self.provider, &mut self.conda_providers, scope, base)?;
        }
        self.conda.check(scope)?;
        self.toolchain.check(scope)?;
        self.binaries.check(scope)?;
        if scope == Scope::Project {
            provider::check_project_file(&self.provider, !self.host.is_empty())?;
        }
        self.package.iter().try_for_each(|(name, table)| table.check(name, scope))?;
        for (name, line) in std::mem::take(&mut self.lines) {
            let dependency = line.settle(&name, scope, &mut self.package)?;
            self.dependencies.insert(name, dependency);
        }
        self.host.iter_mut().try_for_each(|(name, host)| host.settle(name, base))
    }
}
