//! From a declaration's options to the source that they name.

use std::path::{Path, PathBuf};

use larder_core::{
    Access, Address, AddressKind, ArchiveSource, GitSource, PackageName, Result, Secret, Source,
    Submodules, Vcs, VcsSource, files,
};
use larder_fetchers::git;

use super::{Download, Fetch, Options, access};
use crate::hook::Message;
use crate::session::Session;

pub(super) struct Reader<'a> {
    pub session: &'a Session,
    pub message: &'a Message,
    pub name: &'a PackageName,
    pub options: &'a Options,
}

impl Reader<'_> {
    /// Looks at the methods in CMake's order.
    pub fn download(&self) -> Result<Download> {
        let options = self.options;
        Ok(if options.has("DOWNLOAD_COMMAND") {
            if options.filled("DOWNLOAD_COMMAND").is_empty() {
                Download::Nothing
            } else {
                Download::Command
            }
        } else if options.is_on("CVS_REPOSITORY") {
            Download::Command
        } else if let Some(url) = options.one("SVN_REPOSITORY")? {
            self.subversion(&url)?
        } else if let Some(url) = options.one("GIT_REPOSITORY")? {
            self.git(&url)?
        } else if let Some(url) = options.one("HG_REPOSITORY")? {
            let reference = options.one("HG_TAG")?;
            self.fetch(&url, Access::default(), |url| {
                Source::Vcs(VcsSource { vcs: Vcs::Mercurial, url, reference })
            })?
        } else if options.is_on("URL") {
            self.archive(&options.filled("URL"))?
        } else {
            Download::Nothing
        })
    }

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
        let written = self.message.items("written")?.pop().or_else(|| self.session.as_written(url));
        let mut download = match written {
            Some(written) => {
                let address: Address = written.parse()?;
                access.spellings.push((address.clone(), Secret::new(url)));
                self.with(source(address), access)
            }
            None => self.fetch(url, access, source)?,
        };
        if let Download::Fetch(fetch) = &mut download {
            fetch.remote = remote.unwrap_or_else(|| "origin".into());
            // The copy's remote is the whole path, where the lock has it from the project's top.
            let inside = fetch.source.url().filter(|url| url.kind() == AddressKind::InProject);
            fetch.access.spellings.extend(inside.map(|inside| (inside.clone(), Secret::new(url))));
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
