//! `[[provider]]` with `kind = "conda"`, and `[conda]`: the channels, and what to solve for.

use std::path::Path;

use serde::Deserialize;

use super::scope::Scope;
use crate::{Address, Error, Result, Secret, files};

/// The channel of a project whose settings name none.
pub const CONDA_FORGE: &str = "conda-forge";
/// The name of a channel whose URL gives none.
const UNNAMED: &str = "default";

/// A place that serves a conda channel.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct CondaProvider {
    /// What the lock calls the channel.
    pub channel: String,
    /// A URL or an absolute path. `None` is for conda-forge at its own address.
    pub url: Option<Secret>,
    pub scope: Scope,
}

#[derive(Clone, Debug, Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
#[non_exhaustive]
pub struct CondaSettings {
    /// The platforms that the lock has a solution for, beside this machine's.
    pub platforms: Option<Vec<String>>,
    /// The oldest glibc on which the packages must run.
    pub glibc: Option<String>,
}

/// Whether a text can be the name of a channel, a platform, a package or a package's file. Such a
/// name is one component of a path or a URL, and needs no escape there.
pub fn is_conda_word(text: &str) -> bool {
    let is_allowed = |byte: u8| byte.is_ascii_alphanumeric() || b"-_.+!".contains(&byte);
    !text.is_empty() && !text.starts_with(['.', '-']) && text.bytes().all(is_allowed)
}

impl CondaProvider {
    /// `base` is the directory from which a relative path starts.
    pub(super) fn new(
        url: Option<Secret>,
        channel: Option<String>,
        scope: Scope,
        base: &Path,
    ) -> Result<Self> {
        let url = url.map(|url| settle_url(&url, base)).transpose()?;
        let channel = match (channel, &url) {
            (Some(channel), _) => channel,
            (None, Some(url)) => name_in_url(url),
            (None, None) => CONDA_FORGE.to_owned(),
        };
        if !is_conda_word(&channel) {
            return Err(Error::invalid(format_args!("{channel:?} is not a channel's name"))
                .hint("use letters, digits, `-`, `_` and `.`"));
        }
        if url.is_none() && channel != CONDA_FORGE {
            return Err(Error::invalid(format_args!("the channel `{channel}` needs a `url`")));
        }
        Ok(Self { channel, url, scope })
    }
}

fn settle_url(url: &Secret, base: &Path) -> Result<Secret> {
    let text = url.expose();
    match text.split_once("://") {
        // Some channels take a token in the path, where it would show wherever the address does.
        Some(("http" | "https", rest)) if rest.split('/').nth(1) == Some("t") => {
            Err(Error::invalid("a channel's `url` cannot have a token in its path")
                .hint("take `/t/…` out, and give the token under [host] in the user's settings"))
        }
        Some(("http" | "https" | "file", _)) => Ok(url.clone()),
        None => Ok(Secret::new(files::spell(files::normalise(base, text)))),
        Some(_) => Err(Error::invalid(format_args!(
            "{} is not a channel's address",
            Address::redact(text)
        ))
        .hint("give an http or https URL, or a directory")),
    }
}

/// The last segment of the path, and so never the host.
fn name_in_url(url: &Secret) -> String {
    let address = url.expose().split('?').next().unwrap_or_default();
    let place = address.split_once("://").map_or(address, |(_, place)| place);
    let last = place.trim_end_matches('/').rsplit_once('/').map(|(_, last)| last);
    last.filter(|last| is_conda_word(last)).unwrap_or(UNNAMED).to_owned()
}

impl CondaSettings {
    pub(super) fn check(&self, scope: Scope) -> Result<()> {
        if scope != Scope::Project && (self.platforms.is_some() || self.glibc.is_some()) {
            return Err(Error::invalid("[conda] decides what the lock holds")
                .hint("move it to the project's larder.toml"));
        }
        let is_version = |text: &str| text.split('.').all(|part| part.parse::<u32>().is_ok());
        match self.glibc.as_deref().filter(|text| !is_version(text)) {
            Some(text) => Err(Error::invalid(format_args!(
                "{text:?} is not a version of glibc, such as \"2.28\""
            ))),
            None => Ok(()),
        }
    }
}

#[test]
fn a_channel_is_named_after_the_end_of_its_url_and_never_its_host() {
    for (url, name) in [
        ("https://conda.example.com/internal", "internal"),
        ("https://user:secret@example.com/mirrors/conda-forge/?sig=a/b", "conda-forge"),
        ("https://conda.example.com", UNNAMED),
        ("http://127.0.0.1:8080/", UNNAMED),
        ("/srv/channels/ours", "ours"),
        ("file:///srv/our channel", UNNAMED),
    ] {
        assert_eq!(name_in_url(&Secret::new(url)), name, "{url}");
    }
}
