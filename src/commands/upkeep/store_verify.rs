//! `larder store verify`.

use std::path::{Path, PathBuf};

use larder_core::{
    Error, ErrorKind, Holding, HoldingKind, Level, Reporter, Result, Store, files, text,
};
use larder_fetchers::git;
use larder_pipeline::{damage_in_shared_tree, packages};
use rayon::prelude::*;

use super::holdings::{is_sound, list_holdings};

#[derive(clap::Args)]
pub struct Args {
    /// Remove what is damaged, so that it is fetched again
    #[arg(long)]
    repair: bool,
}

enum Verdict {
    Sound,
    /// The damaged file: the holding itself, or a file in it.
    Damaged(PathBuf),
    Unreadable(Error),
}

impl Args {
    pub fn run(self, store: &Store, reporter: &dyn Reporter) -> Result<()> {
        let holdings = list_holdings(store, reporter)?;
        let verdicts: Vec<_> = holdings
            .par_iter()
            .filter_map(|holding| Some((holding, check(store, holding)?)))
            .collect();
        let (mut sound, mut damaged, mut unreadable) = (0, Vec::new(), Vec::new());
        for (holding, verdict) in verdicts {
            match verdict {
                Verdict::Sound => sound += 1,
                Verdict::Damaged(file) => damaged.push((holding, file)),
                Verdict::Unreadable(cause) => unreadable.push(cause.message().to_owned()),
            }
        }
        if !damaged.is_empty() && !self.repair {
            let message = format!("the store has {}", text::count(damaged.len(), "damaged file"));
            let error = Error::new(ErrorKind::Damaged, message).hint(
                "run `larder store verify --repair`; what a build needs is then fetched again",
            );
            let paths = damaged.iter().map(|(_, file)| file.display().to_string());
            return Err(paths.chain(unreadable).fold(error, Error::detail));
        }
        for (holding, file) in &damaged {
            repair(holding, file, reporter)?;
        }
        // A file that cannot be read is not known to be damaged, so it is never removed.
        if !unreadable.is_empty() {
            let count = text::count(unreadable.len(), "file");
            let error =
                Error::new(ErrorKind::Io, format!("{count} in the store could not be checked"));
            return Err(unreadable.iter().fold(error, Error::detail));
        }
        let sound = text::count(sound, "file");
        reporter.say(Level::Status, &format!("Verified {sound} in {}", store.root().display()));
        Ok(())
    }
}

/// Removes a damaged holding. In a built package or a shared tree, the damage may be somebody's
/// edit, so that package is moved aside instead.
fn repair(holding: &Holding, damaged_file: &Path, reporter: &dyn Reporter) -> Result<()> {
    let path = &holding.path;
    if path.is_dir() && damaged_file.symlink_metadata().is_ok() {
        let saved = files::set_aside(path)?;
        let text = format!(
            "{} was changed, so its package is kept as {} and will be {} again",
            damaged_file.display(),
            saved.display(),
            if holding.kind == HoldingKind::Cache("shared".into()) { "copied" } else { "built" }
        );
        reporter.say(Level::Warning, &text);
    } else {
        files::remove(path)?;
        reporter.say(Level::Status, &format!("Removed {}, which was damaged", path.display()));
    }
    Ok(())
}

/// `None` for a holding that has no digest, or that was collected in the meantime.
fn check(store: &Store, holding: &Holding) -> Option<Verdict> {
    let path = &holding.path;
    let judge = |is_sound| if is_sound { Verdict::Sound } else { Verdict::Damaged(path.clone()) };
    let verdict = match &holding.kind {
        HoldingKind::Object(object) => {
            is_sound(store, object).map_or_else(Verdict::Unreadable, judge)
        }
        HoldingKind::Cache(kind) if kind == "git" => judge(git::is_sound_pack(path)),
        HoldingKind::Cache(kind) if kind == "binaries" => {
            packages::damage_in_binary(path)?.map_or(Verdict::Sound, Verdict::Damaged)
        }
        HoldingKind::Cache(kind) if kind == "conda" => {
            larder_conda::damage_in_environment(path)?.map_or(Verdict::Sound, Verdict::Damaged)
        }
        HoldingKind::Cache(kind) if kind == "shared" => {
            damage_in_shared_tree(path).map_or(Verdict::Sound, Verdict::Damaged)
        }
        HoldingKind::Cache(_) | HoldingKind::Temporary => return None,
    };
    path.symlink_metadata().is_ok().then_some(verdict)
}
