//! One registry: a directory, a web server, a git repository or the starter index.

use std::collections::BTreeSet;
use std::fmt;
use std::path::PathBuf;

use larder_core::settings::ProviderEntry;
use larder_core::{Address, Error, ErrorKind, PackageName, Result, Secret, Settings, files, text};
use larder_fetchers::Context;
use larder_registry_index::{
    ENTRY_DIRECTORY, LISTING_FILE, Listing, Package, entry_name, entry_path, starter,
};

use super::remote::{Repository, Web};

pub(super) struct Registry {
    shown: String,
    place: Place,
}

enum Place {
    Directory { path: PathBuf, size_limit: u64 },
    Web(Box<Web>),
    Git(Box<Repository>),
    Starter,
}

impl Registry {
    pub fn starter() -> Self {
        Self { shown: "the starter index".into(), place: Place::Starter }
    }

    pub fn directory(path: PathBuf, cx: &Context) -> Self {
        let size_limit = cx.store.limits().document_size;
        Self { shown: path.display().to_string(), place: Place::Directory { path, size_limit } }
    }

    /// An address is git's if it starts with `git+`, ends in `.git` or is one that only git knows.
    /// A branch, tag or commit may follow it after `#`.
    pub fn open(
        cx: &Context,
        settings: &Settings,
        entry: &ProviderEntry,
        url: &Secret,
    ) -> Result<Self> {
        let text = url.expose();
        let (address, reference) = text.rsplit_once('#').unwrap_or((text, "HEAD"));
        let scheme = text.split_once("://").map(|(scheme, _)| scheme);
        let is_scp = scheme.is_none() && text.split('/').next().is_some_and(|it| it.contains(':'));
        let local = |text: &str| {
            files::normalise(&entry.base, text.strip_prefix("file://").unwrap_or(text))
        };
        let is_git = is_scp
            || text.starts_with("git+")
            || matches!(scheme, Some("git" | "ssh"))
            || address.trim_end_matches('/').ends_with(".git");
        let shown = Address::redact(text);
        let place = match scheme {
            _ if is_git => {
                let mut address = address.strip_prefix("git+").unwrap_or(address).to_owned();
                if !is_scp && !address.contains("://") {
                    address = local(&address).display().to_string();
                }
                Place::Git(Box::new(Repository::new(cx, settings, entry, &address, reference)?))
            }
            Some("http" | "https") => Place::Web(Box::new(Web::new(cx, url))),
            None | Some("file") => return Ok(Self::directory(local(text), cx)),
            Some(_) => {
                return Err(Error::invalid(format_args!("{shown} is not a registry's address"))
                    .hint("give an http or https URL, a git repository or a directory"));
            }
        };
        Ok(Self { shown, place })
    }

    pub fn is_web(&self) -> bool {
        matches!(self.place, Place::Web(_))
    }

    pub fn package(&self, name: &PackageName) -> Result<Option<Package>> {
        let Some(path) = entry_path(name) else { return Ok(None) };
        let text = self.read(&path).map_err(|error| self.unreadable(error))?;
        text.map(|text| Package::parse(self.origin(&path), name, &text)).transpose()
    }

    /// The names that it is known to have. A web server tells them only through its listing.
    pub fn names(&self) -> Result<BTreeSet<PackageName>> {
        let list = || match &self.place {
            Place::Directory { path, .. } => {
                let entries = files::children(&path.join(ENTRY_DIRECTORY))?;
                let inside = entries.iter().filter_map(|entry| entry.strip_prefix(path).ok());
                Ok(inside.filter_map(|entry| entry_name(entry.to_str()?)).collect())
            }
            Place::Web(web) => match web.read(LISTING_FILE)? {
                Some(text) => Ok(Listing::parse(self.origin(LISTING_FILE), &text)?.packages),
                None => Ok(BTreeSet::new()),
            },
            Place::Git(git) => Ok(git.files()?.keys().filter_map(|it| entry_name(it)).collect()),
            Place::Starter => starter::ENTRIES.iter().map(|(name, _)| name.parse()).collect(),
        };
        list().map_err(|error| self.unreadable(error))
    }

    fn read(&self, file: &str) -> Result<Option<String>> {
        match &self.place {
            Place::Directory { path, .. } if !path.is_dir() => {
                Err(Error::new(ErrorKind::Missing, "there is no such directory"))
            }
            Place::Directory { path, size_limit } => text::read(&path.join(file), *size_limit),
            Place::Web(web) => web.read(file),
            Place::Git(git) => Ok(git.files()?.get(file).cloned()),
            Place::Starter => {
                let name = entry_name(file);
                let is_wanted = |known: &str| name.as_ref().is_some_and(|it| it.as_str() == known);
                let entry = starter::ENTRIES.iter().find(|(known, _)| is_wanted(known));
                Ok(entry.map(|(_, text)| (*text).to_owned()))
            }
        }
    }

    fn origin(&self, file: &str) -> String {
        format!("{}/{file}", self.shown.trim_end_matches('/'))
    }

    fn unreadable(&self, error: Error) -> Error {
        error.context(format_args!("cannot read the registry {self}"))
    }
}

impl fmt::Display for Registry {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.shown)
    }
}
