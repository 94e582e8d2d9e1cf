//! Registries on other machines. What each last answered is cached in the store, for use offline.

use std::collections::BTreeMap;
use std::io::Read;
use std::sync::OnceLock;

use larder_core::settings::{Limits, ProviderEntry, ProviderSettings};
use larder_core::tree::Entry;
use larder_core::{
    Access, Address, ErrorKind, GitSource, IoContext, Level, Result, Secret, Settings, Submodules,
    text,
};
use larder_fetchers::{Context, Request, git};
use larder_registry_index::entry_name;
use serde::Serialize;
use serde::de::DeserializeOwned;

pub(super) struct WebRegistry {
    cx: Context,
    base: Secret,
}

pub(super) struct GitRegistry {
    cx: Context,
    source: GitSource,
    /// The text of each entry, by its path.
    files: OnceLock<Result<BTreeMap<String, String>>>,
}

impl WebRegistry {
    pub fn new(cx: &Context, base: &Secret) -> Self {
        Self { cx: cx.clone(), base: base.clone() }
    }

    pub fn read(&self, file: &str) -> Result<Option<String>> {
        // A query, such as a shared-access signature, goes after the file's path.
        let base = self.base.expose();
        let (start, query) = base.split_at(base.find('?').unwrap_or(base.len()));
        let url = format!("{}/{file}{query}", start.trim_end_matches('/'));
        fetch_or_cached(&self.cx, "registry", &Address::redact(base), file, || {
            match self.cx.http.download(Request::get(&url))?.checked() {
                Err(error) if error.kind() == ErrorKind::Missing => Ok(None),
                response => {
                    let bytes = response?.bytes(self.cx.store.limits().document_size)?;
                    text::decode(Address::redact(&url), &bytes).map(Some)
                }
            }
        })
    }
}

impl GitRegistry {
    pub fn new(
        cx: &Context,
        settings: &Settings,
        entry: &ProviderEntry,
        address: &str,
        reference: &str,
    ) -> Result<Self> {
        let mut source = GitSource::new(address.parse()?, Some(reference.to_owned()));
        source.submodules = Submodules::Only(Vec::new());
        // A rewrite to its own address makes the policy treat it as a provider, not as an origin.
        let (from, to) = (source.url.to_string(), Secret::new(address));
        let rule =
            ProviderEntry { settings: ProviderSettings::Rewrite { from, to }, ..entry.clone() };
        let mut settings = settings.clone();
        settings.providers.insert(0, rule);
        let (store, reporter) = (cx.store.clone(), cx.reporter.clone());
        let cx = Context::new(store, &settings, &cx.project, cx.is_offline(), reporter)?;
        Ok(Self {
            cx: cx.through(Some(0), vec![source.url.clone()]),
            source,
            files: OnceLock::new(),
        })
    }

    pub fn files(&self) -> Result<&BTreeMap<String, String>> {
        let reference = self.source.reference.as_deref().unwrap_or_default();
        let load = || {
            fetch_or_cached(&self.cx, "registry", self.source.url.as_str(), reference, || {
                self.fetch()
            })
        };
        self.files.get_or_init(load).as_ref().map_err(Clone::clone)
    }

    fn fetch(&self) -> Result<BTreeMap<String, String>> {
        let pin = git::pin(&self.cx, &"registry".parse()?, &self.source, &Access::default())?;
        let limit = self.cx.store.limits().document_size;
        let mut files = BTreeMap::new();
        self.cx.store.read_tree(&pin.tree, |path, entry| {
            let path = String::from_utf8_lossy(path);
            if let (Entry::File { size, contents, .. }, Some(_)) = (entry, entry_name(&path)) {
                if size > limit {
                    return Err(Limits::passed(
                        "document-size",
                        format_args!("{path} is too large"),
                    ));
                }
                let mut bytes = Vec::new();
                contents.take(size).read_to_end(&mut bytes).doing("read an entry")?;
                files.insert(path.to_string(), text::decode(&path, &bytes)?);
            }
            Ok(())
        })?;
        Ok(files)
    }
}

/// Calls `fetch`, and falls back on its last result if the registry cannot be reached. Missing files
/// are cached too, so that a name belongs to the same registry offline.
pub(super) fn fetch_or_cached<T: Serialize + DeserializeOwned>(
    cx: &Context,
    kind: &str,
    registry: &str,
    part: &str,
    fetch: impl FnOnce() -> Result<T>,
) -> Result<T> {
    let key = ("registry 1", registry, part);
    match fetch() {
        Ok(fresh) => {
            cx.store.remember(&key, &fresh);
            Ok(fresh)
        }
        Err(error) if matches!(error.kind(), ErrorKind::Offline | ErrorKind::Network) => {
            let Some(cached) = cx.store.recall(&key) else {
                return Err(match error.kind() {
                    ErrorKind::Offline => error.hint("run `larder lock` with the network first"),
                    _ => error,
                });
            };
            if error.kind() == ErrorKind::Network {
                let text = format!("the {kind} {registry} is out of reach; using its last answer");
                cx.reporter.say(Level::Warning, &text);
            }
            Ok(cached)
        }
        Err(error) => Err(error),
    }
}
