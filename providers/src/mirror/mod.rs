//! Mirrors: the [layout](larder_core::layout) in a directory, on a web server, in S3 or in a bundle.
//!
//! Beside the objects a mirror may hold `pins/<hex>`: a lock with one entry, named by
//! [`Declared::key`](crate::Declared::key), from which a project without a lock can be pinned.
//! `labels/<hex>` is also such a lock, named by its own SHA-256. It only tells people what some
//! objects are, and no client reads it.

pub(crate) mod bundle;
mod directory;
mod provider;
pub mod pull;
mod s3;
mod web;

use std::io::Write;
use std::path::{Path, PathBuf};
use std::str::FromStr;
use std::sync::OnceLock;
use std::time::SystemTime;
use std::{env, fmt};

use larder_core::{
    Address, Error, ErrorKind, IoContext, Object, Result, Secret, Sha256, Store, files, layout,
};
use larder_fetchers::Http;

use crate::{Content, Pinned, objects};

const PINS: &str = "pins";
const LABELS: &str = "labels";

/// One file of a mirror. It prints as, and parses from, its path.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Key {
    Version,
    Object(Object),
    Pin(Sha256),
    Label(Sha256),
}

#[derive(Clone, Debug)]
pub struct Listed {
    pub key: Key,
    pub size: u64,
    pub modified: SystemTime,
}

/// Where a mirror's files are kept.
trait Backend: Send + Sync {
    fn get(&self, key: &Key) -> Result<Option<Content>>;

    fn has(&self, key: &Key) -> Result<bool>;

    /// Copies a file in, so that it is seen whole or not at all.
    fn put(&self, key: &Key, file: &Path) -> Result<()>;

    fn list(&self) -> Result<Vec<Listed>> {
        Err(Error::invalid("only a directory or S3 can be listed"))
    }

    /// Removes what writers left behind when they were killed, as far as it can.
    fn sweep(&self) {}

    /// Sends a [`pull`] request; `None` unless a server is there that takes them.
    fn pull(&self, _request: &[u8], _limit: u64) -> Option<Result<String>> {
        None
    }
}

/// Nothing that it gives has been checked; [`admit`](crate::admit) does that.
pub struct Mirror {
    shown: String,
    directory: Option<PathBuf>,
    backend: Box<dyn Backend>,
    /// Whether it has a version file. It is asked once, so that a dead mirror costs one timeout.
    is_marked: OnceLock<Result<bool>>,
}

impl Mirror {
    /// A mirror from the command line or the environment. It is sent `LARDER_TOKEN`.
    pub fn named_by_user(location: &str, http: &Http) -> Result<Self> {
        let current = env::current_dir().doing("find the current directory")?;
        let token = env::var("LARDER_TOKEN").ok().filter(|token| !token.is_empty());
        Self::open(&Secret::new(location), &current, http, true, token.map(Secret::new))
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
                let path = files::normalise(base, text.strip_prefix("file://").unwrap_or(text));
                shown = path.display().to_string();
                if path.is_file() {
                    Box::new(bundle::Bundle::new(path))
                } else {
                    Box::new(directory::Directory(directory.insert(path).clone()))
                }
            }
            Some(_) => {
                return Err(Error::invalid(format_args!("{shown} is not a mirror's address"))
                    .hint("give an http, https or s3 URL, a directory or a bundle"));
            }
        };
        Ok(Self { shown, directory, backend, is_marked: OnceLock::new() })
    }

    /// The directory, if that is what it is.
    pub fn directory(&self) -> Option<&Path> {
        self.directory.as_deref()
    }

    /// Refuses a mirror from a newer larder, and marks a new one with the version.
    pub fn prepare(&self, store: &Store) -> Result<()> {
        let is_new = self.directory().is_some_and(|directory| !directory.exists());
        if is_new || !self.check().map_err(|error| self.unwritable(error))? {
            self.put_text(&Key::Version, &layout::version_text(), store)?;
        }
        self.backend.sweep();
        Ok(())
    }

    pub fn get(&self, key: &Key) -> Result<Option<Content>> {
        self.backend.get(key)
    }

    pub fn has(&self, key: &Key) -> Result<bool> {
        self.backend.has(key)
    }

    /// Copies in a file that the caller has checked.
    pub fn put(&self, key: &Key, file: &Path) -> Result<()> {
        self.backend.put(key, file).map_err(|error| self.unwritable(error))
    }

    /// Every object, pin and label, in no order.
    pub fn list(&self) -> Result<Vec<Listed>> {
        self.backend.list()
    }

    /// Takes a file from a writer, and copies it in only if it is what `key` names.
    pub fn accept(&self, key: &Key, content: Content, store: &Store) -> Result<()> {
        let is_fit = |text: &str| match key {
            Key::Pin(named) => Ok(Pinned::parse("the pin", text)?.declared().key() == *named),
            Key::Label(named) => {
                Pinned::parse("the label", text).map(|_| Sha256::of(text) == *named)
            }
            _ => Ok(text == layout::version_text()),
        };
        if let Key::Object(object) = key {
            return self.put(key, objects::stage(store, object, content)?.path());
        }
        let text = content.into_text(store.limits().document_size)?;
        match is_fit(&text)? {
            true => self.put_text(key, &text, store),
            false => Err(Error::new(ErrorKind::Mismatch, format_args!("the content is not {key}"))),
        }
    }

    pub fn put_text(&self, key: &Key, text: &str, store: &Store) -> Result<()> {
        let mut staged = store.stage()?;
        staged.write_all(text.as_bytes()).doing("write a temporary file")?;
        self.put(key, staged.path())
    }

    /// Whether it has a version file, after checking that version. One without is read as version 1,
    /// so that a folder of files named by their digests will do.
    pub fn check(&self) -> Result<bool> {
        let read = || match self.backend.get(&Key::Version)? {
            Some(content) => {
                layout::check_version_text(self, &content.into_text(64)?).map(|()| true)
            }
            None => Ok(false),
        };
        self.is_marked.get_or_init(read).clone()
    }

    fn unwritable(&self, error: Error) -> Error {
        match error.message().starts_with(&self.to_string()) {
            true => error,
            false => error.context(format_args!("cannot write to {self}")),
        }
    }
}

impl fmt::Display for Mirror {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "mirror {}", self.shown)
    }
}

impl fmt::Display for Key {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Version => f.write_str(layout::VERSION_FILE),
            Self::Object(object) => object.fmt(f),
            Self::Pin(key) => write!(f, "{PINS}/{key}"),
            Self::Label(digest) => write!(f, "{LABELS}/{digest}"),
        }
    }
}

impl FromStr for Key {
    type Err = Error;

    fn from_str(path: &str) -> Result<Self> {
        match path.split_once('/') {
            None if path == layout::VERSION_FILE => Ok(Self::Version),
            Some((PINS, hex)) => hex.parse().map(Self::Pin),
            Some((LABELS, hex)) => hex.parse().map(Self::Label),
            _ => path.parse().map(Self::Object),
        }
    }
}
