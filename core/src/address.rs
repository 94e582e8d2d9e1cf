//! Upstream addresses, with credentials taken out as they are parsed.

use std::fmt;
use std::str::FromStr;

use percent_encoding::percent_decode_str;
use serde::{Deserialize, Serialize};

use crate::{Error, Result};

/// Query parameters that carry a credential or a short-lived signature.
const SECRET_PARAMETERS: [&str; 16] = [
    "access_token",
    "api_key",
    "apikey",
    "auth",
    "auth_token",
    "awsaccesskeyid",
    "job_token",
    "password",
    "private_token",
    "secret",
    "sig",
    "signature",
    "token",
    "x-amz-*",
    "x-goog-*",
    "key-pair-id",
];

/// Where a source lives, as declared but without credentials: safe to lock and to print.
///
/// The spelling with credentials travels in [`crate::Access`].
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
#[serde(try_from = "String")]
pub struct Address(String);

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum AddressKind {
    /// `scheme://host/path`, or git's `user@host:path`.
    Remote,
    /// `../name.git` or `./name`: a repository beside the project's own git remote.
    BesideRemote,
    /// A path below the project's top directory.
    InProject,
    /// An absolute path or a `file://` URL. A lock never holds one, but a rewrite may lead to one.
    Local,
}

impl Address {
    pub fn as_str(&self) -> &str {
        &self.0
    }

    pub fn kind(&self) -> AddressKind {
        let text = self.as_str();
        if text.starts_with('/') || text.starts_with("file://") {
            AddressKind::Local
        } else if text.starts_with("../") || text.starts_with("./") {
            AddressKind::BesideRemote
        } else if text.split('/').next().is_some_and(|first| first.contains(':')) {
            AddressKind::Remote
        } else {
            AddressKind::InProject
        }
    }

    /// The host in lower case, without user or port.
    pub fn host(&self) -> Option<String> {
        if self.kind() != AddressKind::Remote {
            return None;
        }
        let url = match self.0.contains("://") {
            true => url::Url::parse(&self.0),
            false => url::Url::parse(&format!("ssh://{}", self.0.split(':').next()?)),
        };
        Some(url.ok()?.host_str()?.to_ascii_lowercase())
    }

    /// `text` without credentials, if it is a URL; any other text unchanged.
    pub fn redact(text: &str) -> String {
        let Some((scheme, rest)) = text.split_once("://") else {
            return text.to_owned();
        };
        let (authority, path) = rest.split_at(authority_length(rest));
        let authority = match authority.rsplit_once('@') {
            // Over ssh the user selects an account and is no secret. Elsewhere it is often a token.
            Some((login, host)) if scheme.ends_with("ssh") => {
                format!("{}@{host}", login.split(':').next().unwrap_or_default())
            }
            Some((_, host)) => host.to_owned(),
            None => authority.to_owned(),
        };
        format!("{scheme}://{authority}{}", without_secret_parameters(path))
    }
}

/// Where the host ends in what follows `://`. A password with a bare `/`, `?` or `#` makes a URL
/// that no client can use, but it must not be printed in the error that says so.
fn authority_length(rest: &str) -> usize {
    let end_after =
        |start: usize| rest[start..].find(['/', '?', '#']).map_or(rest.len(), |end| start + end);
    let mut end = end_after(0);
    loop {
        let host = rest[..end].rsplit('@').next().unwrap_or_default();
        let port = host.rsplit_once(':').filter(|_| !host.starts_with('[')).unwrap_or_default().1;
        match rest[end..].find('@') {
            Some(at) if !port.bytes().all(|byte| byte.is_ascii_digit()) => {
                end = end_after(end + at)
            }
            _ => return end,
        }
    }
}

/// Programs disagree on the host of such an address.
fn has_odd_scheme(text: &str) -> bool {
    text.split_once("://").is_some_and(|(scheme, _)| scheme.contains(['/', '@']))
}

/// Whether ssh would be handed a user or a host that starts with `-`, once git has decoded it.
fn has_option_for_host(text: &str) -> bool {
    let authority = match text.split_once("://") {
        Some((_, rest)) => rest,
        None => text.split_once(':').unwrap_or_default().0,
    };
    let authority = percent_decode_str(authority).decode_utf8_lossy();
    let mut parts = authority.split('/').next().unwrap_or_default().split('@');
    parts.any(|part| part.trim_start_matches('[').starts_with('-'))
}

fn without_secret_parameters(path: &str) -> String {
    let Some((path, query)) = path.split_once('?') else {
        return path.to_owned();
    };
    let is_secret = |pair: &str| {
        let key = pair.split('=').next().unwrap_or_default().to_ascii_lowercase();
        SECRET_PARAMETERS.iter().any(|secret| match secret.strip_suffix('*') {
            Some(prefix) => key.starts_with(prefix),
            None => key == *secret,
        })
    };
    let kept: Vec<&str> = query.split('&').filter(|pair| !is_secret(pair)).collect();
    if kept.is_empty() { path.to_owned() } else { format!("{path}?{}", kept.join("&")) }
}

impl FromStr for Address {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        let address = Self(Self::redact(text));
        let text = address.as_str();
        let first = text.split(['/', '[']).next().unwrap_or_default();
        let problem = if text.is_empty() {
            "it is empty"
        } else if text.chars().any(char::is_control) {
            "it holds a control character"
        } else if address.kind() == AddressKind::Remote && has_odd_scheme(text) {
            "what comes before `://` is no scheme"
        } else if text.starts_with('-')
            || has_option_for_host(text)
            || address.host().is_some_and(|host| host.starts_with('-'))
        {
            "a program would read it as an option"
        } else if first.contains("::") {
            "git would run it as a transport command"
        } else if address.kind() == AddressKind::InProject
            && text.split('/').any(|part| part == "..")
        {
            "it leaves the project"
        } else {
            return Ok(address);
        };
        Err(Error::invalid(format_args!("{text:?} is not an address: {problem}")))
    }
}

impl TryFrom<String> for Address {
    type Error = Error;

    fn try_from(text: String) -> Result<Self> {
        text.parse()
    }
}

impl fmt::Display for Address {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.0)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn credentials_are_dropped() {
        for (declared, locked) in [
            ("https://me:p@ss@example.com/a.git", "https://example.com/a.git"),
            ("https://token@example.com/a@1.zip", "https://example.com/a@1.zip"),
            ("https://example.com/a?ref=v1&private_token=x", "https://example.com/a?ref=v1"),
            ("https://example.com/a?X-Amz-Signature=x", "https://example.com/a"),
            ("https://me:a/b#c@example.com/a.git", "https://example.com/a.git"),
            ("https://example.com:8443/a@1.zip", "https://example.com:8443/a@1.zip"),
            ("ssh://git:x@example.com/a", "ssh://git@example.com/a"),
            ("git@example.com:a/b.git", "git@example.com:a/b.git"),
        ] {
            let address: Address = declared.parse().unwrap();
            assert_eq!(address.as_str(), locked);
            assert_eq!(address.host().as_deref(), Some("example.com"));
        }
    }

    #[test]
    fn options_and_transport_commands_are_refused() {
        for text in [
            "--upload-pack=x",
            "ext::sh -c x",
            "ssh://-oProxy/x",
            "ssh://%2Do@h/x",
            "me@[-o]:x",
            "https:///-o/x",
            "https:/-/a://example.com",
            "https:/example.org/a://example.com",
            "a/../../b",
            "a\nb",
            "",
        ] {
            assert!(text.parse::<Address>().is_err(), "{text}");
        }
    }
}
