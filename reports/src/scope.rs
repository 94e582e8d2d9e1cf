//! Narrows a lock to what ships: one scenario's sources, and the commits that a build checked out.

use std::collections::BTreeSet;
use std::path::Path;

use larder_core::{
    Access, ClonePin, Commit, Error, ErrorKind, GitPin, GitSource, Pin, RefType, Result, TagVersion,
};
use larder_fetchers::git;
use larder_lockfiles::{Annex, Lock, Package};
use larder_providers::Resolver;

/// Drops the packages that none of these scenarios uses. `declared` are the project's scenarios.
/// The lock does not say who uses a download or a clone, so they stay.
pub fn keep_scenarios(lock: &mut Lock, wanted: &[String], declared: &[String]) -> Result<()> {
    let scenarios = |package: &Package| -> Vec<String> {
        let labels = package.used_in.iter();
        labels.map(|it| it.rsplit_once(' ').map_or(&**it, |(name, _)| name).to_owned()).collect()
    };
    let mut known = BTreeSet::from_iter(lock.packages.iter().flat_map(scenarios));
    known.extend(declared.iter().cloned());
    if declared.is_empty() {
        known.insert("default".into());
    }
    if let Some(name) = wanted.iter().find(|name| !known.contains(*name)) {
        let known = Vec::from_iter(known).join(", ");
        return Err(Error::new(ErrorKind::Usage, format_args!("there is no scenario `{name}`"))
            .hint(format_args!("the scenarios are: {known}")));
    }
    lock.packages.retain(|package| {
        package.used_in.is_empty() || scenarios(package).iter().any(|name| wanted.contains(name))
    });
    Ok(())
}

/// Drops the conda solutions that are for other machines than this one.
pub fn keep_own_platform(annex: &mut Annex) {
    let all = std::mem::take(&mut annex.conda);
    for package in all.iter().filter(|package| package.platform == larder_conda::host_platform()) {
        annex.conda.insert(package.clone());
    }
}

/// Turns each clone that has a checkout in the directory `build` into a package at that commit.
pub fn resolve_clones(lock: &mut Lock, build: &Path, resolver: &Resolver) -> Result<()> {
    if lock.clones.is_empty() {
        return Ok(());
    }
    let checkouts = git::find_checkouts(build);
    let bare = |url: &str| url.trim_end_matches('/').trim_end_matches(".git").to_owned();
    for (url, seen) in std::mem::take(&mut lock.clones) {
        let is_this = |remote: &String| {
            let remote = Access::default().admit(remote);
            remote.is_ok_and(|remote| bare(remote.as_str()) == bare(url.as_str()))
        };
        let own = checkouts.iter().filter(|checkout| checkout.remotes.iter().any(is_this));
        let commits = BTreeSet::from_iter(own.map(|checkout| &checkout.commit));
        let name = url.stem().parse().ok().filter(|_| !commits.is_empty());
        let Some(name): Option<larder_core::PackageName> = name else {
            lock.clones.insert(url, seen);
            continue;
        };
        resolver.ensure_clone(&seen.pin, &Access::default())?;
        for commit in commits {
            let pin = pin_at(&seen.pin, commit, resolver).map_err(|error| {
                error.context(format_args!("the build's clone of {url} is not at a locked commit"))
            })?;
            lock.insert(Package { build_time: seen.build_time, ..Package::new(name.clone(), pin) });
        }
    }
    Ok(())
}

fn pin_at(clone: &ClonePin, commit: &Commit, resolver: &Resolver) -> Result<Pin> {
    let at_commit = clone.history.refs.iter().filter(|(_, tip)| *tip == commit);
    let tags = at_commit.filter_map(|(name, _)| name.strip_prefix("refs/tags/"));
    let versions = tags.filter_map(|tag| Some((tag, TagVersion::parse(tag)?)));
    let tag = versions.max_by(|a, b| a.1.compare(&b.1)).map(|(tag, _)| tag);
    Ok(Pin::Git(GitPin {
        source: GitSource::new(clone.url.clone(), Some(tag.unwrap_or(commit.as_str()).to_owned())),
        ref_type: RefType::Tag,
        commit: commit.clone(),
        tree: git::store_cloned_commit(&resolver.context().store, clone, commit)?,
        objects: None,
        submodules: Vec::new(),
        lfs: false,
        history: None,
    }))
}
