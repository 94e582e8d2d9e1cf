//! Commands that look after the store.

mod store;

use std::sync::Arc;

use larder_core::{Reporter, Result};

#[derive(clap::Subcommand)]
pub enum Command {
    /// Look after the store
    #[command(subcommand)]
    Store(store::Command),
}

impl Command {
    pub fn run(self, _reporter: &Arc<dyn Reporter>) -> Result<()> {
        match self {
            Self::Store(command) => command.run(),
        }
    }
}
