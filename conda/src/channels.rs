//! The channels that the settings name, in order. A package belongs to the first that has it.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::{Arc, Mutex, PoisonError};

use larder_core::settings::{CONDA_FORGE, CondaSettings, Extended};
use larder_core::{Address, Error, ErrorKind, Reporter, Result, Settings};
use larder_fetchers::Context;
use rattler_conda_types::RepoDataRecord;

use crate::index::Index;
use crate::parallel;
use crate::platform::host_platform;

pub struct Channels {
    cx: Context,
    /// Each channel's name, with the addresses of its providers.
    channels: Vec<(String, Vec<String>)>,
    pub(crate) settings: CondaSettings,
    /// The indexes that have been read, by their directory, with one for each channel.
    indexes: Mutex<BTreeMap<String, Arc<[Index]>>>,
}

/// One version of a package.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Release {
    pub version: String,
    pub license: Option<String>,
    pub channel: String,
}

/// What the channels have for one platform.
pub(crate) struct Catalogue<'a> {
    channels: &'a Channels,
    own: Arc<[Index]>,
    noarch: Arc<[Index]>,
}

impl Channels {
    /// Contacts nothing. Each index is read once, when it is first needed.
    pub fn new(cx: &Context, settings: &Settings) -> Result<Self> {
        let extended = Extended::of(settings)?;
        let mut channels: Vec<(String, Vec<String>)> = Vec::new();
        for provider in extended.conda_providers {
            let place = provider.url.map(|url| Address::redact(url.expose()));
            match channels.iter_mut().find(|(name, _)| *name == provider.channel) {
                Some((_, places)) => places.extend(place),
                None => channels.push((provider.channel, Vec::from_iter(place))),
            }
        }
        if channels.is_empty() {
            channels.push((CONDA_FORGE.to_owned(), Vec::new()));
        }
        Ok(Self { cx: cx.clone(), channels, settings: extended.conda, indexes: Mutex::default() })
    }

    /// The channels' names, in order.
    pub fn names(&self) -> Vec<&str> {
        self.channels.iter().map(|(name, _)| name.as_str()).collect()
    }

    /// The versions of a package for this machine's platform, the oldest first.
    pub fn releases(&self, package: &str) -> Result<Vec<Release>> {
        let records = self.catalogue(host_platform())?.records(&package.to_ascii_lowercase())?;
        let by_version =
            BTreeMap::from_iter(records.iter().map(|it| (&it.package_record.version, it)));
        let release = |record: &RepoDataRecord| Release {
            version: record.package_record.version.to_string(),
            license: record.package_record.license.clone(),
            channel: record.channel.clone().unwrap_or_default(),
        };
        Ok(by_version.into_values().map(release).collect())
    }

    /// The packages for this machine's platform that have `text` in their names, in order.
    pub fn search(&self, text: &str) -> Result<Vec<String>> {
        let (catalogue, text) = (self.catalogue(host_platform())?, text.to_ascii_lowercase());
        let matching = catalogue.names().into_iter().filter(|name| name.contains(&text));
        Ok(matching.map(str::to_owned).collect())
    }

    pub(crate) fn reporter(&self) -> &dyn Reporter {
        &*self.cx.reporter
    }

    pub(crate) fn catalogue(&self, platform: &str) -> Result<Catalogue<'_>> {
        let mut indexes = self.indexes.lock().unwrap_or_else(PoisonError::into_inner);
        let mut lacking = vec![platform, "noarch"];
        lacking.retain(|subdir| !indexes.contains_key(*subdir));
        let loaded = parallel::map(&lacking, lacking.len(), |subdir| self.load(subdir))?;
        indexes.extend(lacking.into_iter().map(str::to_owned).zip(loaded));
        let (own, noarch) = (indexes[platform].clone(), indexes["noarch"].clone());
        for (index, (name, places)) in self.channels.iter().enumerate() {
            if own[index].is_absent() && noarch[index].is_absent() {
                let message = format!("the channel `{name}` has no index for {platform} or noarch");
                let error = places
                    .iter()
                    .fold(Error::new(ErrorKind::Missing, message), Error::fetched_from);
                return Err(
                    error.hint("its `url` must be the directory above noarch/repodata.json")
                );
            }
        }
        Ok(Catalogue { channels: self, own, noarch })
    }

    fn load(&self, subdir: &str) -> Result<Arc<[Index]>> {
        let load = |(name, places): &(String, Vec<String>)| {
            Index::load(&self.cx, name, subdir, places)
                .map_err(|error| error.context(format_args!("cannot read the channel `{name}`")))
        };
        self.channels.iter().map(load).collect()
    }
}

impl Catalogue<'_> {
    pub fn names(&self) -> BTreeSet<&str> {
        self.own.iter().chain(&*self.noarch).flat_map(Index::names).collect()
    }

    pub fn records(&self, package: &str) -> Result<Vec<RepoDataRecord>> {
        let cx = &self.channels.cx;
        for ((own, noarch), (name, _)) in
            self.own.iter().zip(&*self.noarch).zip(&self.channels.channels)
        {
            let blame = |error: Error| {
                error.context(format_args!("cannot look up `{package}` in `{name}`"))
            };
            let mut records = own.records(cx, package).map_err(blame)?;
            records.extend(noarch.records(cx, package).map_err(blame)?);
            if !records.is_empty() {
                return Ok(records);
            }
        }
        Ok(Vec::new())
    }
}
