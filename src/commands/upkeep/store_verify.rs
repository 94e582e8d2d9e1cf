//! `larder store verify`.

use std::fs::File;

use larder_core::{
    Error, ErrorKind, Holding, HoldingKind, IoContext, Level, Object, Reporter, Result, Sha256,
    Store, files, text,
};
use larder_fetchers::git;
use larder_pipeline::packages;
use rayon::prelude::*;

#[derive(clap::Args)]
pub struct Args {
    /// Remove what is damaged, so that it is fetched again
    #[arg(long)]
    repair: bool,
}

/// Rehashes an object, without changing it or counting that as a use.
pub fn is_sound(store: &Store, object: &Object) -> Result<bool> {
    let path = store.path(object);
    if !path.metadata().at("read", &path)?.is_file() {
        return Ok(false);
    }
    let Some(expected) = object.content_digest() else {
        let scratch = store.scratch_directory().or_else(|_| tempfile::tempdir());
        let scratch = scratch.doing("make a temporary directory")?;
        return match git::verify_history(&path, object, scratch.path()) {
            // Damage to a count or a size looks like too large a history.
            Err(error) if matches!(error.kind(), ErrorKind::Mismatch | ErrorKind::Limit) => {
                Ok(false)
            }
            checked => checked.map(|()| true),
        };
    };
    let found = File::open(&path).and_then(Sha256::of_reader).at("read", &path)?;
    Ok(found.as_str() == expected)
}

impl Args {
    pub fn run(self, store: &Store, reporter: &dyn Reporter) -> Result<()> {
        let holdings = store.holdings()?;
        let verdicts: Vec<_> = (holdings.par_iter())
            .filter_map(|holding| Some((&holding.path, check(store, holding)?)))
            .collect();
        let damaged: Vec<_> =
            verdicts.iter().filter(|(_, verdict)| !matches!(verdict, Ok(true))).collect();
        if damaged.is_empty() || self.repair {
            for (path, _) in &damaged {
                files::remove(path)?;
                reporter
                    .say(Level::Status, &format!("Removed {}, which was damaged", path.display()));
            }
            let sound = text::count(verdicts.len() - damaged.len(), "file");
            reporter.say(Level::Status, &format!("Verified {sound} in {}", store.root().display()));
            return Ok(());
        }
        let message = format!("the store has {}", text::count(damaged.len(), "damaged file"));
        let error = Error::new(ErrorKind::Damaged, message)
            .hint("run `larder store verify --repair`; what a build needs is then fetched again");
        Err(damaged.iter().fold(error, |error, (path, verdict)| match verdict {
            Err(cause) => error.detail(cause.message()),
            Ok(_) => error.detail(path.display()),
        }))
    }
}

/// `None` for what has no digest, or was collected in the meantime.
fn check(store: &Store, holding: &Holding) -> Option<Result<bool>> {
    let verdict = match &holding.kind {
        HoldingKind::Object(object) => is_sound(store, object),
        HoldingKind::Cache(kind) if kind == "git" => Ok(git::is_sound_pack(&holding.path)),
        HoldingKind::Cache(kind) if kind == "binaries" => {
            packages::damage_in_binary(&holding.path)?
                .map_or(Ok(true), |file| Err(Error::new(ErrorKind::Damaged, file.display())))
        }
        HoldingKind::Cache(_) | HoldingKind::Temporary => return None,
    };
    holding.path.symlink_metadata().is_ok().then_some(verdict)
}
