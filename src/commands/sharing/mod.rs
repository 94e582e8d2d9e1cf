//! Commands that carry sources to other machines.

use std::sync::Arc;

use larder_core::{Reporter, Result};

#[derive(clap::Subcommand)]
pub enum Command {}

impl Command {
    pub fn run(self, _reporter: &Arc<dyn Reporter>) -> Result<()> {
        match self {}
    }
}
