//! A source that larder gets itself, with all that it takes to get it.

use larder_core::{Access, PackageName, Source};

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
    /// For a source that is declared without further options.
    pub fn plain(name: PackageName, source: Source) -> Self {
        let (access, remote) = (Access::default(), "origin".into());
        Self { name, source, access, remote, disconnected: false }
    }

    /// The file's name, if `DOWNLOAD_NO_EXTRACT` makes the source one file.
    pub fn file_name(&self) -> Option<&str> {
        match &self.source {
            Source::Archive(archive) => archive.no_extract.as_deref(),
            _ => None,
        }
    }

    /// Those of the declaration's other options that show in a copy's `.git`.
    pub fn git_settings(&self) -> impl serde::Serialize {
        (&self.remote, &self.access.git_config, &self.access.spellings)
    }

    pub fn is_one_file(&self) -> bool {
        self.file_name().is_some()
    }
}
