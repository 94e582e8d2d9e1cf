//! Addresses of the form `conda://CHANNEL/PATH`, which name a channel's file and no host. The
//! settings say where each channel is.

use std::env;
use std::path::PathBuf;

use larder_core::settings::{CONDA_FORGE, CondaProvider};
use larder_core::{Address, Error, ErrorKind, Result, Secret};
use rattler_conda_types::ChannelConfig;

use crate::guard::{self, Role};

/// Where to ask for such an address, in order. `None` for an address of another kind.
///
/// A channel that the settings name is asked for only there. A lock may also name one that they do
/// not. Then any channel may have the file, which its digest will tell.
pub(crate) fn places(
    providers: &[CondaProvider],
    address: &Address,
) -> Option<Result<Vec<(Secret, Role)>>> {
    let rest = address.as_str().strip_prefix("conda://")?;
    let Some((channel, path)) = rest.split_once('/').filter(|_| !guard::climbs(rest)) else {
        return Some(Err(Error::invalid(format_args!("{address} is not a channel's file"))));
    };
    let is_named = providers.iter().any(|provider| provider.channel == channel);
    let mut bases: Vec<Option<&Secret>> = Vec::new();
    for provider in providers {
        if provider.channel == channel || !is_named && provider.url.is_some() {
            bases.push(provider.url.as_ref());
        }
    }
    if !is_named && channel == CONDA_FORGE {
        bases.push(None);
    }
    if bases.is_empty() {
        let message = format!("no [[provider]] says where the conda channel `{channel}` is");
        let hint = format!("add one with kind = \"conda\", channel = \"{channel}\" and its `url`");
        return Some(Err(Error::new(ErrorKind::Missing, message).hint(hint)));
    }
    let place = |base: Option<&Secret>| match base {
        Some(base) => (join(base.expose(), path), Role::Unknown),
        None => (join(&conda_forge(), path), Role::Origin),
    };
    Some(Ok(bases.into_iter().map(place).collect()))
}

/// The URL prefixes that `conda://CHANNEL/` stands for, and none for any other text. Unlike in
/// [`places`], no channel stands in for another.
pub(crate) fn roots(providers: &[CondaProvider], prefix: &str) -> Vec<String> {
    let Some(channel) = prefix.strip_prefix("conda://") else { return Vec::new() };
    let channel = channel.trim_end_matches('/');
    let named = Vec::from_iter(providers.iter().filter(|it| it.channel == channel).cloned());
    let address = format!("conda://{channel}/").parse().ok();
    let found = address.and_then(|address| places(&named, &address)?.ok()).unwrap_or_default();
    let without_query =
        |url: &Secret| Address::redact(url.expose().split('?').next().unwrap_or_default());
    found.iter().map(|(url, _)| without_query(url)).collect()
}

fn conda_forge() -> String {
    if let Some(url) = env::var("LARDER_CONDA_FORGE").ok().filter(|url| !url.is_empty()) {
        return url;
    }
    let alias = ChannelConfig::default_with_root_dir(PathBuf::new()).channel_alias;
    format!("{}/{CONDA_FORGE}", alias.as_str().trim_end_matches('/'))
}

/// A query, such as a shared-access signature, goes after the file's path.
fn join(base: &str, path: &str) -> Secret {
    let (start, query) = base.split_at(base.find('?').unwrap_or(base.len()));
    Secret::new(format!("{}/{path}{query}", start.trim_end_matches('/')))
}
