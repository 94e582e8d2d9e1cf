//! `larder remove`.

use std::collections::BTreeSet;
use std::sync::Arc;

use larder_core::settings::{Extended, PROJECT_FILE};
use larder_core::{Error, ErrorKind, Level, PackageName, Reporter, Result, text};
use larder_lockfiles::Lock;
use larder_providers::registry::Manifest;

use crate::project::ProjectArgs;

/// Remove packages from larder.toml, and from the lock with all that only they needed
#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  larder remove spdlog ZLIB")]
pub struct Remove {
    /// A name under [dependencies]
    #[arg(required = true, value_name = "NAME")]
    names: Vec<PackageName>,

    #[command(flatten)]
    project: ProjectArgs,
}

impl Remove {
    pub fn run(mut self, reporter: &Arc<dyn Reporter>) -> Result<()> {
        let project = self.project.open()?;
        let lock = project.lockfile.read()?;
        let mut manifest = Manifest::read(&project.directory)?;
        self.names.sort();
        self.names.dedup();
        for name in &self.names {
            if !manifest.remove_dependency(name)? {
                let is_declared =
                    lock.iter().flat_map(|it| it.named(name)).any(|it| it.recipe.is_none());
                return Err(not_listed(name, &Extended::of(&project.settings)?, is_declared));
            }
        }
        manifest.write()?;
        for name in &self.names {
            reporter.say(Level::Status, &format!("Removed {name} from {PROJECT_FILE}"));
        }
        if lock.is_none() {
            return Ok(());
        }
        let listed = Extended::of(&project.settings)?.dependencies;
        let (before, after) = project.lockfile.update_document(|document| {
            let before = document.clone();
            document.lock.drop_dependencies(&self.names);
            // A conda package may also be there for the recipe of a package that is now gone.
            let mut gone = &needed_by_recipes(&before.lock) - &needed_by_recipes(&document.lock);
            gone.retain(|name| !listed.contains_key(name));
            gone.extend(self.names.iter().cloned());
            document.annex.conda.drop_requests(&Vec::from_iter(gone));
            document.annex.fit_to(&document.lock);
            (before, document.clone())
        })?;
        for change in before.changes_to(&after) {
            reporter.say(Level::Status, &format!("{change} from {}", project.lockfile.name()));
        }
        for name in &self.names {
            for kept in after.lock.named(name).filter(|entry| entry.recipe.is_some()) {
                let parents =
                    Vec::from_iter(kept.needed_by.iter().map(PackageName::as_str)).join(", ");
                reporter
                    .say(Level::Note, &format!("`{name}` stays in the lock, needed by {parents}"));
            }
        }
        Ok(())
    }
}

fn needed_by_recipes(lock: &Lock) -> BTreeSet<PackageName> {
    let recipes = lock.packages.iter().filter_map(|package| package.recipe.as_ref());
    recipes.flat_map(|recipe| recipe.dependencies.keys().cloned()).collect()
}

fn not_listed(name: &PackageName, listed: &Extended, is_declared: bool) -> Error {
    let message = format!("`{name}` is not under [dependencies] in {PROJECT_FILE}");
    let error = Error::new(ErrorKind::Missing, message);
    let others = listed.dependencies.keys().filter(|other| *other != name);
    match text::closest(name.as_str(), others.map(PackageName::as_str)) {
        _ if is_declared => {
            error.hint("CMake code declares it: delete that, and run `larder lock`")
        }
        Some(likely) => error.hint(format_args!("did you mean `{likely}`?")),
        None => error,
    }
}
