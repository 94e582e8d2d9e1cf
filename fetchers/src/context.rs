//! What every fetcher works with, and the ways in which an address can be reached.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use larder_core::settings::{CondaProvider, Extended, ProviderSettings};
use larder_core::{
    Access, Address, AddressKind, ErrorKind, Reporter, Result, Secret, Settings, Store, files,
};

use crate::guard::{self, Endpoint, Role};
use crate::{Attempts, Http, Route, conda_channels, project_remote};

#[derive(Clone)]
pub struct Context {
    pub store: Store,
    pub http: Http,
    pub reporter: Arc<dyn Reporter>,
    /// The directory from which relative addresses start.
    pub project: PathBuf,
    /// The rewrite rules in the order of the settings, and then the origin.
    ways: Vec<Way>,
    conda_providers: Vec<CondaProvider>,
    restriction: Option<Restriction>,
    build_directory: Option<PathBuf>,
}

/// Limits some addresses to one way, so that each provider tries only its own.
#[derive(Clone)]
struct Restriction {
    /// An index into [`Context::ways`].
    way: usize,
    addresses: Vec<Address>,
}

#[derive(Clone)]
enum Way {
    Rewrite { from: String, to: Secret },
    Origin,
}

impl Context {
    pub fn new(
        store: Store,
        settings: &Settings,
        project: &Path,
        offline: bool,
        reporter: Arc<dyn Reporter>,
    ) -> Result<Self> {
        let rewrites = settings.providers.iter().filter_map(|entry| match &entry.settings {
            ProviderSettings::Rewrite { from, to } => {
                Some(Way::Rewrite { from: from.clone(), to: absolute_prefix(&entry.base, to) })
            }
            _ => None,
        });
        let ways = rewrites.chain([Way::Origin]).collect();
        let http = Http::new(settings, offline)?;
        Ok(Self {
            store,
            http,
            reporter,
            project: project.to_owned(),
            ways,
            conda_providers: Extended::of(settings)?.conda_providers,
            restriction: None,
            build_directory: None,
        })
    }

    /// A copy of the context for the user's own build in this directory, on which git's settings
    /// can depend.
    pub fn building_in(&self, directory: PathBuf) -> Self {
        Self { build_directory: Some(directory), ..self.clone() }
    }

    pub(crate) fn build_directory(&self) -> Option<&Path> {
        self.build_directory.as_deref()
    }

    pub fn is_offline(&self) -> bool {
        self.http.guard().offline
    }

    /// A copy of the context that fetches only from under these URL prefixes. This also holds for
    /// submodules and redirects. `conda://CHANNEL/` stands for the places of that channel.
    pub fn confined_to(&self, prefixes: Vec<String>) -> Self {
        let places =
            prefixes.iter().flat_map(|it| conda_channels::roots(&self.conda_providers, it));
        let places = Vec::from_iter(places);
        Self { http: self.http.confined_to([prefixes, places].concat()), ..self.clone() }
    }

    /// A copy of the context that reaches `addresses` only through the rewrite rule with this index,
    /// or with `None` only at their origin. Other addresses, such as submodules, keep all routes.
    pub fn through(&self, rule: Option<usize>, addresses: Vec<Address>) -> Self {
        let way = rule.unwrap_or(self.ways.len() - 1);
        Self { restriction: Some(Restriction { way, addresses }), ..self.clone() }
    }

    /// The rewrites of `address` in order, then its origin. Those that the policy or the offline
    /// mode forbid are left out. If all are forbidden, the error says why.
    pub fn routes(&self, address: &Address, access: &Access) -> Result<Vec<Route>> {
        let origins = match conda_channels::places(&self.conda_providers, address) {
            Some(places) => places?,
            None => vec![(self.origin(address, access)?, Role::Origin)],
        };
        let mut routes = Vec::new();
        let mut refusals = Vec::new();
        let restriction = self.restriction.as_ref().filter(|only| only.addresses.contains(address));
        for (index, way) in self.ways.iter().enumerate() {
            for (origin, role) in &origins {
                let public = Address::redact(origin.expose());
                let (url, role) = match way {
                    _ if restriction.is_some_and(|only| only.way != index) => continue,
                    Way::Origin => (origin.clone(), *role),
                    Way::Rewrite { from, to } => match rewrite(&public, from, to) {
                        Some(url) => (url, Role::Unknown),
                        None => continue,
                    },
                };
                let same_host = Endpoint::of(url.expose()) == Endpoint::of(&public);
                let access = if same_host { access.clone() } else { access.for_other_host() };
                match self.http.guard().check(url.expose(), role) {
                    Ok(()) => routes.push(Route { url, access, is_origin: role == Role::Origin }),
                    Err(refusal) => refusals.push(refusal),
                }
            }
        }
        match refusals.pop() {
            Some(last) if routes.is_empty() => {
                refusals.retain(|other| other.kind() != ErrorKind::Offline);
                Err(refusals.iter().fold(last, |last, other| last.detail(other.message())))
            }
            _ => Ok(routes),
        }
    }

    /// Runs `attempt` on each route of `address` until one works.
    pub fn try_routes<T>(
        &self,
        address: &Address,
        access: &Access,
        mut attempt: impl FnMut(&Route) -> Result<T>,
    ) -> Result<T> {
        let mut attempts = Attempts::default();
        for route in self.routes(address, access)? {
            match attempt(&route) {
                Ok(found) => {
                    attempts.report(&*self.reporter);
                    return Ok(found);
                }
                Err(error) => attempts.note(&route, error),
            }
        }
        Err(attempts.into_error())
    }

    fn origin(&self, address: &Address, access: &Access) -> Result<Secret> {
        let spelling = access.spelling(address);
        Ok(match address.kind() {
            _ if spelling.expose() != address.as_str() => spelling,
            AddressKind::Remote | AddressKind::Local => spelling,
            AddressKind::InProject => {
                Secret::new(files::spell(self.project.join(address.as_str())))
            }
            AddressKind::BesideRemote => {
                Secret::new(project_remote::resolve(&self.project, address)?)
            }
        })
    }
}

/// Applies a rewrite rule to `address`. It refuses a result outside `to`, since a login in `to` is
/// meant only for that place.
fn rewrite(address: &str, from: &str, to: &Secret) -> Option<Secret> {
    let rest = address.strip_prefix(from)?;
    let url = format!("{}{rest}", to.expose());
    let host = |url| Endpoint::of(url).map(|endpoint| endpoint.host);
    let keeps_host = host(to.expose()).is_none_or(|named| Some(named) == host(&url));
    (keeps_host && !guard::climbs(rest)).then(|| Secret::new(url.as_str()))
}

/// A rewrite's target, with a relative path starting from the file that names it.
fn absolute_prefix(base: &Path, to: &Secret) -> Secret {
    let text = to.expose();
    if text.contains("://") || Endpoint::of(text).is_some() {
        return to.clone();
    }
    let slash = if text.ends_with('/') { "/" } else { "" };
    Secret::new(format!("{}{slash}", files::spell(files::normalise(base, text))))
}
