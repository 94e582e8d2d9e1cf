//! `larder vendor`.

use std::path::{self, PathBuf};
use std::sync::Arc;

use larder_core::settings::PROJECT_FILE;
use larder_core::{IoContext, Level, Reporter, Result, text};
use larder_lockfiles::Document;
use larder_pipeline::vendor::{self, Outcome};
use larder_providers::vendor::Vendor;

use super::locked_project;
use crate::left_out;
use crate::project::{ModeArgs, ProjectArgs};

/// Write the lock's sources into the project, readable and buildable without larder
#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  larder vendor
  larder vendor third_party/larder
  cmake -C vendor/larder.cmake -S . -B build")]
pub struct Args {
    /// Where to write them; larder.toml remembers it [default: vendor]
    #[arg(value_name = "DIR")]
    directory: Option<PathBuf>,

    #[command(flatten)]
    project: ProjectArgs,

    #[command(flatten)]
    mode: ModeArgs,
}

impl Args {
    pub fn run(self, reporter: &Arc<dyn Reporter>) -> Result<()> {
        let (project, Document { lock, annex }, resolver) =
            locked_project::open(&self.project, self.mode, reporter)?;
        let before = Vendor::of(&project.directory, &project.settings);
        let vendor = match &self.directory {
            Some(directory) => {
                let directory = path::absolute(directory).at("open", directory)?;
                Vendor::at(&project.directory, &directory, &project.settings.limits)
            }
            None => before.clone(),
        };
        let Outcome { changes, uncovered, remembered } =
            vendor::write(&project, &lock, &resolver, &vendor)?;

        let warn = |headline: &str, lines: Vec<String>| {
            if !lines.is_empty() {
                reporter.say(Level::Warning, &format!("{headline}\n  {}", lines.join("\n  ")));
            }
        };
        let moves = changes.set_aside.iter();
        let moves = moves
            .map(|(path, kept)| format!("{} is kept as {}", vendor.show(path), vendor.show(kept)));
        warn("edited files were set aside", moves.collect());
        let foreign = changes.foreign.iter().map(|path| vendor.show(path));
        warn("files that larder did not write were left in place", foreign.collect());
        warn("a build without larder cannot take these from the vendor directory", uncovered);
        left_out::warn_of_conda(&annex, "the vendor directory", &**reporter);
        if remembered {
            let mut note = format!("{PROJECT_FILE} now names {vendor}");
            if before.is_marked() {
                note += &format!("; {before} is no longer used");
            }
            reporter.say(Level::Note, &note);
        }
        let work = match (changes.written, changes.removed) {
            (0, 0) => "nothing changed".to_owned(),
            (written, removed) => {
                format!("{} written, {removed} removed", text::count(written, "file"))
            }
        };
        let sources = text::count(lock.len(), "source");
        reporter.say(Level::Status, &format!("Vendored {sources} in {vendor}: {work}"));
        Ok(())
    }
}
