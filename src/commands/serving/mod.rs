//! Commands that serve sources.

mod serve;

use std::sync::Arc;

use larder_core::{Reporter, Result};

#[derive(clap::Subcommand)]
pub enum Command {
    Serve(serve::Serve),
}

impl Command {
    pub fn run(self, reporter: &Arc<dyn Reporter>) -> Result<()> {
        match self {
            Self::Serve(command) => command.run(reporter),
        }
    }
}
