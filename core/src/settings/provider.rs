//! `[[provider]]` and `[host]`: where sources come from, and the credentials for each host.

use std::path::{Path, PathBuf};

use serde::Deserialize;

use super::conda::CondaProvider;
use super::scope::Scope;
use crate::{Error, Result, Secret};

/// Addresses are secrets here because they may hold a login.
#[derive(Clone, Debug, Deserialize)]
#[serde(tag = "kind", rename_all = "kebab-case", deny_unknown_fields)]
pub enum ProviderSettings {
    Mirror {
        url: Secret,
    },
    Rewrite {
        from: String,
        to: Secret,
    },
    ByHash {
        url: Secret,
    },
    Registry {
        url: Secret,
    },
    Command {
        command: Vec<String>,
        /// Seconds that one call may take.
        timeout: Option<u64>,
    },
}

/// A `[[provider]]` as it is written: one of [`ProviderSettings`], or a kind that has its own type.
#[derive(Deserialize)]
#[serde(tag = "kind", rename_all = "kebab-case", deny_unknown_fields)]
pub(super) enum ProviderTable {
    Mirror { url: Secret },
    Rewrite { from: String, to: Secret },
    ByHash { url: Secret },
    Registry { url: Secret },
    Command { command: Vec<String>, timeout: Option<u64> },
    Conda { url: Option<Secret>, channel: Option<String> },
}

impl ProviderTable {
    /// Adds it to the list for its kind. `base` is the directory of its file.
    pub fn sort_into(
        self,
        providers: &mut Vec<ProviderSettings>,
        channels: &mut Vec<CondaProvider>,
        scope: Scope,
        base: &Path,
    ) -> Result<()> {
        match self {
            Self::Mirror { url } => providers.push(ProviderSettings::Mirror { url }),
            Self::Rewrite { from, to } => providers.push(ProviderSettings::Rewrite { from, to }),
            Self::ByHash { url } => providers.push(ProviderSettings::ByHash { url }),
            Self::Registry { url } => providers.push(ProviderSettings::Registry { url }),
            Self::Command { command, timeout } => {
                providers.push(ProviderSettings::Command { command, timeout });
            }
            Self::Conda { url, channel } => {
                channels.push(CondaProvider::new(url, channel, scope, base)?);
            }
        }
        Ok(())
    }
}

#[derive(Clone, Debug)]
pub struct ProviderEntry {
    pub settings: ProviderSettings,
    pub scope: Scope,
    /// The directory of the file that names it, from which relative paths start.
    pub base: PathBuf,
}

#[derive(Clone, Debug, Default, Deserialize)]
#[serde(default, deny_unknown_fields, rename_all = "kebab-case")]
pub struct HostSettings {
    pub token: Option<Secret>,
    /// The environment variable that holds the token.
    pub token_env: Option<String>,
    pub username: Option<Secret>,
    pub password: Option<Secret>,
}

/// Refuses what a project's file may not hold: a program to run, or credentials.
pub(super) fn check_project_file(providers: &[ProviderSettings], has_hosts: bool) -> Result<()> {
    let runs_program =
        providers.iter().any(|provider| matches!(provider, ProviderSettings::Command { .. }));
    if !runs_program && !has_hosts {
        return Ok(());
    }
    let what = if runs_program { "a `command` provider" } else { "credentials" };
    Err(Error::invalid(format_args!("a project's settings cannot hold {what}"))
        .hint("use the user's settings, $XDG_CONFIG_HOME/larder/config.toml"))
}
