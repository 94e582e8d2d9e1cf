//! What the settings let a build reach without a pin.

use std::fmt;
use std::net::IpAddr;

use larder_core::settings::host_matches;
use larder_core::{Error, Result, Settings};
use url::Url;

/// A host, in lower case and without brackets, and a port.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Endpoint {
    pub host: String,
    pub port: u16,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Exemption {
    /// By `[gateway] pass-through`, while there is a network.
    PassThrough,
    /// By `[sandbox] allow`, even offline.
    Allowed,
}

pub(crate) struct Exemptions {
    /// Host patterns, each for one port or for all.
    hosts: Vec<(String, Option<u16>)>,
    prefixes: Vec<String>,
    pub allowed: Vec<Endpoint>,
}

impl Exemptions {
    pub(super) fn new(settings: &Settings) -> Result<Self> {
        let mut exemptions = Self { hosts: Vec::new(), prefixes: Vec::new(), allowed: Vec::new() };
        for text in &settings.gateway.pass_through {
            match (split(text), Url::parse(text)) {
                (Some(host), _) => exemptions.hosts.push(host),
                (_, Ok(url)) if matches!(url.scheme(), "http" | "https") => {
                    exemptions.prefixes.push(url.into());
                }
                _ => {
                    let forms = "example.com, *.example.com:8443 or https://example.com/path/";
                    return Err(malformed("`pass-through` under [gateway]", text, forms));
                }
            }
        }
        for text in &settings.sandbox.allow {
            let Some((host, Some(port))) = split(text).filter(|(host, _)| !host.contains('*'))
            else {
                let forms = "cache.example.com:6379 or 127.0.0.1:4226";
                return Err(malformed("`allow` under [sandbox]", text, forms));
            };
            exemptions.allowed.push(Endpoint { host, port });
        }
        Ok(exemptions)
    }

    pub(super) fn of_endpoint(&self, endpoint: &Endpoint) -> Option<Exemption> {
        if self.allowed.contains(endpoint) {
            return Some(Exemption::Allowed);
        }
        let covers = |(pattern, port): &(String, Option<u16>)| {
            host_matches(pattern, &endpoint.host) && port.is_none_or(|port| port == endpoint.port)
        };
        self.hosts.iter().any(covers).then_some(Exemption::PassThrough)
    }

    pub(super) fn of_url(&self, endpoint: &Endpoint, url: &Url) -> Option<Exemption> {
        let is_below = self.prefixes.iter().any(|prefix| url.as_str().starts_with(prefix));
        self.of_endpoint(endpoint).or(is_below.then_some(Exemption::PassThrough))
    }

    pub fn covers(&self, endpoint: &Endpoint) -> bool {
        self.of_endpoint(endpoint).is_some()
    }

    /// The hosts on loopback that are passed through on every port.
    pub fn loopback_hosts(&self) -> Vec<&str> {
        let is_loopback = |host: &&str| {
            *host == "localhost" || host.parse().is_ok_and(|ip: IpAddr| ip.is_loopback())
        };
        let whole = self.hosts.iter().filter(|(_, port)| port.is_none());
        whole.map(|(host, _)| host.as_str()).filter(is_loopback).collect()
    }
}

/// `host`, `host:port` or `[address]:port`.
fn split(text: &str) -> Option<(String, Option<u16>)> {
    let (host, port) = match text.rsplit_once(':') {
        Some((host, port)) if !text.ends_with(']') => (host, Some(port.parse().ok()?)),
        _ => (text, None),
    };
    let name = host.strip_prefix("*.").unwrap_or(host);
    let is_host = !name.contains(['*', ',']) && url::Host::parse(name).is_ok();
    is_host.then(|| (host.trim_matches(['[', ']']).to_ascii_lowercase(), port))
}

fn malformed(setting: &str, text: &str, forms: &str) -> Error {
    Error::invalid(format_args!("{setting} cannot take {:?}", larder_core::Address::redact(text)))
        .hint(format_args!("write it like {forms}"))
}

/// The setting that would let these hosts or URLs through.
pub(crate) fn pass_through_hint(entries: impl IntoIterator<Item: fmt::Display>) -> String {
    let quoted: Vec<String> = entries.into_iter().map(|entry| format!("\"{entry}\"")).collect();
    format!("set `pass-through = [{}]` under [gateway] in larder.toml", quoted.join(", "))
}

impl Endpoint {
    pub fn new(host: &str, port: u16) -> Self {
        Self { host: host.trim_matches(['[', ']']).to_ascii_lowercase(), port }
    }

    pub fn of(url: &Url) -> Option<Self> {
        Some(Self::new(url.host_str()?, url.port_or_known_default()?))
    }

    /// The host as a URL spells it.
    fn bracketed(&self) -> String {
        if self.host.contains(':') { format!("[{}]", self.host) } else { self.host.clone() }
    }

    pub(super) fn authority(&self) -> String {
        format!("{}:{}", self.bracketed(), self.port)
    }
}

impl fmt::Display for Endpoint {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let is_usual = matches!(self.port, 22 | 80 | 443);
        f.write_str(&if is_usual { self.bracketed() } else { self.authority() })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn passing(entry: &str) -> Result<Exemptions> {
        let mut settings = Settings::default();
        settings.gateway.pass_through.push(entry.into());
        Exemptions::new(&settings)
    }

    #[test]
    fn an_entry_covers_only_what_it_names() {
        for (entry, url, expected) in [
            ("Example.com", "https://example.com:8443/a", true),
            ("example.com", "https://a.example.com/", false),
            ("*.example.com", "http://a.example.com/", true),
            ("*.example.com", "http://badexample.com/", false),
            ("example.com:443", "https://example.com/", true),
            ("example.com:443", "http://example.com/", false),
            ("[::1]:8080", "http://[::1]:8080/", true),
            ("[::1]", "http://[::1]:8080/", true),
            ("https://example.com", "https://example.com.example.org/", false),
            ("https://example.com/a/", "https://example.com:443/a/b", true),
            ("https://example.com/a/", "https://example.com/a/../b", false),
        ] {
            let url: Url = url.parse().unwrap();
            let found = passing(entry).unwrap().of_url(&Endpoint::of(&url).unwrap(), &url);
            assert_eq!(found.is_some(), expected, "{entry} and {url}");
        }
    }

    #[test]
    fn entries_that_could_never_match_are_refused() {
        for entry in ["", "*", "example.com/a", "example.com:http", "a.com,b.com", "ssh://a", "a b"]
        {
            assert!(passing(entry).is_err(), "{entry}");
        }
    }
}
