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

use super::remote::{GitRegistry, WebRegistry};

pub(super) struct Registry {
    shown: String,
    location: Location,
}

enum Location {
    Directory { path: PathBuf, size_limit: u64 },
    Web(Box<WebRegistry>),
    Git(Box<GitRegistry>),
    Starter,
}

impl Registry {
    pub fn starter() -> Self {
        Self { shown: "the starter index".into(), location: Location::Starter }
    }

    pub fn directory(path: PathBuf, cx: &Context) -> Self {
        let size_limit = cx.store.limits().document_size;
        Self {
            shown: path.display().to_string(),
            location: Location::Directory { path, size_limit },
        }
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
        let is_scp = scheme.is_none()
            && !files::is_rooted(text)
            && text.split('/').next().is_some_and(|it| it.contains(':'));
        let local = |text: &str| {
            files::normalise(&entry.base, files::strip_file_scheme(text).unwrap_or(text))
        };
        let is_git = is_scp
            || text.starts_with("git+")
            || matches!(scheme, Some("git" | "ssh"))
            || address.trim_end_matches('/').ends_with(".git");
        let shown = Address::redact(text);
        let location = match scheme {
            _ if is_git => {
                let mut address = address.strip_prefix("git+").unwrap_or(address).to_owned();
                if !is_scp && !address.contains("://") {
                    address = files::spell(local(&address));
                }
                Location::Git(Box::new(GitRegistry::new(cx, settings, entry, &address, reference)?))
            }
            Some("http" | "https") => Location::Web(Box::new(WebRegistry::new(cx, url))),
            None | Some("file") => return Ok(Self::directory(local(text), cx)),
            Some(_) => {
                return Err(Error::invalid(format_args!("{shown} is not a registry's address"))
                    .hint("give an http or https URL, a git repository or a directory"));
            }
        };
        Ok(Self { shown, location })
    }

    pub fn is_starter(&self) -> bool {
        matches!(self.location, Location::Starter)
    }

    pub fn is_web(&self) -> bool {
        matches!(self.location, Location::Web(_))
    }

    pub fn package(&self, name: &PackageName) -> Result<Option<Package>> {
        let Some(path) = entry_path(name) else { return Ok(None) };
        let text = self.read(&path).map_err(|error| self.unreadable(error))?;
        text.map(|text| Package::parse(self.origin(&path), name, &text)).transpose()
    }

    /// The names that it is known to have. A web server tells them only through its listing.
    pub fn names(&self) -> Result<BTreeSet<PackageName>> {
        let list = || match &self.location {
            Location::Directory { path, .. } => {
                let entries = files::children(&path.join(ENTRY_DIRECTORY))?;
                let inside = entries.iter().filter_map(|entry| entry.strip_prefix(path).ok());
                Ok(inside.filter_map(|entry| entry_name(&files::spell(entry))).collect())
            }
            Location::Web(web) => match web.read(LISTING_FILE)? {
                Some(text) => Ok(Listing::parse(self.origin(LISTING_FILE), &text)?.packages),
                None => Ok(BTreeSet::new()),
            },
            Location::Git(git) => Ok(git.files()?.keys().filter_map(|it| entry_name(it)).collect()),
            Location::Starter => starter::ENTRIES.iter().map(|(name, _)| name.parse()).collect(),
        };
        list().map_err(|error| self.unreadable(error))
    }

    fn read(&self, file: &str) -> Result<Option<String>> {
        match &self.location {
            Location::Directory { path, .. } if !path.is_dir() => {
                Err(Error::new(ErrorKind::Missing, "there is no such directory"))
            }
            Location::Directory { path, size_limit } => text::read(&path.join(file), *size_limit),
            Location::Web(web) => web.read(file),
            Location::Git(git) => Ok(git.files()?.get(file).cloned()),
            Location::Starter => {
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
