//! The providers in the order in which they are asked. A new kind is registered here.

use std::path::Path;
use std::sync::Arc;

use larder_core::settings::ProviderSettings;
use larder_core::{Reporter, Result, Settings, Store};
use larder_fetchers::{Context, Http};

use crate::by_hash::ByHash;
use crate::command::CommandProvider;
use crate::mirror::Mirror;
use crate::resolver::WithoutRepeats;
use crate::upstream::Upstream;
use crate::vendor::Vendor;
use crate::{Provider, Resolver};

// The constructor stands here, so that the resolver's own module knows no kind of provider.
impl Resolver {
    /// A resolver with the providers that the settings name. Contacts nothing.
    pub fn new(
        store: Store,
        settings: &Settings,
        project: &Path,
        offline: bool,
        reporter: Arc<dyn Reporter>,
    ) -> Result<Self> {
        store.report_to(&reporter);
        let reporter = Arc::new(WithoutRepeats::new(reporter));
        let context = Context::new(store, settings, project, offline, reporter)?;
        let chain = build(settings, project, &context.http)?;
        Ok(Self::with_chain(context, chain))
    }
}

fn build(settings: &Settings, project: &Path, http: &Http) -> Result<Vec<Box<dyn Provider>>> {
    let mut chain: Vec<Box<dyn Provider>> = Vec::new();
    let vendor = Vendor::of(project, settings);
    if vendor.is_marked() {
        chain.push(Box::new(vendor));
    }
    if let Some(mirror) = Mirror::of_environment(http)? {
        chain.push(Box::new(mirror));
    }
    let mut rules = 0..;
    for entry in &settings.providers {
        chain.push(match &entry.settings {
            ProviderSettings::Mirror { url } => {
                Box::new(Mirror::of_entry(url, entry, settings, http)?)
            }
            ProviderSettings::Rewrite { from, to } => {
                let rule = rules.next().unwrap_or_default();
                Box::new(Upstream::Rewrite { rule, from: from.clone(), to: to.clone() })
            }
            ProviderSettings::ByHash { url } => Box::new(ByHash::new(url, &entry.base)?),
            ProviderSettings::Command { command, timeout } => {
                Box::new(CommandProvider::new(command, *timeout, &entry.base)?)
            }
            ProviderSettings::Registry { .. } => continue,
        });
    }
    chain.push(Box::new(Upstream::Origin));
    Ok(chain)
}
