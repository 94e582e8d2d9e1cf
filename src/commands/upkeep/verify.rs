//! `larder verify`.

use larder_core::{Error, ErrorKind, Level, Object, Pin, Reporter, Result, Store, text};
use larder_lockfiles::Lock;
use larder_providers::vendor::Vendor;
use rayon::prelude::*;

use super::holdings::is_sound;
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
        let document = project.lockfile.require_document()?;
        let (lock, whole) = (&document.lock, document.lock_with_conda_files());
        let vendor = Vendor::of(&project.directory, &project.settings);
        let is_vendored = vendor.is_marked();
        let differences =
            if is_vendored { vendor.verify(lock, &project.store)? } else { Vec::new() };
        // A build takes what the store lacks from the vendor directory.
        let expected = expected(&whole, !is_vendored);
        let problems: Vec<Error> =
            expected.par_iter().filter_map(|file| file.check(&project.store).err()).collect();
        if problems.is_empty() && differences.is_empty() {
            let count = if is_vendored { lock.len() } else { whole.len() };
            let (count, lock) = (text::count(count, "source"), project.lockfile.name());
            let place = if is_vendored { format!(" in {vendor}") } else { String::new() };
            reporter.say(Level::Status, &format!("Verified {count} of {lock}{place}"));
            return Ok(());
        }
        let has = |kind| problems.iter().any(|problem| problem.kind() == kind);
        let hint = if has(ErrorKind::Damaged) {
            "run `larder store verify --repair`, then `larder fetch`"
        } else if is_vendored {
            "run `larder vendor`; it sets edited files aside, and leaves added ones for you to remove"
        } else {
            "run `larder fetch`"
        };
        let message = format!("the sources do not match {}", project.lockfile.name());
        let error = Error::new(ErrorKind::Mismatch, message).hint(hint);
        let mut error = differences.iter().fold(error, Error::detail);
        for problem in &problems {
            error = error.detail(problem.message());
            for line in problem.details().iter().flat_map(|detail| detail.lines()) {
                error = error.detail(format_args!("  {line}"));
            }
        }
        Err(error)
    }
}

fn expected(lock: &Lock, is_needed: bool) -> Vec<Expected> {
    let mut all = Vec::new();
    let mut add = |entry, object, is_needed| all.push(Expected { entry, object, is_needed });
    for package in &lock.packages {
        let entry = format!("`{}`", package.name);
        for object in package.pin.objects() {
            add(entry.clone(), object, is_needed && !lock.build_can_make(package));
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
