//! `larder push`.

use std::sync::Arc;

use indicatif::HumanBytes;
use larder_core::{Level, Reporter, Result, text};
use larder_providers::mirror::Mirror;

use super::locked_project;
use crate::project::{ModeArgs, ProjectArgs};

/// Copy all that the lock names to a mirror, sending only what it lacks
#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  larder push /srv/mirror
  larder push s3://bucket/larder
  LARDER_TOKEN=... larder push https://mirror.example.com/larder")]
pub struct Push {
    /// A directory, an s3:// URL, or an HTTP URL that takes PUT
    mirror: String,

    #[command(flatten)]
    project: ProjectArgs,

    #[command(flatten)]
    mode: ModeArgs,
}

impl Push {
    pub fn run(self, reporter: &Arc<dyn Reporter>) -> Result<()> {
        let (_, document, resolver) = locked_project::open(&self.project, self.mode, reporter)?;
        let lock = document.lock_with_conda_files();
        let mirror = Arc::new(Mirror::named_by_user(&self.mirror, &resolver.context().http)?);
        let tally = resolver.push(&lock, mirror.clone())?;
        let (objects, size) = (text::count(tally.written, "object"), HumanBytes(tally.bytes));
        let text =
            format!("Pushed {objects} ({size}) to {mirror}, which had {} already", tally.present);
        reporter.say(Level::Status, &text);
        Ok(())
    }
}
