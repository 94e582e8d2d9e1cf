//! Commands that carry sources and built packages to other machines.

mod bundle;
mod key;
mod locked_project;
mod push;
mod vendor;

use std::sync::Arc;

use larder_core::{Reporter, Result};

#[derive(clap::Subcommand)]
pub enum Command {
    Vendor(vendor::Args),
    Bundle(bundle::Bundle),
    Push(push::Push),
    Key(key::Key),
}

impl Command {
    pub fn run(self, reporter: &Arc<dyn Reporter>) -> Result<()> {
        match self {
            Self::Vendor(command) => command.run(reporter),
            Self::Bundle(command) => command.run(reporter),
            Self::Push(command) => command.run(reporter),
            Self::Key(command) => command.run(reporter),
        }
    }
}
