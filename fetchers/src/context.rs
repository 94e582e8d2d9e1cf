//! What every fetcher works with, and the ways in which an address can be reached.

use std::fmt::{self, Display};
use std::path::{Path, PathBuf};
use std::sync::Arc;

use larder_core::settings::ProviderSettings;
use larder_core::{
    Access, Address, AddressKind, Error, ErrorKind, Level, Reporter, Result, Secret, Settings,
    Store, files,
};

use crate::guard::{self, Endpoint, Role};
use crate::{Http, project_remote};

#[derive(Clone)]
pub struct Context {
    pub store: Store,
    pub http: Http,
    pub reporter: Arc<dyn Reporter>,
    /// The directory from which relative addresses start.
    pub project: PathBuf,
    ways: Vec<Way>,
    /// The one way to use for these addresses.
    turn: Option<(usize, Vec<Address>)>,
}

#[derive(Clone)]
enum Way {
    Rewrite { from: String, to: Secret },
    Origin,
}

/// One place to ask for an address. It prints without credentials.
#[derive(Clone, Debug)]
pub struct Route {
    /// A URL, git's `user@host:path`, or an absolute path.
    pub url: Secret,
    pub access: Access,
    /// Whether this is the declared address itself and no rewrite of it.
    pub is_origin: bool,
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
        Ok(Self { store, http, reporter, project: project.to_owned(), ways, turn: None })
    }

    pub fn is_offline(&self) -> bool {
        self.http.guard().offline
    }

    /// The same context, fetching nothing that is not under one of these URL prefixes, whether a
    /// declaration, a submodule or a redirect leads there.
    pub fn confined_to(&self, prefixes: Vec<String>) -> Self {
        Self { http: self.http.confined_to(prefixes), ..self.clone() }
    }

    /// The same context for the turn of one rewrite rule, given by its place among the rules, or of
    /// the origin. It reaches `addresses` that way alone, and others, such as submodules, as before.
    pub fn through(&self, rule: Option<usize>, addresses: Vec<Address>) -> Self {
        Self { turn: Some((rule.unwrap_or(self.ways.len() - 1), addresses)), ..self.clone() }
    }

    /// The rewrites of `address` in order, then its origin, as far as the policy and the offline
    /// mode let them be used. If they let none, the error says why.
    pub fn routes(&self, address: &Address, access: &Access) -> Result<Vec<Route>> {
        let origin = self.origin(address, access)?;
        let public = Address::redact(origin.expose());
        let mut routes = Vec::new();
        let mut refusals = Vec::new();
        let turn = self.turn.as_ref().filter(|(_, addresses)| addresses.contains(address));
        for (index, way) in self.ways.iter().enumerate() {
            let (url, role) = match way {
                _ if turn.is_some_and(|&(only, _)| only != index) => continue,
                Way::Origin => (origin.clone(), Role::Origin),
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
                Secret::new(self.project.join(address.as_str()).to_string_lossy())
            }
            AddressKind::BesideRemote => {
                Secret::new(project_remote::resolve(&self.project, address)?)
            }
        })
    }
}

/// What a rule makes of `address`. The rest of the address cannot lead out of `to`, whose login is
/// meant for that place alone.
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
    Secret::new(format!("{}{slash}", files::normalise(base, text).display()))
}

impl Route {
    /// The path, if the route leads to this machine.
    pub fn local_path(&self) -> Option<PathBuf> {
        let text = self.url.expose();
        let Some(path) = text.strip_prefix("file://") else {
            return text.starts_with('/').then(|| text.into());
        };
        // CMake takes what follows `file://` as it stands; curl and git decode it.
        let decoded = || url::Url::parse(text).ok()?.to_file_path().ok();
        let literal = PathBuf::from(path);
        Some(if literal.exists() { literal } else { decoded().unwrap_or(literal) })
    }
}

impl Display for Route {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&Address::redact(self.url.expose()))
    }
}

/// The places that were tried for one thing, and why each failed.
#[derive(Default)]
pub struct Attempts(Vec<(String, Error)>);

impl Attempts {
    pub fn note(&mut self, place: impl Display, error: Error) {
        self.0.push((place.to_string(), error));
    }

    /// Says what was passed over, once a later place has worked.
    pub fn report(&self, reporter: &dyn Reporter) {
        for (place, error) in &self.0 {
            let level = match error.kind() {
                ErrorKind::Offline => continue,
                ErrorKind::Missing => Level::Note,
                _ => Level::Warning,
            };
            let advice =
                if error.kind() == ErrorKind::TooNew { "\n\nhint: upgrade larder" } else { "" };
            reporter.say(level, &format!("passed over {}{advice}", describe(place, error)));
        }
    }

    /// The most telling failure, with every other one listed below it.
    pub fn into_error(mut self) -> Error {
        // Wrong content matters more than an absence, and the origin comes last.
        let telling = self.0.iter().rposition(|(_, error)| {
            matches!(error.kind(), ErrorKind::Mismatch | ErrorKind::Limit | ErrorKind::TooNew)
        });
        let Some(index) = telling.or(self.0.len().checked_sub(1)) else {
            return Error::new(ErrorKind::Missing, "there is nowhere to get it from");
        };
        let (place, mut error) = self.0.remove(index);
        if !error.to_string().contains(&place) {
            error = error.field("from", place);
        }
        self.0
            .iter()
            .fold(error, |error, (place, other)| error.field("tried", describe(place, other)))
    }
}

fn describe(place: &str, error: &Error) -> String {
    let message = error.message();
    let mut text = match message.strip_prefix(place) {
        Some(rest) => format!("{place}: it{rest}"),
        None => format!("{place}: {message}"),
    };
    let details = error.details().iter().flat_map(|detail| detail.lines());
    for line in details.filter(|line| !(line.starts_with("from ") && line.ends_with(place))) {
        text.push_str("\n  ");
        text.push_str(line);
    }
    text
}
