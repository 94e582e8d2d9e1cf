//! `larder verify`.

use larder_core::{Error, ErrorKind, Level, Object, Pin, Reporter, Result, Store, text};
use larder_lockfiles::Lock;
use rayon::prelude::*;

use super::store_verify::is_sound;
use crate::project::ProjectArgs;

#[derive(clap::Args)]
pub struct Args {
    #[command(flatten)]
    project: ProjectArgs,
}

/// A file that the store may hold for an entry of the lock.
struct Expected {
    entry: String,
    object: Object,
    /// Whether a build needs it from the store.
    is_needed: bool,
}

impl Args {
    pub fn run(self, reporter: &dyn Reporter) -> Result<()> {
        let project = self.project.open()?;
        let lock = project.lockfile.require()?;
        let expected = expected(&lock, true);
        let problems: Vec<Error> =
            expected.par_iter().filter_map(|file| file.check(&project.store).err()).collect();
        if problems.is_empty() {
            let message = format!(
                "Verified {} of {}",
                text::count(lock.len(), "source"),
                project.lockfile.name()
            );
            reporter.say(Level::Status, &message);
            return Ok(());
        }
        let has = |kind| problems.iter().any(|problem| problem.kind() == kind);
        let hint = if has(ErrorKind::Damaged) {
            "run `larder store verify --repair`, then `larder fetch`"
        } else {
            "run `larder fetch`"
        };
        let message = format!("the sources do not match {}", project.lockfile.name());
        let error = Error::new(ErrorKind::Mismatch, message).hint(hint);
        Err(problems.iter().fold(error, |error, problem| {
            let details = problem.details().iter().flat_map(|detail| detail.lines());
            details.fold(error.detail(problem.message()), |error, line| {
                error.detail(format!("  {line}"))
            })
        }))
    }
}

fn expected(lock: &Lock, is_needed: bool) -> Vec<Expected> {
    let mut all = Vec::new();
    let mut add = |entry, object, is_needed| all.push(Expected { entry, object, is_needed });
    for package in &lock.packages {
        let entry = format!("`{}`", package.name);
        for object in package.pin.objects() {
            add(entry.clone(), object, is_needed);
        }
        if let Pin::Archive(archive) = &package.pin {
            add(entry, Object::File(archive.sha256.clone()), false);
        }
    }
    for (url, download) in &lock.downloads {
        add(url.to_string(), Object::File(download.pin.sha256.clone()), is_needed);
    }
    for (url, clone) in &lock.clones {
        add(url.to_string(), clone.pin.history.object(), is_needed);
    }
    all
}

impl Expected {
    fn check(&self, store: &Store) -> Result<()> {
        let (kind, problem) = match is_sound(store, &self.object) {
            Ok(true) => return Ok(()),
            Ok(false) => (ErrorKind::Damaged, "is damaged"),
            Err(error) if error.kind() != ErrorKind::Missing => return Err(error),
            Err(_) if self.is_needed => (ErrorKind::Missing, "is missing"),
            Err(_) => return Ok(()),
        };
        let path = store.path(&self.object);
        Err(Error::new(kind, format_args!("{}: {} {problem}", self.entry, path.display())))
    }
}
