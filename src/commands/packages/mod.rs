//! Commands on registry packages.

mod add;
mod add_conda;
mod add_repository;
mod arguments;
mod channel;
mod index_add;
mod index_check;
mod remove;
mod search;
mod search_conda;
mod wish;

use std::sync::Arc;

use larder_core::{Reporter, Result};

#[derive(clap::Subcommand)]
pub enum Command {
    Add(add::Add),
    Remove(remove::Remove),
    Search(search::Search),
    /// Maintain a registry's index
    #[command(subcommand)]
    Index(IndexCommand),
}

#[derive(clap::Subcommand)]
pub enum IndexCommand {
    Add(Box<index_add::IndexAdd>),
    Check(index_check::IndexCheck),
}

impl Command {
    pub fn run(self, reporter: &Arc<dyn Reporter>) -> Result<()> {
        match self {
            Self::Add(command) => command.run(reporter),
            Self::Remove(command) => command.run(reporter),
            Self::Search(command) => command.run(reporter),
            Self::Index(IndexCommand::Add(command)) => command.run(reporter),
            Self::Index(IndexCommand::Check(command)) => command.run(reporter),
        }
    }
}
