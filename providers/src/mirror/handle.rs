//! A mirror of any kind: opening it, checking its version, and reading and writing its files.

use std::io::{Read, Write};
use std::path::{Path, PathBuf};
use std::sync::OnceLock;
use std::{env, fmt};

use larder_core::settings::{ProviderEntry, ProviderSettings, Scope};
use larder_core::{
    Address, Error, ErrorKind, IoContext, Result, Secret, Settings, Sha256, Store, files, layout,
};
use larder_fetchers::Http;

use super::backend::Backend;
use super::extra::Extra;
use super::key::{Key, Listed};
use super::{bundle, directory, s3, web};
use crate::{Content, Pinned, objects};

/// A mirror of any kind. What it returns is unchecked; [`admit`](crate::admit) checks it.
pub struct Mirror {
    shown: String,
    directory: Option<PathBuf>,
    pub(super) backend: Box<dyn Backend>,
    /// Whether it has a version file. This is read once, so that a dead mirror costs one timeout.
    is_marked: OnceLock<Result<bool>>,
}

impl Mirror {
    /// A mirror from the command line or the environment. It is sent `LARDER_TOKEN`.
    pub fn named_by_user(location: &str, http: &Http) -> Result<Self> {
        let current = env::current_dir().doing("find the current directory")?;
        let token = env::var("LARDER_TOKEN").ok().filter(|token| !token.is_empty());
        Self::open(&Secret::new(location), &current, http, true, token.map(Secret::new))
    }

    /// The mirror in `LARDER_MIRROR`, and then those of the settings. Contacts nothing.
    pub fn all(settings: &Settings, http: &Http) -> Result<Vec<Self>> {
        let mut mirrors = Vec::from_iter(Self::of_environment(http)?);
        for entry in &settings.providers {
            if let ProviderSettings::Mirror { url } = &entry.settings {
                mirrors.push(Self::of_entry(url, entry, settings, http)?);
            }
        }
        Ok(mirrors)
    }

    pub(crate) fn of_environment(http: &Http) -> Result<Option<Self>> {
        let location = env::var("LARDER_MIRROR").ok().filter(|text| !text.is_empty());
        location.map(|location| Self::named_by_user(&location, http)).transpose()
    }

    pub(crate) fn of_entry(
        url: &Secret,
        entry: &ProviderEntry,
        settings: &Settings,
        http: &Http,
    ) -> Result<Self> {
        // If the user's policy restricts hosts, a project cannot exempt one by calling it a mirror.
        let is_trusted = entry.scope != Scope::Project || settings.policy.imposed_lists.is_none();
        Self::open(url, &entry.base, http, is_trusted, None)
    }

    /// Contacts nothing. `origin = "deny"` does not apply to the host of a trusted mirror.
    pub(crate) fn open(
        location: &Secret,
        base: &Path,
        http: &Http,
        is_trusted: bool,
        token: Option<Secret>,
    ) -> Result<Self> {
        let text = location.expose();
        let mut shown = Address::redact(text);
        let mut directory = None;
        let backend: Box<dyn Backend> = match text.split_once("://") {
            Some(("http" | "https", _)) => Box::new(web::Web::new(text, http, is_trusted, token)),
            Some(("s3", rest)) => Box::new(s3::S3::new(rest, http, is_trusted)),
            None | Some(("file", _)) => {
                let path = files::normalise(base, files::strip_file_scheme(text).unwrap_or(text));
                shown = path.display().to_string();
                if path.is_file() {
                    Box::new(bundle::Bundle::new(path))
                } else {
                    directory = Some(path.clone());
                    Box::new(directory::Directory(path))
                }
            }
            Some(_) => {
                return Err(Error::invalid(format_args!("{shown} is not a mirror's address"))
                    .hint("give an http, https or s3 URL, a directory or a bundle"));
            }
        };
        Ok(Self { shown, directory, backend, is_marked: OnceLock::new() })
    }

    /// The mirror's directory, if it is a local one.
    pub fn directory(&self) -> Option<&Path> {
        self.directory.as_deref()
    }

    /// Refuses a mirror from a newer larder, and marks a new one with the version.
    pub fn prepare(&self, store: &Store) -> Result<()> {
        let is_new = self.directory().is_some_and(|directory| !directory.exists());
        let explain = |error: Error| match error.kind() {
            ErrorKind::TooNew => error,
            _ => self.write_error(error),
        };
        let is_marked = || match self.check() {
            // If the credentials are bad, writing the version fails too.
            Err(error)
                if error.kind() == ErrorKind::Denied && self.backend.may_deny_absent_files() =>
            {
                Ok(false)
            }
            checked => checked.map_err(explain),
        };
        if is_new || !is_marked()? {
            self.put_text(&Key::Version, &layout::version_text(), store)?;
        }
        self.backend.sweep();
        Ok(())
    }

    pub fn get(&self, key: &Key) -> Result<Option<Content>> {
        self.backend.get(&key.to_string())
    }

    pub fn has(&self, key: &Key) -> Result<bool> {
        self.backend.has(&key.to_string())
    }

    /// Copies in a file that the caller has checked.
    pub fn put(&self, key: &Key, file: &Path) -> Result<()> {
        self.backend.put(&key.to_string(), file).map_err(|error| self.write_error(error))
    }

    pub fn get_extra(&self, file: &Extra) -> Result<Option<Content>> {
        self.backend.get(&file.to_string())
    }

    /// Stores `contents` unchecked, up to the limit on a source's size.
    pub fn put_extra(&self, file: &Extra, contents: impl Read, store: &Store) -> Result<()> {
        let mut staged = store.stage()?;
        staged.fill(contents)?;
        self.backend.put(&file.to_string(), staged.path()).map_err(|error| self.write_error(error))
    }

    /// Every object, pin and label, in no order.
    pub fn list(&self) -> Result<Vec<Listed>> {
        self.backend.list()
    }

    /// Stores an uploaded file, after checking that it is what `key` names.
    pub fn accept(&self, key: &Key, content: Content, store: &Store) -> Result<()> {
        if let Key::Object(object) = key {
            return self.put(key, objects::stage(store, object, content)?.path());
        }
        let text = content.into_text(store.limits().document_size)?;
        let matches_key = match key {
            Key::Pin(named) => Pinned::parse("the pin", &text)?.declared().key() == *named,
            Key::Label(named) => {
                Pinned::parse("the label", &text)?;
                Sha256::of(&text) == *named
            }
            _ => text == layout::version_text(),
        };
        if !matches_key {
            return Err(Error::new(ErrorKind::Mismatch, format_args!("the content is not {key}")));
        }
        self.put_text(key, &text, store)
    }

    /// If a directory or a link has the key's name, moves it and says where to.
    pub(crate) fn set_aside_foreign(&self, key: &Key) -> Result<Option<PathBuf>> {
        self.backend.set_aside_foreign(&key.to_string()).map_err(|error| self.write_error(error))
    }

    pub fn put_text(&self, key: &Key, text: &str, store: &Store) -> Result<()> {
        let mut staged = store.stage()?;
        staged.write_all(text.as_bytes()).doing("write a temporary file")?;
        self.put(key, staged.path())
    }

    /// Checks the mirror's version, and says whether it has a version file. A mirror without one is
    /// read as version 1, so any folder of files named by their digests can serve as a mirror.
    pub fn check(&self) -> Result<bool> {
        let read = || match self.backend.get(layout::VERSION_FILE)? {
            Some(content) => {
                layout::check_version_text(self, &content.into_text(64)?).map(|()| true)
            }
            None => Ok(false),
        };
        self.is_marked.get_or_init(read).clone()
    }

    fn write_error(&self, error: Error) -> Error {
        error.context(format_args!("cannot write to {self}"))
    }
}

impl fmt::Display for Mirror {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "mirror {}", self.shown)
    }
}
