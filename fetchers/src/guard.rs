//! Decides, before any connection, whether a host may be contacted.

use std::env;
use std::fmt;

use larder_core::settings::{CondaProvider, Permission, Policy, ProviderSettings, Scope};
use larder_core::{Address, Error, ErrorKind, Result, Settings, files};
use url::Url;

use crate::forge_storage;

/// A host, with the port where the address or its scheme gives one.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Endpoint {
    pub host: String,
    pub port: Option<u16>,
}

impl Endpoint {
    /// The endpoint of a URL or of git's `user@host:path`; `None` for a path on this machine.
    pub fn of(address: &str) -> Option<Self> {
        if let Some((scheme, rest)) = address.split_once("://") {
            let url = Url::parse(address).ok().filter(|_| !is_ambiguous(scheme, rest))?;
            return Self::of_url(&url);
        }
        let (login, _) = address
            .split_once(':')
            .filter(|(login, _)| !login.contains('/') && !files::is_rooted(address))?;
        let host = login.rsplit('@').next()?;
        Some(Self { host: host.to_ascii_lowercase(), port: None })
    }

    pub fn of_url(url: &Url) -> Option<Self> {
        let host = url.host_str().filter(|_| url.scheme() != "file")?;
        Some(Self { host: host.to_ascii_lowercase(), port: url.port_or_known_default() })
    }
}

/// Whether programs disagree on where a URL's login ends, so that one of them would contact
/// another host than the one that was checked.
fn is_ambiguous(scheme: &str, rest: &str) -> bool {
    let login =
        rest.split('/').next().and_then(|start| start.rsplit_once('@')).unwrap_or_default().0;
    let is_read_by_curl =
        ["http", "https", "ftp", "ftps"].iter().any(|web| web.eq_ignore_ascii_case(scheme));
    let marks: &[&str] =
        if is_read_by_curl { &["\\"] } else { &["\\", "?", "#", "[", "%2f", "%2F", "%5b", "%5B"] };
    marks.iter().any(|mark| login.contains(mark))
}

impl fmt::Display for Endpoint {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.port {
            None | Some(80 | 443) => f.write_str(&self.host),
            Some(port) => write!(f, "{}:{port}", self.host),
        }
    }
}

/// Why a host is being contacted, which matters where the origin is denied.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Role {
    /// A declaration or the lock names it.
    Origin,
    /// The user named it, as a mirror to push to or a database to ask.
    Service,
    /// A provider's host, or the target of a redirect.
    Unknown,
}

#[derive(Clone, Debug)]
pub(crate) struct Guard {
    pub offline: bool,
    /// The only URL prefixes that may be fetched, for a server that pulls through.
    pub confinement: Option<Vec<String>>,
    policy: Policy,
    providers: Vec<Endpoint>,
}

impl Guard {
    pub fn new(settings: &Settings, offline: bool) -> Self {
        let policy = settings.policy.clone();
        // Otherwise a project could reach any upstream host by calling it a provider.
        let counts = |scope| scope != Scope::Project || policy.imposed_lists.is_none();
        let entries = settings.providers.iter().filter(|entry| counts(entry.scope));
        let providers = entries
            .filter_map(|entry| match &entry.settings {
                ProviderSettings::Mirror { url }
                | ProviderSettings::ByHash { url }
                | ProviderSettings::Registry { url }
                | ProviderSettings::Rewrite { to: url, .. } => Endpoint::of(url.expose()),
                ProviderSettings::Command { .. } => None,
            })
            .chain(env::var("LARDER_MIRROR").ok().and_then(|url| Endpoint::of(&url)))
            .collect();
        Self { offline, confinement: None, policy, providers }
    }

    /// The same guard, also taking the hosts of these channels for providers.
    pub fn with_channels(mut self, channels: &[CondaProvider]) -> Self {
        let counts = |scope| scope != Scope::Project || self.policy.imposed_lists.is_none();
        let urls = channels.iter().filter(|it| counts(it.scope)).filter_map(|it| it.url.as_ref());
        self.providers.extend(urls.filter_map(|url| Endpoint::of(url.expose())));
        self
    }

    pub fn is_provider(&self, endpoint: &Endpoint) -> bool {
        self.providers.contains(endpoint)
    }

    /// Whether any host is forbidden. If so, another program may not pick hosts on its own.
    pub fn restricts_hosts(&self) -> bool {
        self.offline
            || self.confinement.is_some()
            || self.policy.origin == Permission::Deny
            || !self.policy.allowed_hosts.is_empty()
    }

    /// Checks a URL or a local path.
    pub fn check(&self, address: &str, role: Role) -> Result<()> {
        if let Some(prefixes) = &self.confinement
            && !prefixes.iter().any(|prefix| lies_under(address, prefix))
        {
            let message = format!("{} is not under any upstream prefix", Address::redact(address));
            return Err(Error::new(ErrorKind::Denied, message));
        }
        match Endpoint::of(address) {
            Some(endpoint) => self.check_endpoint(&endpoint, role),
            None if files::is_rooted(address) || address.starts_with("file://") => Ok(()),
            None => {
                Err(Error::invalid(format_args!("{:?} is not a URL", Address::redact(address))))
            }
        }
    }

    /// Checks where a redirect leads. An upstream prefix also covers its forge's own storage.
    pub fn check_redirect(&self, from: &Url, to: &Url, role: Role) -> Result<()> {
        match Endpoint::of_url(to) {
            Some(storage) if forge_storage::leads_to_own_storage(from, to) => {
                self.check_endpoint(&storage, role)
            }
            _ => self.check(to.as_str(), role),
        }
    }

    pub fn check_endpoint(&self, endpoint: &Endpoint, role: Role) -> Result<()> {
        let Endpoint { host, port } = endpoint;
        let is_internal = || self.is_provider(endpoint) || self.policy.vouches_for(host, *port);
        let forbidden = |rule: &str| {
            Error::new(ErrorKind::Denied, format_args!("the policy forbids {endpoint}: {rule}"))
        };
        if self.offline {
            Err(Error::new(
                ErrorKind::Offline,
                format_args!("{endpoint} cannot be reached while offline"),
            )
            .hint("run `larder fetch` with the network first"))
        } else if !self.policy.allows_host(host, *port) {
            Err(forbidden("it is not in `allowed-hosts`"))
        } else if self.policy.origin == Permission::Deny
            && (role == Role::Origin || role == Role::Unknown && !is_internal())
        {
            Err(forbidden("`origin` is \"deny\"").hint(
                "put the source on a mirror with `larder push`, or add a provider that has it",
            ))
        } else {
            Ok(())
        }
    }
}

/// Whether `address` continues `prefix` at a boundary between names, and cannot climb out of it.
fn lies_under(address: &str, prefix: &str) -> bool {
    let canonical =
        |text: &str| Address::redact(Url::parse(text).as_ref().map_or(text, Url::as_str));
    let (address, prefix) = (canonical(address), canonical(prefix));
    address.strip_prefix(&prefix).is_some_and(|rest| {
        let at_boundary =
            prefix.ends_with(['/', ':']) || rest.is_empty() || rest.starts_with(['/', '?']);
        at_boundary && !climbs(rest)
    })
}

/// Whether the end of a URL has a `..` segment, in any spelling that some server accepts.
pub(crate) fn climbs(end: &str) -> bool {
    let path = end.split('?').next().unwrap_or_default();
    let path = percent_encoding::percent_decode_str(path).decode_utf8_lossy();
    path.split(['/', '\\', ';']).any(|name| name == "..")
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_url_whose_host_depends_on_the_reader_has_none() {
        for address in [
            "https://example.com\\@example.org/a",
            "ssh://example.com?@example.org/a",
            "ssh://example.org%2F@example.com/a",
            "git://[example.org]@example.com/a",
        ] {
            assert_eq!(Endpoint::of(address), None, "{address}");
        }
        let usual = Endpoint::of("https://me:a%2Fb@example.com/a@b").unwrap();
        assert_eq!(usual.to_string(), "example.com");
    }

    #[test]
    fn a_prefix_covers_only_what_lies_below_it() {
        for (address, expected) in [
            ("https://example.com/org/a.zip", true),
            ("https://me:secret@EXAMPLE.com:443/org/a.zip", true),
            ("https://example.com/organ/a.zip", false),
            ("https://example.com/org/../other/a.zip", false),
            ("https://example.com/org/%2e%2e/other/a.zip", false),
            ("https://example.com/org/..%2fother/a.zip", false),
            ("http://example.com/org/a.zip", false),
            ("https://example.org\\@example.com/org/a.zip", false),
            ("/org/a.zip", false),
        ] {
            assert_eq!(lies_under(address, "https://example.com/org"), expected, "{address}");
        }
        for address in ["https://example.com.example.org/", "https://example.com@example.org/"] {
            assert!(!lies_under(address, "https://example.com"), "{address}");
        }
    }
}
