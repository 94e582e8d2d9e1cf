//! The providers in the order in which they are asked. A new kind is registered here.

use std::env;
use std::path::Path;

use larder_core::settings::{ProviderSettings, Scope};
use larder_core::{Result, Settings};
use larder_fetchers::Http;

use crate::Provider;
use crate::by_hash::ByHash;
use crate::command::Command;
use crate::mirror::Mirror;
use crate::upstream::Upstream;
use crate::vendor::Vendor;

pub(crate) fn build(
    settings: &Settings,
    project: &Path,
    http: &Http,
) -> Result<Vec<Box<dyn Provider>>> {
    let mut chain: Vec<Box<dyn Provider>> = Vec::new();
    let vendor = Vendor::of(project, settings);
    if vendor.is_marked() {
        chain.push(Box::new(vendor));
    }
    if let Some(location) = env::var("LARDER_MIRROR").ok().filter(|text| !text.is_empty()) {
        chain.push(Box::new(Mirror::named_by_user(&location, http)?));
    }
    let mut rules = 0..;
    for entry in &settings.providers {
        // Where the user denies the origin, a project's word does not make a host internal.
        let is_trusted = entry.scope != Scope::Project || settings.policy.imposed_lists.is_none();
        chain.push(match &entry.settings {
            ProviderSettings::Mirror { url } => {
                Box::new(Mirror::open(url, &entry.base, http, is_trusted, None)?)
            }
            ProviderSettings::Rewrite { from, to } => {
                let rule = rules.next().unwrap_or_default();
                Box::new(Upstream::Rewrite { rule, from: from.clone(), to: to.clone() })
            }
            ProviderSettings::ByHash { url } => Box::new(ByHash::new(url, &entry.base)?),
            ProviderSettings::Command { command, timeout } => {
                Box::new(Command::new(command, *timeout, &entry.base)?)
            }
            ProviderSettings::Registry { .. } => continue,
        });
    }
    chain.push(Box::new(Upstream::Origin));
    Ok(chain)
}
