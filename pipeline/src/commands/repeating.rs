//! Runs a configure or a build again if git, in a copy, needed history that larder can pin, or if
//! a shared copy changed under it.
//!
//! The first run may have kept git's wrong answer, so what it kept is taken out of the way.

use std::fs;
use std::path::Path;
use std::process::ExitStatus;

use larder_core::{IoContext, Result, files};

use crate::build_dir::State;
use crate::copies::{CopyUse, unused_name};
use crate::process::child::check_interruption;
use crate::session::Host;

/// Calls `run`, which is told whether it has run before. A pin can get more history only twice, and
/// a shared copy is given up only once, so this ends.
/// `is_fresh` is whether the first run discards the cache.
pub(super) fn until_git_has_enough(
    host: &Host,
    is_fresh: bool,
    mut run: impl FnMut(bool) -> Result<ExitStatus>,
) -> Result<ExitStatus> {
    let (cx, git) = (&host.session.cx, &host.session.populator.git);
    let cache = cx.run.state.build().join("CMakeCache.txt");
    // A new build directory has none.
    let cached = fs::read(&cache).ok().filter(|_| !is_fresh);
    git.promise_repeats();
    host.session.copies.promise_repeats();
    let mut status = run(false)?;
    loop {
        let outgrown = git.take_outgrown();
        if !host.session.copies.take_disturbance() && outgrown.is_empty() {
            return Ok(status);
        }
        check_interruption()?;
        match &cached {
            Some(cached) => files::update(&cache, cached)?,
            None => files::remove(&cache)?,
        }
        for (state, used) in &outgrown {
            set_sub_builds_aside(&cx.run.state, state, used)?;
        }
        host.forget_answers()?;
        cx.diagnostics.forget_explanations();
        status = run(true)?;
    }
}

/// A sub-build has a cache and outputs of its own, which no `clean` of the top-level build reaches.
fn set_sub_builds_aside(top: &State, state: &State, used: &CopyUse) -> Result<()> {
    let of_external = used.directories.iter().filter(|_| used.download_stamp.is_some());
    let own = of_external.filter(|it| !it.starts_with(&used.path) && !used.path.starts_with(it));
    let is_below_top =
        |it: &&Path| it.starts_with(top.build()) && *it != top.build() && it.is_dir();
    for directory in own.map(|it| it.as_path()).chain([state.build()]).filter(is_below_top) {
        let attic = top.path("set-aside");
        let kept = unused_name(&attic.join(format!("{}-build", used.name.file_name())));
        tracing::info!("moving {} to {}", directory.display(), kept.display());
        fs::create_dir_all(&attic)
            .and_then(|()| fs::rename(directory, &kept))
            .and_then(|()| fs::create_dir(directory))
            .at("move", directory)?;
    }
    Ok(())
}
