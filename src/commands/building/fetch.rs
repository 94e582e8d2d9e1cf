//! `larder fetch`.

use std::sync::Arc;

use larder_core::settings::Extended;
use larder_core::{Level, Reporter, Result, text};
use larder_pipeline::Project;
use larder_providers::Resolver;

use crate::project::{ModeArgs, ProjectArgs};

/// Fill the store from the lock alone, running no CMake and no project code
#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  larder fetch && larder build --frozen")]
pub struct Fetch {
    #[command(flatten)]
    project: ProjectArgs,
    #[command(flatten)]
    mode: ModeArgs,
}

impl Fetch {
    pub fn run(self, reporter: &Arc<dyn Reporter>) -> Result<()> {
        let Project { directory, settings, lockfile, store } = self.project.open()?;
        let document = lockfile.require_document()?;
        let place = store.root().display().to_string();
        let offline = self.mode.mode().offline;
        let resolver = Resolver::new(store, &settings, &directory, offline, reporter.clone())?;
        let lock = resolver.without_unrun_commands(&document.lock_with_conda_files());
        resolver.with_headers_of(&document.annex).restore_all(&lock)?;
        reporter.say(
            Level::Status,
            &format!("Stored {} in {place}", text::count(lock.len(), "source")),
        );
        let has_recipes = document.lock.packages.iter().any(|entry| entry.recipe.is_some());
        if has_recipes && !Extended::of(&settings)?.binaries.trusted_keys.is_empty() {
            let text = "`fetch` gets no built packages, since only a configure knows which ones fit\n\n\
                 hint: run `larder configure --locked` while the mirror can be reached";
            reporter.say(Level::Note, text);
        }
        Ok(())
    }
}
