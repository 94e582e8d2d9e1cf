//! `larder push`.

use std::path::PathBuf;
use std::sync::Arc;

use indicatif::HumanBytes;
use larder_core::{Level, Reporter, Result, text};
use larder_pipeline::packages::push_binaries;
use larder_providers::mirror::Mirror;

use super::{key, locked_project};
use crate::project::{ModeArgs, ProjectArgs};

/// Copy all that the lock names to a mirror, sending only what it lacks
#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  larder push /srv/mirror
  larder push s3://bucket/larder
  larder push --binaries --key ci-key.pem s3://bucket/larder
  LARDER_TOKEN=... larder push https://mirror.example.com/larder")]
pub struct Push {
    /// A directory, an s3:// URL, or an HTTP URL that takes PUT
    mirror: String,

    /// Also sign and send the packages that were built for this project's build directories
    #[arg(long)]
    binaries: bool,

    /// The secret key that signs them [default: $XDG_CONFIG_HOME/larder/signing-key.pem]
    #[arg(long, value_name = "FILE", requires = "binaries")]
    key: Option<PathBuf>,

    #[command(flatten)]
    project: ProjectArgs,

    #[command(flatten)]
    mode: ModeArgs,
}

impl Push {
    pub fn run(self, reporter: &Arc<dyn Reporter>) -> Result<()> {
        let signing_key = self.binaries.then(|| key::read(self.key)).transpose()?;
        let (project, document, resolver) =
            locked_project::open(&self.project, self.mode, reporter)?;
        let lock = document.lock_with_conda_files();
        let mirror = Arc::new(Mirror::named_by_user(&self.mirror, &resolver.context().http)?);
        let tally = resolver.push(&lock, mirror.clone())?;
        let (objects, size) = (text::count(tally.written, "object"), HumanBytes(tally.bytes));
        let text =
            format!("Pushed {objects} ({size}) to {mirror}, which had {} already", tally.present);
        reporter.say(Level::Status, &text);
        if let Some(signing_key) = signing_key {
            let tally = push_binaries(&project, &mirror, &signing_key, &**reporter)?;
            let packages = text::count(tally.written, "built package");
            let (size, present) = (HumanBytes(tally.bytes), tally.present);
            let text = format!("Signed and pushed {packages} ({size}); it had {present} already");
            reporter.say(Level::Status, &text);
        }
        Ok(())
    }
}
