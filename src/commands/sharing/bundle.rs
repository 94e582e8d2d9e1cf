//! `larder bundle`.

use std::path::{self, PathBuf};
use std::sync::Arc;

use indicatif::HumanBytes;
use larder_core::{IoContext, Level, Reporter, Result, text};

use super::locked_project;
use crate::project::{ModeArgs, ProjectArgs};

/// Write one file that holds all that the lock names
#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  larder bundle sources.tar
  LARDER_MIRROR=sources.tar larder build --frozen")]
pub struct Bundle {
    /// The file to write
    file: PathBuf,

    #[command(flatten)]
    project: ProjectArgs,

    #[command(flatten)]
    mode: ModeArgs,
}

impl Bundle {
    pub fn run(self, reporter: &Arc<dyn Reporter>) -> Result<()> {
        let (_, document, resolver) = locked_project::open(&self.project, self.mode, reporter)?;
        let lock = document.lock_with_conda_files();
        let tally = resolver.bundle(&lock, &path::absolute(&self.file).at("write", &self.file)?)?;
        let (objects, size) = (text::count(tally.written, "object"), HumanBytes(tally.bytes));
        reporter
            .say(Level::Status, &format!("Bundled {objects} ({size}) in {}", self.file.display()));
        Ok(())
    }
}
