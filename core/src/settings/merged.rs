//! Reads the three settings files and merges them.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

use super::dependency::Origin;
use super::environment::{user_directory, variable};
use super::file::{GatewaySettings, SandboxSettings, Scenario, SettingsFile};
use super::limits::Limits;
use super::package::PackageSettings;
use super::policy::Policy;
use super::provider::{HostSettings, ProviderEntry};
use super::reports::{AuditSettings, LicenseSettings};
use super::scope::Scope;
use crate::{PackageName, Result};

pub const PROJECT_FILE: &str = "larder.toml";

/// The settings in force. [`super::Extended`] has the rest of them.
#[derive(Clone, Debug, Default)]
pub struct Settings {
    /// The files that were read, the machine's first.
    pub files: Vec<(Scope, PathBuf)>,
    pub scenarios: Vec<Scenario>,
    /// The `find_package` names that are built from source, with version ranges.
    pub dependencies: BTreeMap<PackageName, String>,
    pub packages: BTreeMap<PackageName, PackageSettings>,
    /// The vendor directory as written, relative to the project.
    pub vendor: Option<PathBuf>,
    pub policy: Policy,
    /// In the order they are asked: the project's, the user's, the machine's.
    pub providers: Vec<ProviderEntry>,
    /// Credentials, by host name or `host:port`.
    pub hosts: BTreeMap<String, HostSettings>,
    pub gateway: GatewaySettings,
    pub sandbox: SandboxSettings,
    pub limits: Limits,
    pub licenses: LicenseSettings,
    pub audit: AuditSettings,
}

impl Settings {
    /// Reads the settings for the project whose top directory is given, or for none.
    pub fn load(project: Option<&Path>) -> Result<Self> {
        let machine = variable("LARDER_MACHINE_CONFIG")
            .unwrap_or_else(|| larder_os::machine::settings_directory().join("larder/config.toml"));
        let user = user_directory().map(|directory| directory.join("config.toml"));
        let project = project.map(|directory| directory.join(PROJECT_FILE));
        let mut settings = Self::default();
        for (scope, path) in
            [(Scope::Machine, Some(machine)), (Scope::User, user), (Scope::Project, project)]
        {
            let Some(path) = path else { continue };
            if let Some(file) = SettingsFile::read(scope, &path, settings.limits.document_size)? {
                settings.apply(scope, &path, file);
                settings.files.push((scope, path));
            }
        }
        Ok(settings)
    }

    fn apply(&mut self, scope: Scope, path: &Path, file: SettingsFile) {
        if !file.scenario.is_empty() {
            self.scenarios = file.scenario;
        }
        for (name, dependency) in file.dependencies {
            match dependency.origin {
                Origin::Conda(_) => self.dependencies.remove(&name),
                Origin::Registry | Origin::Git(_) => {
                    self.dependencies.insert(name, dependency.version)
                }
            };
        }
        self.packages
            .extend(file.package.iter().map(|(name, table)| (name.clone(), table.basic())));
        self.vendor = file.vendor.or(self.vendor.take());
        self.policy.tighten(scope, file.policy);
        let base = path.parent().unwrap_or(path);
        let entry = |settings| ProviderEntry { settings, scope, base: base.to_owned() };
        self.providers.splice(0..0, file.provider.into_iter().map(entry));
        self.hosts.extend(file.host.into_iter().map(|(name, table)| (name, table.credentials())));
        self.gateway.pass_through.extend(file.gateway.pass_through);
        self.sandbox.allow.extend(file.sandbox.allow);
        self.limits.apply(scope, file.limits);
        self.licenses.extend(file.licenses);
        self.audit.extend(file.audit);
    }
}
