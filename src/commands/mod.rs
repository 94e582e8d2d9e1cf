//! The commands, in groups, one file each.

mod building;
mod driving;
mod packages;
mod reports;
mod serving;
mod sharing;
mod upkeep;

use std::sync::Arc;

use larder_core::{Reporter, Result};

#[derive(clap::Subcommand)]
pub enum Command {
    #[command(flatten)]
    Building(building::Command),
    #[command(flatten)]
    Driving(driving::Command),
    #[command(flatten)]
    Sharing(sharing::Command),
    #[command(flatten)]
    Serving(serving::Command),
    #[command(flatten)]
    Packages(packages::Command),
    #[command(flatten)]
    Reports(reports::Command),
    #[command(flatten)]
    Upkeep(upkeep::Command),
}

impl Command {
    pub fn run(self, reporter: &Arc<dyn Reporter>) -> Result<()> {
        match self {
            Self::Building(command) => command.run(reporter),
            Self::Driving(command) => command.run(reporter),
            Self::Sharing(command) => command.run(reporter),
            Self::Serving(command) => command.run(reporter),
            Self::Packages(command) => command.run(reporter),
            Self::Reports(command) => command.run(reporter),
            Self::Upkeep(command) => command.run(reporter),
        }
    }
}
