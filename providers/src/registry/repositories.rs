//! The packages that `[dependencies]` takes straight from git. Each tag that spells a version is a
//! release, and the entry stands in for a registry's recipe.

use std::collections::BTreeMap;

use larder_core::settings::{Extended, GitOrigin, Origin};
use larder_core::{
    Address, Error, ErrorKind, GitSource, PackageName, Recipe, Result, Settings, Source,
};
use larder_fetchers::Context;
use larder_lockfiles::{Annex, Lock, NamedSource};
use larder_registry_index::{Package, Release, versions_in_tags};

use super::remote::fetch_or_cached;
use crate::Resolver;

pub(super) struct Repositories {
    origins: BTreeMap<PackageName, GitOrigin>,
    /// Present if the settings name a repository.
    resolver: Option<Resolver>,
}

impl Repositories {
    /// Contacts nothing.
    pub fn new(cx: &Context, settings: &Settings) -> Result<Self> {
        let mut origins = BTreeMap::new();
        if !settings.dependencies.is_empty() {
            for (name, dependency) in Extended::of(settings)?.dependencies {
                if let Origin::Git(origin) = dependency.origin {
                    origins.insert(name, origin);
                }
            }
        }
        let resolver = || {
            let (store, reporter) = (cx.store.clone(), cx.reporter.clone());
            Resolver::new(store, settings, &cx.project, cx.is_offline(), reporter)
        };
        Ok(Self { resolver: (!origins.is_empty()).then(resolver).transpose()?, origins })
    }

    pub fn insert(&mut self, name: PackageName, origin: GitOrigin, resolver: &Resolver) {
        self.origins.insert(name, origin);
        self.resolver = Some(resolver.clone());
    }

    /// The package and its address, if this name comes from a repository.
    pub fn package(&self, name: &PackageName) -> Result<Option<(Package, &Address)>> {
        let (Some(origin), Some(resolver)) = (self.origins.get(name), &self.resolver) else {
            return Ok(None);
        };
        Ok(Some((tagged_package(resolver, name, origin)?, &origin.url)))
    }

    /// See [`super::Registries::usable`].
    pub fn usable(&self, mut lock: Lock, annex: &Annex) -> Lock {
        lock.packages.retain_mut(|entry| {
            if entry.recipe.is_none() {
                return true;
            }
            let replaced = annex.overridden.replaced_by(entry).pop().and_then(NamedSource::source);
            // A registry gives a commit, and never a tag.
            let tagged_in = match replaced.unwrap_or_else(|| entry.pin.source()) {
                Source::Git(git) if git.commit().is_none() => Some(git.url),
                _ => None,
            };
            let origin = self.origins.get(&entry.name);
            if let Some(origin) = origin {
                entry.recipe = Some(recipe(origin));
            }
            tagged_in.as_ref() == origin.map(|origin| &origin.url)
        });
        lock
    }
}

/// Asks a repository for its tags. It is an error if none of them is a version.
pub fn tagged_package(
    resolver: &Resolver,
    name: &PackageName,
    origin: &GitOrigin,
) -> Result<Package> {
    let url = &origin.url;
    let list = || -> Result<Vec<String>> {
        let names = resolver.list_refs(url)?.refs.into_keys();
        Ok(names.filter_map(|name| Some(name.strip_prefix("refs/tags/")?.to_owned())).collect())
    };
    let tags = fetch_or_cached(resolver.context(), "repository", url.as_str(), "refs/tags/", list)
        .map_err(|error| error.context(format_args!("cannot list the tags of {url}")))?;
    let versions = versions_in_tags(tags.iter().map(String::as_str), &[name.as_str(), &url.stem()]);
    if versions.is_empty() {
        return Err(Error::new(ErrorKind::Missing, format_args!("no tag of {url} is a version"))
            .hint("to use a branch or a commit, declare it with FetchContent"));
    }
    let release = |(version, tag): (_, &str)| {
        let source = Source::Git(GitSource::new(url.clone(), Some(tag.to_owned())));
        Release::new(version, source, recipe(origin))
    };
    Ok(Package::new(name.clone(), versions.into_iter().map(release).collect::<Result<_>>()?))
}

fn recipe(origin: &GitOrigin) -> Recipe {
    let (subdirectory, dependencies) = (origin.subdirectory.clone(), origin.dependencies.clone());
    Recipe { subdirectory, dependencies, ..Recipe::default() }
}
