//! Commands on registry packages.

mod add;
mod index_add;
mod index_check;
mod search;

use std::sync::Arc;

use clap::builder::FalseyValueParser;
use larder_core::{Error, ErrorKind, PackageName, Reporter, Result};
use larder_pipeline::Project;
use larder_providers::Resolver;
use larder_providers::registry::Registries;
use larder_registry_index::Range;

use crate::project::ProjectArgs;

#[derive(clap::Subcommand)]
pub enum Command {
    Add(add::Add),
    Search(search::Search),
    /// Look after a registry's index
    #[command(subcommand)]
    Index(IndexCommand),
}

#[derive(clap::Subcommand)]
pub enum IndexCommand {
    Add(Box<index_add::IndexAdd>),
    Check(index_check::IndexCheck),
}

/// The project whose settings name the registries, and whether they may be contacted.
#[derive(clap::Args)]
struct RegistryArgs {
    #[command(flatten)]
    project: ProjectArgs,

    /// Use no network, and take what each registry last answered
    #[arg(long, env = "LARDER_OFFLINE", value_parser = FalseyValueParser::new())]
    offline: bool,
}

impl Command {
    pub fn run(self, reporter: &Arc<dyn Reporter>) -> Result<()> {
        match self {
            Self::Add(command) => command.run(reporter),
            Self::Search(command) => command.run(reporter),
            Self::Index(IndexCommand::Add(command)) => command.run(reporter),
            Self::Index(IndexCommand::Check(command)) => command.run(reporter),
        }
    }
}

impl RegistryArgs {
    fn open(&self, reporter: &Arc<dyn Reporter>) -> Result<(Project, Resolver, Registries)> {
        let project = self.project.open()?;
        let Project { directory, settings, store, .. } = &project;
        let resolver =
            Resolver::new(store.clone(), settings, directory, self.offline, reporter.clone())?;
        let registries = Registries::new(resolver.context(), settings)?;
        Ok((project, resolver, registries))
    }
}

/// Parses `NAME[@RANGE]`.
fn name_and_range(text: &str) -> Result<(PackageName, Option<Range>)> {
    let parse = || match text.split_once('@') {
        Some((name, range)) => Ok((name.parse()?, Some(range.parse()?))),
        None => Ok((text.parse()?, None)),
    };
    parse().map_err(|error: Error| Error::new(ErrorKind::Usage, error.message()))
}
