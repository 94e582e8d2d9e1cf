//! `larder store`.

use larder_core::{Result, files, settings};

use crate::terminal;

#[derive(clap::Subcommand)]
pub enum Command {
    /// Print the store's directory
    Path,
}

impl Command {
    pub fn run(self) -> Result<()> {
        match self {
            Self::Path => {
                let path = files::bytes_from_name(settings::store_directory()?);
                terminal::print([&path[..], b"\n"].concat())
            }
        }
    }
}
