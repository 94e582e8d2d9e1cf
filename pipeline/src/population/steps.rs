//! The three things that larder does for a declaration: pin it, place its copy, and patch that.

use larder_core::{Error, Pin, Result};

use super::job::Job;
use super::{archive_file, download_command};
use crate::copies::{Input, Patching};
use crate::pinning::is_out_of_reach;
use crate::process::ScriptRunner;

/// `None` is for a download command that leaves nothing to pin.
pub(super) fn pin(job: &Job<'_>, runner: &mut dyn ScriptRunner) -> Result<Option<Pin>> {
    if let Some(identity) = &job.command {
        return download_command::pin(job, identity, runner);
    }
    let kept = archive_file::take_kept(job);
    let pin = match (job.pins.pin(&job.fetch, job.is_exempt()), kept) {
        // A fetch that started ahead may have failed before that file was known, and is not repeated.
        (Err(error), Some(kept)) if is_out_of_reach(&error) => kept,
        (pin, _) => pin?,
    };
    archive_file::check_own(job, &pin)?;
    Ok(Some(pin))
}

/// Pins the declaration, and puts its copy in place.
pub(super) fn download(job: &Job<'_>, runner: &mut dyn ScriptRunner) -> Result<Option<Pin>> {
    let Some(pin) = pin(job, runner)? else { return Ok(None) };
    if !job.linking().map_or(Ok(false), |linking| linking.link(&pin))? {
        job.copy().place(&pin, job.patch_digest().as_ref())?;
    }
    if job.linking().is_none() {
        job.copy().close_gate();
    }
    job.pins.check_secret(&job.fetch, &pin);
    if let Some(identity) = &job.command {
        download_command::ensure_repository(job, identity, &pin)?;
    }
    archive_file::keep(job, &pin)?;
    Ok(Some(pin))
}

/// Patches the copy, and gives the files that the patch reads.
pub(super) fn patch(
    job: &Job<'_>,
    pin: Option<&Pin>,
    runner: &mut dyn ScriptRunner,
) -> Result<Vec<Input>> {
    let Some(declared) = job.patch_digest() else { return Ok(Vec::new()) };
    let has_command = !job.patch_arguments().is_empty();
    let arguments = if has_command { job.expand(job.patch_arguments())? } else { Vec::new() };
    let script = has_command.then(|| job.script(&arguments));
    match (pin, script) {
        (Some(pin), script) => {
            let named = job.named_by(&arguments);
            let patching = Patching { declared, script, named, files: job.patches };
            job.copy().patch(pin, patching, runner)
        }
        (None, Some(script)) if job.patches.is_empty() => runner.run(&script).map(|()| Vec::new()),
        (None, _) => Err(Error::invalid(format_args!(
            "larder cannot patch `{}`, whose download command leaves nothing to pin",
            job.fetch.name
        ))),
    }
}
