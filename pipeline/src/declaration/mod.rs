//! What a FetchContent or ExternalProject declaration asks to have downloaded.

mod access;
mod locator;
mod options;

use std::path::{Path, PathBuf};

use larder_core::{
    Access, Address, AddressKind, ArchiveSource, GitSource, PackageName, Result, Secret, Source,
    Submodules, Vcs, VcsSource, files,
};
use larder_fetchers::git;

use crate::hook::Message;
use crate::session::Session;
pub(crate) use locator::Locator;
pub(crate) use options::Options;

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
        let reader = Reader { session, message, name: &name, options: &options };
        // In the order in which CMake looks at them.
        let download = if options.has("DOWNLOAD_COMMAND") {
            if options.filled("DOWNLOAD_COMMAND").is_empty() {
                Download::Nothing
            } else {
                Download::Command
            }
        } else if options.is_on("CVS_REPOSITORY") {
            Download::Command
        } else if let Some(url) = options.one("SVN_REPOSITORY")? {
            reader.subversion(&url)?
        } else if let Some(url) = options.one("GIT_REPOSITORY")? {
            reader.git(&url)?
        } else if let Some(url) = options.one("HG_REPOSITORY")? {
            let reference = options.one("HG_TAG")?;
            reader.fetch(&url, Access::default(), |url| {
                Source::Vcs(VcsSource { vcs: Vcs::Mercurial, url, reference })
            })?
        } else if options.is_on("URL") {
            reader.archive(&options.filled("URL"))?
        } else {
            Download::Nothing
        };
        Ok(Self { name, options, download })
    }

    pub fn into_fetch(self) -> Option<Fetch> {
        match self.download {
            Download::Fetch(fetch) => Some(fetch),
            _ => None,
        }
    }
}

struct Reader<'a> {
    session: &'a Session,
    message: &'a Message,
    name: &'a PackageName,
    options: &'a Options,
}

impl Reader<'_> {
    fn subversion(&self, url: &str) -> Result<Download> {
        let revision = self.options.filled("SVN_REVISION").concat();
        let revision = revision
            .trim_start_matches("--revision")
            .trim_start_matches("-r")
            .trim_matches([' ', '=']);
        let reference = (!revision.is_empty()).then(|| revision.to_owned());
        let source = |url| Source::Vcs(VcsSource { vcs: Vcs::Subversion, url, reference });
        self.fetch(url, access::for_subversion(self.options), source)
    }

    fn git(&self, url: &str) -> Result<Download> {
        let options = self.options;
        let reference = options.one("GIT_TAG")?;
        let remote = options.one("GIT_REMOTE_NAME")?.filter(|remote| remote != "origin");
        let names_remote = |remote: &String| {
            let reference = reference.as_deref().unwrap_or_default();
            let reference = reference.trim_start_matches("refs/").trim_start_matches("remotes/");
            reference.split('/').next() == Some(remote)
        };
        let paths = options.filled("GIT_SUBMODULES");
        // FetchContent always has policy CMP0097 set to NEW.
        let is_none = options.has("GIT_SUBMODULES") && self.message.get("empty-means-none") != "0";
        let source = |url| {
            Source::Git(GitSource {
                url,
                remote: remote.clone().filter(names_remote),
                reference: reference.clone(),
                submodules: if paths.is_empty() && !is_none {
                    Submodules::All
                } else {
                    Submodules::Only(paths)
                },
                recurse: !options.has("GIT_SUBMODULES_RECURSE")
                    || options.is_on("GIT_SUBMODULES_RECURSE"),
                config: options
                    .filled("GIT_CONFIG")
                    .into_iter()
                    .filter(|item| git::changes_checkout(item))
                    .collect(),
                history: self
                    .session
                    .project
                    .settings
                    .packages
                    .get(self.name)
                    .is_some_and(|at| at.history),
            })
        };
        let mut access = access::for_git(options)?;
        let mut download = match self.session.as_written(url) {
            Some(written) => {
                let address: Address = written.parse()?;
                access.spellings.push((address.clone(), Secret::new(url)));
                self.with(source(address), access)
            }
            None => self.fetch(url, access, source)?,
        };
        if let (Download::Fetch(fetch), Some(remote)) = (&mut download, remote) {
            fetch.remote = remote;
        }
        Ok(download)
    }

    fn archive(&self, urls: &[String]) -> Result<Download> {
        let options = self.options;
        let Some((first, others)) = urls.split_first() else { return Ok(Download::Nothing) };
        if let Some(path) = urls
            .iter()
            .find_map(|url| local_path(url))
            .filter(|path| !others.is_empty() || path.is_dir())
        {
            return Ok(self.local(&path));
        }
        let md5 = options.one("URL_MD5")?.map(|hex| format!("MD5={hex}"));
        let hash = options.one("URL_HASH")?.or(md5).map(|hash| hash.parse()).transpose()?;
        let no_extract = options.is_on("DOWNLOAD_NO_EXTRACT").then(|| file_name(options));
        let mut access = access::for_url(options)?;
        let fallbacks = others.iter().map(|url| access.admit(url)).collect::<Result<_>>()?;
        self.fetch(first, access, |url| {
            Source::Archive(ArchiveSource { url, fallbacks, hash, no_extract })
        })
    }

    fn fetch(
        &self,
        url: &str,
        mut access: Access,
        source: impl FnOnce(Address) -> Source,
    ) -> Result<Download> {
        let Some(path) = local_path(url) else {
            return Ok(self.with(source(access.admit(url)?), access));
        };
        if !path.is_absolute() {
            return Ok(Download::Local(url.to_owned()));
        }
        let path = files::normalise(Path::new("/"), path);
        if self.is_covered(&path) {
            return Ok(Download::Nothing);
        }
        let inside = path.strip_prefix(&self.session.project.directory).ok();
        let inside = inside.and_then(|path| path.to_str()?.parse::<Address>().ok());
        if let Some(address) = inside.filter(|address| address.kind() == AddressKind::InProject) {
            return Ok(self.with(source(address), access));
        }
        // A declared hash selects a pin whatever the path says.
        let source = source(path.to_string_lossy().parse()?);
        Ok(match self.session.locked.find(self.name, &source) {
            Some(_) => self.with(source, access),
            None => self.local(&path),
        })
    }

    fn with(&self, source: Source, access: Access) -> Download {
        let disconnected = self.message.is_on("disconnected");
        Download::Fetch(Fetch { access, disconnected, ..Fetch::plain(self.name.clone(), source) })
    }

    fn local(&self, path: &Path) -> Download {
        match self.is_covered(path) {
            true => Download::Nothing,
            false => Download::Local(path.display().to_string()),
        }
    }

    /// Whether a path is part of a pinned package, or was made by the build.
    fn is_covered(&self, path: &Path) -> bool {
        let (project, build) = (&self.session.project.directory, self.session.state.build());
        !self.session.owner_of(path).name.is_project()
            || path.starts_with(build) && !project.starts_with(build)
    }
}

fn local_path(url: &str) -> Option<PathBuf> {
    match url.strip_prefix("file://") {
        Some(path) => Some(path.into()),
        None => (!url.split('/').next().unwrap_or_default().contains(':')).then(|| url.into()),
    }
}

/// What CMake calls the file that it downloads.
pub(crate) fn file_name(options: &Options) -> String {
    const ENDINGS: [&str; 9] =
        ["7z", "tar", "tar.bz2", "tar.gz", "tar.xz", "tbz2", "tgz", "txz", "zip"];
    let url = Address::redact(options.list("URL").first().map_or("", String::as_str));
    let last = |text: &str| text.rsplit('/').next().unwrap_or_default().replace(';', "-");
    if local_path(&url).is_some() {
        return last(&url);
    }
    let given =
        Some(options.joined("DOWNLOAD_NAME")).filter(|name| !name.is_empty()).unwrap_or(url);
    let is_archive = |part: &&str| {
        let stems =
            ENDINGS.iter().filter_map(|ending| part.strip_suffix(ending)?.strip_suffix(['.', '=']));
        stems.into_iter().any(|stem| !stem.is_empty())
    };
    match given.split(['/', '?', '#']).find(is_archive) {
        Some(part) => last(part),
        None if options.is_on("DOWNLOAD_NO_EXTRACT") => last(&given),
        None => "archive.tar".into(),
    }
}
