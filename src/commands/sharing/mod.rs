//! Commands that carry sources to other machines.

mod bundle;
mod push;

use std::sync::Arc;

use larder_core::{Reporter, Result};
use larder_lockfiles::Lock;
use larder_pipeline::Project;
use larder_providers::Resolver;

use crate::project::{ModeArgs, ProjectArgs};

#[derive(clap::Subcommand)]
pub enum Command {
    Bundle(bundle::Bundle),
    Push(push::Push),
}

impl Command {
    pub fn run(self, reporter: &Arc<dyn Reporter>) -> Result<()> {
        match self {
            Self::Bundle(command) => command.run(reporter),
            Self::Push(command) => command.run(reporter),
        }
    }
}

/// The project's lock, and a resolver for what the store lacks of it.
fn open(
    project: &ProjectArgs,
    mode: ModeArgs,
    reporter: &Arc<dyn Reporter>,
) -> Result<(Lock, Resolver)> {
    let Project { directory, settings, lockfile, store } = project.open()?;
    let resolver =
        Resolver::new(store, &settings, &directory, mode.mode().offline, reporter.clone())?;
    Ok((lockfile.require()?, resolver))
}
