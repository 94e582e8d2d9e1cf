//! What a FetchContent or ExternalProject declaration asks to have downloaded.

mod access;
mod locator;
mod options;
mod reader;

use larder_core::{Access, PackageName, Result, Source};

use crate::hook::Message;
use crate::session::Session;
pub(crate) use locator::Locator;
pub(crate) use options::Options;
use reader::Reader;
pub(crate) use reader::file_name;

pub(crate) struct Declaration {
    pub name: PackageName,
    pub options: Options,
    pub download: Download,
}

#[allow(clippy::large_enum_variant, reason = "there is one at a time")]
pub(crate) enum Download {
    Fetch(Fetch),
    /// A `DOWNLOAD_COMMAND`, or CVS.
    Command,
    /// A path that CMake's own code copies or unpacks, and that no lock can name.
    Local(String),
    /// Nothing to download, or something that a pin already covers. It is left to CMake.
    Nothing,
}

/// A source that larder gets itself.
#[derive(Clone, Debug)]
pub(crate) struct Fetch {
    pub name: PackageName,
    pub source: Source,
    pub access: Access,
    /// What a copy's `.git` calls its remote.
    pub remote: String,
    /// Whether the project itself forbids the network.
    pub disconnected: bool,
}

impl Fetch {
    /// With no options beside the source.
    pub fn plain(name: PackageName, source: Source) -> Self {
        Self {
            name,
            source,
            access: Access::default(),
            remote: "origin".into(),
            disconnected: false,
        }
    }

    /// The file's name, where `DOWNLOAD_NO_EXTRACT` makes the source one file.
    pub fn file_name(&self) -> Option<&str> {
        match &self.source {
            Source::Archive(archive) => archive.no_extract.as_deref(),
            _ => None,
        }
    }

    pub fn is_one_file(&self) -> bool {
        self.file_name().is_some()
    }
}

impl Declaration {
    pub fn read(session: &Session, message: &Message) -> Result<Self> {
        let (name, options) = (message.name()?, Options::read(message)?);
        let download = Reader { session, message, name: &name, options: &options }.download()?;
        Ok(Self { name, options, download })
    }

    pub fn into_fetch(self) -> Option<Fetch> {
        match self.download {
            Download::Fetch(fetch) => Some(fetch),
            _ => None,
        }
    }
}
