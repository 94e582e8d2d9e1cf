//! Commands that carry sources to other machines.

mod bundle;
mod push;
mod vendor;

use std::sync::Arc;

use larder_core::{Reporter, Result};
use larder_lockfiles::Lock;
use larder_pipeline::Project;
use larder_providers::Resolver;

use crate::project::{ModeArgs, ProjectArgs};

#[derive(clap::Subcommand)]
pub enum Command {
    Vendor(vendor::Args),
    Bundle(bundle::Bundle),
    Push(push::Push),
}

impl Command {
    pub fn run(self, reporter: &Arc<dyn Reporter>) -> Result<()> {
        match self {
            Self::Vendor(command) => command.run(reporter),
            Self::Bundle(command) => command.run(reporter),
            Self::Push(command) => command.run(reporter),
        }
    }
}

/// The project, its lock, and a resolver for what the store lacks of it.
fn open(
    project: &ProjectArgs,
    mode: ModeArgs,
    reporter: &Arc<dyn Reporter>,
) -> Result<(Project, Lock, Resolver)> {
    let project = project.open()?;
    let (Project { directory, settings, store, .. }, offline) = (&project, mode.mode().offline);
    let resolver = Resolver::new(store.clone(), settings, directory, offline, reporter.clone())?;
    let lock = project.lockfile.require()?;
    Ok((project, lock, resolver))
}
