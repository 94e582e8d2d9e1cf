//! Finds a package by name, or by a search, in all registries.

use std::collections::{BTreeMap, BTreeSet};
use std::path::Path;
use std::sync::{Arc, Mutex, PoisonError};

use larder_core::settings::{Extended, GitOrigin, ProviderSettings};
use larder_core::{Error, ErrorKind, LogFailure, PackageName, Result, Settings};
use larder_fetchers::Context;
use larder_lockfiles::{Annex, Lock};
use larder_registry_index::{Index, Package, Release, entry_path};

use super::location::Registry;
use super::repositories::Repositories;
use super::suggestions;
use crate::Resolver;

/// Every registry and repository that the settings name. Each entry is read once.
pub struct Registries {
    repositories: Repositories,
    registries: Vec<Registry>,
    known: Mutex<BTreeMap<PackageName, Option<Found>>>,
    /// The names that conda packages answer, also where a recipe depends on them.
    pub(super) in_conda: BTreeSet<PackageName>,
}

/// A package, and the name of its registry for messages.
#[derive(Clone)]
pub struct Found {
    pub package: Arc<Package>,
    pub registry: String,
}

impl Registries {
    /// Contacts nothing.
    pub fn new(cx: &Context, settings: &Settings) -> Result<Self> {
        let named = settings.providers.iter().filter_map(|entry| match &entry.settings {
            ProviderSettings::Registry { url } => Some(Registry::open(cx, settings, entry, url)),
            _ => None,
        });
        let registries = named.chain([Ok(Registry::starter())]).collect::<Result<_>>()?;
        let extended = Extended::of(settings)?;
        let in_conda = extended.conda_dependencies().map(|(name, ..)| name.clone()).collect();
        let repositories = Repositories::new(cx, settings)?;
        Ok(Self { repositories, registries, known: Mutex::default(), in_conda })
    }

    /// Leaves these names, too, to conda packages.
    pub fn leaving_to_conda(mut self, names: BTreeSet<PackageName>) -> Self {
        self.in_conda.extend(names);
        self
    }

    /// Puts the registry in `directory` before all others.
    pub fn after(mut self, directory: &Path, cx: &Context) -> Self {
        self.registries.insert(0, Registry::directory(directory.to_owned(), cx));
        Self { known: Mutex::default(), ..self }
    }

    /// Takes a package from a repository, as an entry of `[dependencies]` would.
    pub fn take_from_git(&mut self, name: PackageName, origin: GitOrigin, resolver: &Resolver) {
        self.known.get_mut().unwrap_or_else(PoisonError::into_inner).remove(&name);
        self.repositories.insert(name, origin, resolver);
    }

    /// The lock as [`Registries::select`] may use it. It lacks the entries whose package now comes
    /// from another repository, or has moved between a repository and the registries.
    pub fn usable(&self, lock: Lock, annex: &Annex) -> Lock {
        self.repositories.usable(lock, annex)
    }

    pub fn find(&self, name: &PackageName) -> Result<Option<Found>> {
        let mut known = self.known.lock().unwrap_or_else(PoisonError::into_inner);
        if let Some(found) = known.get(name) {
            return Ok(found.clone());
        }
        let found = self.look_up(name)?;
        known.insert(name.clone(), found.clone());
        Ok(found)
    }

    /// Like [`Registries::find`], but an unknown name is an error that suggests a similar one.
    pub fn require(&self, name: &PackageName) -> Result<Found> {
        self.find(name)?.ok_or_else(|| {
            let error = Error::new(ErrorKind::Missing, format_args!("no registry has `{name}`"));
            let error = self.registries.iter().fold(error, |e, asked| e.field("asked", asked));
            let names = self.registries.iter().flat_map(|each| {
                each.names().or_log("list names to suggest one").unwrap_or_default()
            });
            error.hint(suggestions::hint(name.as_str(), names.map(|it| it.to_string()).collect()))
        })
    }

    /// Whether the starter index is what answers for a name.
    pub fn is_from_starter(&self, name: &PackageName) -> Result<bool> {
        let starter = self.registries.iter().find(|registry| registry.is_starter());
        let pair = self.find(name)?.zip(starter);
        Ok(pair.is_some_and(|(found, starter)| found.registry == starter.to_string()))
    }

    /// A package's releases, oldest first; none if no registry has it.
    pub fn releases(&self, name: &PackageName) -> Result<Vec<Release>> {
        Ok(self.find(name)?.map(|found| found.package.releases().to_vec()).unwrap_or_default())
    }

    /// The packages with `text` in their name or description, sorted. On a web server, where each
    /// description costs a request, only names are searched.
    pub fn search(&self, text: &str) -> Result<Vec<Found>> {
        let text = text.to_lowercase();
        let mut names: BTreeSet<PackageName> = text.parse().into_iter().collect();
        for registry in &self.registries {
            let listed = registry.names()?.into_iter();
            names.extend(listed.filter(|name| !registry.is_web() || name.as_str().contains(&text)));
        }
        let mut matches = Vec::new();
        for name in names {
            // A full lookup may cost requests, so it is made only for names that match somewhere.
            let mut local = self.registries.iter().filter(|registry| !registry.is_web());
            let is_match = |package: &Package| {
                let description = package.description.as_deref().unwrap_or_default();
                name.as_str().contains(&text) || description.to_lowercase().contains(&text)
            };
            if name.as_str().contains(&text)
                || local.any(|each| {
                    each.package(&name)
                        .or_log("search an entry")
                        .flatten()
                        .is_some_and(|p| is_match(&p))
                })
            {
                matches.extend(self.find(&name)?.filter(|found| is_match(&found.package)));
            }
        }
        Ok(matches)
    }

    fn look_up(&self, name: &PackageName) -> Result<Option<Found>> {
        if let Some((package, url)) = self.repositories.package(name)? {
            return Ok(Some(Found { package: Arc::new(package), registry: url.to_string() }));
        }
        for registry in self.registries.iter().filter(|_| entry_path(name).is_some()) {
            if let Some(package) = registry.package(name)? {
                tracing::info!("{registry} has `{name}`");
                let package = Arc::new(package);
                return Ok(Some(Found { package, registry: registry.to_string() }));
            }
            tracing::info!("{registry} does not have `{name}`");
        }
        Ok(None)
    }
}

impl Index for Registries {
    fn package(&self, name: &PackageName) -> Result<Option<Arc<Package>>> {
        Ok(self.find(name)?.map(|found| found.package))
    }
}
