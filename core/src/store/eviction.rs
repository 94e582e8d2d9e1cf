//! Removes parts of a store while other processes use it.

use std::fs;
use std::path::Path;
use std::time::{Duration, SystemTime};

use super::inventory::{BINARIES, ENVIRONMENTS, Holding, HoldingKind, SHARED};
use super::locks;
use super::root::{Root, TEMPORARIES};
use crate::files::temporary::{self, Use};
use crate::{IoContext, Result, Sha256, files};

/// The age at which a temporary file counts as abandoned, if no lock can tell.
const ABANDONED_AFTER: Duration = Duration::from_secs(24 * 3600);

pub(super) fn is_idle(root: &Root, holding: &Holding) -> bool {
    let is_being_built = build_lock(holding).is_some_and(|key| locks::is_held(root, &key));
    !is_being_built && is_unused(root, holding, &temporary::examine(&holding.path))
}

pub(super) fn evict(root: &Root, holding: &Holding) -> Result<bool> {
    let path = &holding.path;
    // Both locks are held until the removal is over, so that nobody starts to use the holding.
    let usage = temporary::examine(path);
    let build_lock = build_lock(holding).map(|key| locks::try_lock(root, &key));
    if matches!(build_lock, Some(None)) || !is_unused(root, holding, &usage) {
        tracing::debug!("keeping {}, which is in use", path.display());
        return Ok(false);
    }
    tracing::debug!("removing {}", path.display());
    if path.is_dir() && holding.kind != HoldingKind::Temporary {
        remove_in_one_step(path)?;
    } else {
        files::remove(path)?;
    }
    Ok(true)
}

/// Renames a directory before removing it, so that nobody finds half of it under its own name.
/// The rename creates no file, so it works on a full disk.
fn remove_in_one_step(path: &Path) -> Result<()> {
    let name = Sha256::of(files::bytes_from_name(path));
    let renamed = path.with_file_name(files::temporary_name("old", name.as_str()));
    files::remove(&renamed)?;
    fs::rename(path, &renamed).at("remove", path)?;
    files::remove(&renamed)
}

/// For a directory that builds use in place, the key of the lock that is held while it is made or
/// checked.
fn build_lock(holding: &Holding) -> Option<String> {
    match &holding.kind {
        HoldingKind::Cache(kind) if [BINARIES, ENVIRONMENTS, SHARED].contains(&kind.as_str()) => {
            Some(format!("{kind}/{}", holding.path.file_name()?.display()))
        }
        _ => None,
    }
}

fn is_unused(root: &Root, holding: &Holding, usage: &Use) -> bool {
    let path = &holding.path;
    match (usage, &holding.kind) {
        (Use::Busy, _) => false,
        (_, HoldingKind::Temporary) => {
            // A temporary directory outside `tmp/` may be in use without being locked.
            let would_be_locked =
                path.is_file() || path.parent() == Some(&root.path.join(TEMPORARIES));
            let is_old = holding.last_used.elapsed().is_ok_and(|age| age > ABANDONED_AFTER);
            is_old || (would_be_locked && matches!(usage, Use::Idle(_)))
        }
        (_, HoldingKind::Cache(kind)) if kind == BINARIES || kind == ENVIRONMENTS => {
            !has_users(path)
        }
        (_, HoldingKind::Cache(kind)) if kind == SHARED => !is_linked(path),
        _ => true,
    }
}

/// Whether one of the links that a shared tree lists in `users/` leads to it, or is being made.
fn is_linked(shared: &Path) -> bool {
    let tree = fs::canonicalize(shared.join("tree")).ok();
    let notes = files::children(&shared.join("users")).unwrap_or_default();
    notes.iter().any(|note| {
        let link = fs::read(note).unwrap_or_default();
        let target = fs::canonicalize(files::path_from_bytes(&link));
        target.is_ok_and(|target| target.parent() == tree.as_deref())
            || matches!(temporary::examine(note), Use::Busy)
    })
}

/// Whether one of the build directories that a built package lists in `users/` still needs it.
fn has_users(package: &Path) -> bool {
    let name = package.file_name().unwrap_or_default().to_string_lossy();
    // A list or a note that cannot be read names no user.
    let notes = files::children(&package.join("users")).unwrap_or_default();
    notes.iter().any(|note| {
        let Ok(bytes) = fs::read(note) else { return false };
        let build = files::path_from_bytes(&bytes);
        let cache = build.join("CMakeCache.txt");
        let is_configuring = build.is_dir() && modified(&cache) < modified(note);
        is_configuring
            || fs::read(cache).is_ok_and(|text| String::from_utf8_lossy(&text).contains(&*name))
    })
}

fn modified(path: &Path) -> Option<SystemTime> {
    fs::metadata(path).ok()?.modified().ok()
}
