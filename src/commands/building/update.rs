//! `larder update`.

use std::sync::Arc;

use larder_core::{Level, Reporter, Result};

use super::{CmakeArgs, PackageArgs};
use crate::terminal;

/// Resolve branches, moved tags, unhashed URLs and ranges afresh, and print old → new
#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  larder update
  larder update fmt zlib")]
pub struct Update {
    /// The packages, or the URLs of downloads, whose pins may move [default: all]
    #[arg(value_name = "NAME")]
    names: Vec<String>,
    #[command(flatten)]
    cmake: CmakeArgs,
}

impl Update {
    pub fn run(self, reporter: &Arc<dyn Reporter>) -> Result<()> {
        let request = self.cmake.request(PackageArgs::default())?;
        let changes = larder_pipeline::update(request, &self.names, reporter)?;
        if changes.is_empty() {
            reporter.say(Level::Status, "Nothing has moved");
        }
        terminal::print(
            changes
                .iter()
                .map(|change| terminal::printable(&format!("{change}\n")))
                .collect::<String>(),
        )
    }
}
