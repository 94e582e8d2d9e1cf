//! Signs the built packages that a project uses, and sends them to a mirror.

use std::path::Path;

use larder_core::{Error, Level, Reporter, Result, Sha256, files};
use larder_providers::Tally;
use larder_providers::binaries::{self, SigningKey};
use larder_providers::mirror::Mirror;

use super::binaries::{self as cache, EntryFile, PREFIX};
use super::installed::Scrutiny;
use super::receiving::Record;
use super::relocation::check_movable;
use crate::build_dir::{RunRecord, State};
use crate::cmake;
use crate::context::Project;

/// Sends each package that this machine built for one of the project's build directories. The store
/// may also hold other projects' packages, which must not reach this mirror.
pub fn push_binaries(
    project: &Project,
    mirror: &Mirror,
    signing_key: &SigningKey,
    reporter: &dyn Reporter,
) -> Result<Tally> {
    let (store, mut tally, mut is_any_used) = (&project.store, Tally::default(), false);
    for directory in files::children(&cache::root(store))? {
        if !cache::users(&directory).iter().any(|build| belongs_to(build, project)) {
            continue;
        }
        let slot = directory.file_name().unwrap_or_default().to_string_lossy();
        let _turn = cache::take_turn(store, &slot, &slot, reporter)?;
        let Some(entry) = EntryFile::read(&directory) else { continue };
        is_any_used = true;
        let Some(key) = entry.key.clone().filter(|_| entry.signer.is_none()) else {
            tracing::info!("not sending {slot}, which was not built here from its locked source");
            continue;
        };
        let entry = entry.checked(&directory, Scrutiny::Rehash).map_err(|error| {
            error.context(format_args!("cannot sign {slot}")).hint("configure again to rebuild it")
        })?;
        let (prefix, directory) = (directory.join(PREFIX), entry.directory().to_owned());
        let problem = check_movable(&prefix, &directory).err();
        if let Some(problem) = &problem {
            let text = format!("{slot} is of use only with a store at the same path");
            reporter.say(Level::Note, &format!("{text}: {}", problem.message()));
        }
        let record = Record { directory, is_bound: problem.is_some(), inputs: entry.inputs };
        let place = problem.map(|_| &record.directory);
        let variant = serde_json::to_vec(&(&record.inputs, place)).map_err(Error::invalid)?;
        let record = serde_json::to_string(&record).map_err(Error::invalid)?;
        let sent = binaries::upload(
            mirror,
            store,
            signing_key,
            &key,
            Sha256::of(variant),
            record,
            &prefix,
        )?;
        tally.written += sent.written;
        tally.bytes += sent.bytes;
        tally.present += sent.present;
    }
    if !is_any_used {
        let text = "no build directory of this project uses a built package\n\n\
            hint: `larder configure` builds those under [dependencies]";
        reporter.say(Level::Warning, text);
    }
    Ok(tally)
}

fn belongs_to(build: &Path, project: &Project) -> bool {
    RunRecord::load(&State::of(build))
        .is_ok_and(|record| cmake::is_same_place(&record.project, &project.directory))
}
