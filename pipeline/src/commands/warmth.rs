//! What a build directory already holds that the lock may lack.
//!
//! Neither CMake nor a build tool repeats a download whose result is there, so a run sees only what
//! is new. Two files in `.larder/` keep the rest from being forgotten.

use larder_core::{LogFailure, Result, files, text};
use larder_lockfiles::{Document, Lock, Package};

use crate::build_dir::State;
use crate::context::Project;

/// It exists while the directory holds the work of runs that the lock knows nothing of.
const INHERITED: &str = "inherited";
/// What runs that failed have pinned, in the lock's format.
const PENDING: &str = "pending.lock";

/// Notes whether the directory has been used without larder, or with a lock that is gone. It must
/// be called before anything is written there.
pub(super) fn look(project: &Project, state: &State, has_succeeded: bool) -> Result<()> {
    let is_foreign = !state.directory().exists() && state.build().join("CMakeFiles").exists();
    let has_downloaded = || ["received", "steps"].iter().any(|name| state.path(name).exists());
    if is_foreign || has_succeeded && !project.lockfile.path().exists() && has_downloaded() {
        files::update(&state.path(INHERITED), "")?;
    }
    Ok(())
}

pub(super) fn is_inherited(state: &State) -> bool {
    state.path(INHERITED).exists()
}

/// Keeps what a run used that is about to fail, and so leaves the lock as it is.
pub(super) fn keep_pending(project: &Project, state: &State, used: &Document) -> Result<()> {
    let mut all = used.clone();
    all.add(&pending(project, state));
    // The project may have failed for want of such a file, and then be given the right address.
    all.annex.absent.retain(|_| false);
    // Every run has the whole solution, which an earlier one must not displace.
    all.annex.conda.retain(|_| false);
    files::update(&state.path(PENDING), all.render())
}

/// Adds to `used` what failed runs have left in the directory, where no later run asks for it again.
/// It says whether those runs also used packages that may or may not be needed still.
pub(super) fn add_pending(project: &Project, state: &State, used: &mut Document) -> bool {
    let mut pending = pending(project, state);
    let all = pending.lock.clone();
    let is_unseen = |package: &Package| used.lock.named(&package.name).next().is_none();
    let is_hidden = |package: &Package| {
        (package.build_time || pending.annex.cached.get(&package.name).is_some())
            && !has_changed_parent(package, &all, &used.lock)
    };
    let (hidden, unsure): (Vec<_>, Vec<_>) =
        all.packages.iter().filter(|it| is_unseen(it)).cloned().partition(is_hidden);
    pending.lock.packages = hidden;
    pending.annex.retain_subjects(|subject| {
        pending.lock.packages.iter().any(|package| package.name.as_str() == subject)
    });
    // `Document::add` would drop the facts that take another out of the lock.
    used.lock.add(&pending.lock);
    used.annex.absorb(&pending.annex);
    unsure.iter().any(|package| !package.build_time)
}

/// Called once the lock has what the failed runs pinned.
pub(super) fn forget_pending(state: &State) -> Result<()> {
    files::remove(&state.path(PENDING))
}

/// Called once the user has been told what the directory may hide.
pub(super) fn forget_inheritance(state: &State) -> Result<()> {
    files::remove(&state.path(INHERITED))
}

fn pending(project: &Project, state: &State) -> Document {
    let text = text::read(&state.path(PENDING), project.settings.limits.document_size);
    let document = text.and_then(|text| text.map(|it| Document::parse(PENDING, &it)).transpose());
    document.or_log("read what failed runs have pinned").flatten().unwrap_or_default()
}

fn has_changed_parent(package: &Package, then: &Lock, now: &Lock) -> bool {
    package
        .needed_by
        .iter()
        .any(|parent| now.named(parent).any(|new| then.named(parent).all(|old| old.pin != new.pin)))
}
