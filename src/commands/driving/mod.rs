//! Commands for builds that something else drives.

use std::sync::Arc;

use larder_core::{Reporter, Result};

#[derive(clap::Subcommand)]
pub enum Command {}

impl Command {
    pub fn run(self, _reporter: &Arc<dyn Reporter>) -> Result<()> {
        match self {}
    }
}
