//! Upstream addresses, with credentials taken out as they are parsed.

use std::cmp::Ordering;
use std::fmt;
use std::hash::{Hash, Hasher};
use std::str::FromStr;

use percent_encoding::percent_decode_str;
use serde::{Deserialize, Serialize, Serializer};

use crate::redaction::{self, SecretPart};
use crate::{Error, Result, files};

/// Where a source lives, as declared but without credentials: safe to lock and to print.
///
/// The spelling with credentials travels in [`crate::Access`].
#[derive(Clone, Deserialize)]
#[serde(try_from = "String")]
pub struct Address {
    public: String,
    /// See [`Address::with_retained_secrets`]. It is never compared, printed or serialised.
    retained: Option<Box<str>>,
}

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
        &self.public
    }

    pub fn kind(&self) -> AddressKind {
        let text = self.as_str();
        if files::is_rooted(text) || text.starts_with("file://") {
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
        let url = if self.public.contains("://") {
            url::Url::parse(&self.public)
        } else {
            url::Url::parse(&format!("ssh://{}", self.public.split(':').next()?))
        };
        Some(url.ok()?.host_str()?.to_ascii_lowercase())
    }

    /// The address with the secrets that larder 0.1 left in it, if there are any. Only its own host
    /// may be sent this. It lets an entry of an old lock be fetched without its declaration.
    pub fn with_retained_secrets(&self) -> Option<&str> {
        self.retained.as_deref()
    }

    /// `text` without credentials, if it holds a URL; any other text unchanged.
    ///
    /// A secret may contain spaces, so this can also remove what follows the URL. For a sentence or
    /// a command line, use [`Address::redact_text`].
    pub fn redact(text: &str) -> String {
        redaction::redact(text)
    }

    /// A message or a command line, without the credentials of each URL in it.
    pub fn redact_text(text: &str) -> String {
        redaction::redact_words(text)
    }

    /// What [`Address::redact`] gave in larder 0.1, for digests that must stay the same. The result
    /// may hold secrets, so it must not be printed or stored.
    pub fn redact_as_version_0_1(text: &str) -> String {
        redaction::redact_as_version_0_1(text)
    }

    /// Which secrets the URL in `text` holds.
    pub fn secrets_in(text: &str) -> Vec<SecretPart> {
        redaction::find_secrets(text)
    }
}

/// Whether a `/` or an `@` comes before `://`. Programs disagree on the host of such an address.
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

impl FromStr for Address {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        let public = Self::redact(text);
        let retained = Some(Self::redact_as_version_0_1(text)).filter(|old| *old != public);
        let has_control = retained.as_ref().unwrap_or(&public).chars().any(char::is_control);
        let address = Self { public, retained: retained.map(String::into_boxed_str) };
        let text = address.as_str();
        let first = text.split(['/', '[']).next().unwrap_or_default();
        let problem = if text.is_empty() {
            "it is empty"
        } else if has_control {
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
            && text.split(std::path::is_separator).any(|part| part == "..")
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
        f.write_str(&self.public)
    }
}

impl fmt::Debug for Address {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Address").field(&self.public).finish()
    }
}

impl Serialize for Address {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.serialize_str(&self.public)
    }
}

impl PartialEq for Address {
    fn eq(&self, other: &Self) -> bool {
        self.public == other.public
    }
}

impl Eq for Address {}

impl PartialOrd for Address {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl Ord for Address {
    fn cmp(&self, other: &Self) -> Ordering {
        self.public.cmp(&other.public)
    }
}

impl Hash for Address {
    fn hash<H: Hasher>(&self, state: &mut H) {
        self.public.hash(state);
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
    fn a_retained_secret_is_not_compared_printed_or_serialised() {
        let address: Address = "https://me:a@example.com/a?jwt=hidden&token=b".parse().unwrap();
        assert_eq!(address.with_retained_secrets(), Some("https://example.com/a?jwt=hidden"));
        assert_eq!(address, "https://example.com/a".parse().unwrap());
        let shown = format!("{address} {address:?} {}", serde_json::json!(address));
        assert!(!shown.contains("hidden"), "{shown}");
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
