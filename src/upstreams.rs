//! The repositories and registries that a command asks for newer versions.

use std::sync::Arc;

use larder_conda::Channels;
use larder_core::{IoContext, Reporter, Result, Sighting, Store};
use larder_fetchers::Context;
use larder_lockfiles::Package;
use larder_pipeline::Project;
use larder_providers::Resolver;
use larder_providers::registry::Registries;
use larder_reports::outdated::{self, Question, Target};
use tempfile::TempDir;

pub struct Upstreams {
    pub resolver: Resolver,
    pub channels: Channels,
    registries: Registries,
    _empty_store: TempDir,
}

/// The resolver's context, with an empty store in `scratch`.
pub fn uncached(resolver: &Resolver, scratch: &TempDir) -> Result<Context> {
    let mut context = resolver.context().clone();
    context.store = Store::open(scratch.path().join("store"), context.store.limits().clone())?;
    Ok(context)
}

impl Upstreams {
    pub fn new(project: &Project, offline: bool, reporter: &Arc<dyn Reporter>) -> Result<Self> {
        let Project { directory, settings, store, .. } = project;
        let resolver =
            Resolver::new(store.clone(), settings, directory, offline, reporter.clone())?;
        // A registry that cannot be reached answers from the store, and an old answer would make a
        // package look up to date. So registries and channels get an empty store.
        let scratch = tempfile::tempdir().doing("make a temporary directory")?;
        let uncached = uncached(&resolver, &scratch)?;
        let registries = Registries::new(&uncached, settings)?;
        let channels = Channels::new(&uncached, settings)?;
        Ok(Self { resolver, channels, registries, _empty_store: scratch })
    }

    /// The version that each package goes to: the one that comes with it, or else the newest.
    pub fn targets(&self, asked: &[(&Package, Option<&str>)]) -> Vec<Result<Target>> {
        outdated::targets(asked, &self.question(&[], false), &self.resolver)
    }

    pub fn question<'a>(&'a self, sightings: &'a [Sighting], prereleases: bool) -> Question<'a> {
        Question {
            context: self.resolver.context(),
            index: &self.registries,
            sightings,
            prereleases,
        }
    }
}
