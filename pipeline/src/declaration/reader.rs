//! From a declaration's options to the source that they name.

use std::path::Path;

use larder_core::{
    Access, Address, AddressKind, ArchiveSource, GitSource, PackageName, Result, Secret, Source,
    Submodules, Vcs, VcsSource, files,
};
use larder_fetchers::git;
use serde::{Deserialize, Serialize};

use super::access;
use super::archive_name::{archive_name, local_path};
use super::options::Options;
use super::overridden;
use crate::changes::{self, Replacement};
use crate::context::{Context, RunSettings};
use crate::pinning::Fetch;
use crate::protocol::Declared;
use crate::provenance::Provenance;

pub(crate) struct Declaration {
    pub name: PackageName,
    pub options: Options,
    pub download: Download,
    /// What was declared, if an override has given the options and the download another source.
    pub overridden: Option<Original>,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Original {
    /// `None` for a local path or a download command.
    pub source: Option<Source>,
}

#[allow(clippy::large_enum_variant, reason = "there is one at a time")]
pub(crate) enum Download {
    Fetch(Fetch),
    /// A `DOWNLOAD_COMMAND`, or a CVS checkout.
    Command,
    /// A path that no lock can name. CMake's own code copies or unpacks it.
    Local(String),
    /// A path inside a pinned package, or one that the build makes. It is left to CMake.
    Covered,
    Nothing,
}

impl Declaration {
    pub fn read(cx: &Context, provenance: &Provenance, declared: &Declared) -> Result<Self> {
        let (run, name, mut options) = (&cx.run, declared.name.clone(), Options::of(declared));
        let download = Reader { run, provenance, declared, options: &options }.download()?;
        let source = download.source();
        // Where nothing is downloaded, the source directory is somebody else's to fill.
        let replacement = match cx.changes.table(&name) {
            Some(table) if !matches!(download, Download::Nothing) => {
                changes::replacement(&name, table, source.as_ref())?
            }
            _ => None,
        };
        let Some(replacement) = replacement else {
            return Ok(Self { name, options, download, overridden: None });
        };
        let project = &run.project.directory;
        overridden::rewrite(&mut options, &name, source.as_ref(), &replacement, project)?;
        options.add_defaults(declared);
        let mut declared = declared.clone();
        if !matches!(replacement, Replacement::Reference(_)) {
            declared.written_repository = None;
        }
        let reader = Reader { run, provenance, declared: &declared, options: &options };
        let download = reader.download()?;
        Ok(Self { name, options, download, overridden: Some(Original { source }) })
    }

    /// The source as the project's code names it, if larder fetches such a source.
    pub fn declared_source(&self) -> Option<Source> {
        self.overridden.as_ref().map_or_else(|| self.download.source(), |it| it.source.clone())
    }

    pub fn into_fetch(self) -> Option<Fetch> {
        match self.download {
            Download::Fetch(fetch) => Some(fetch),
            _ => None,
        }
    }
}

impl Download {
    fn source(&self) -> Option<Source> {
        match self {
            Self::Fetch(fetch) => Some(fetch.source.clone()),
            _ => None,
        }
    }
}

struct Reader<'a> {
    run: &'a RunSettings,
    provenance: &'a Provenance,
    declared: &'a Declared,
    options: &'a Options,
}

impl Reader<'_> {
    /// A declaration may name several methods, so this tries them in CMake's order.
    fn download(&self) -> Result<Download> {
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
        let is_none = options.has("GIT_SUBMODULES") && self.declared.empty_submodules_mean_none;
        let settings = self.run.project.settings.packages.get(&self.declared.name);
        let without_lfs = self.run.project.leaves_out_lfs(&self.declared.name)?;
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
                    .chain(without_lfs.then(|| GitSource::WITHOUT_LFS.to_owned()))
                    .collect(),
                history: settings.is_some_and(|package| package.history),
            })
        };
        let mut access = access::for_git(options)?;
        let written =
            self.declared.written_repository.clone().or_else(|| self.provenance.as_written(url));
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
            // The lock has such a path relative to the project, but the copy's remote needs all of it.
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
        let no_extract = options.is_on("DOWNLOAD_NO_EXTRACT").then(|| archive_name(options));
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
            return Ok(Download::Covered);
        }
        let inside = path.strip_prefix(&self.run.project.directory).ok();
        let inside =
            inside.and_then(|path| path.to_str().and(files::spell(path).parse::<Address>().ok()));
        if let Some(address) = inside.filter(|address| address.kind() == AddressKind::InProject) {
            return Ok(self.with(source(address), access));
        }
        // A declared hash selects a pin whatever the path says.
        let source = source(files::spell(&path).parse()?);
        Ok(match self.run.locked.find(&self.declared.name, &source) {
            Some(_) => self.with(source, access),
            None => self.local(&path),
        })
    }

    fn with(&self, source: Source, access: Access) -> Download {
        let disconnected = self.declared.is_disconnected;
        Download::Fetch(Fetch {
            access,
            disconnected,
            ..Fetch::plain(self.declared.name.clone(), source)
        })
    }

    fn local(&self, path: &Path) -> Download {
        if self.is_covered(path) {
            Download::Covered
        } else {
            Download::Local(path.display().to_string())
        }
    }

    /// Whether a path is part of a pinned package, or was made by the build.
    fn is_covered(&self, path: &Path) -> bool {
        let (project, build) = (&self.run.project.directory, self.run.state.build());
        !self.provenance.owner_of(path).name.is_project()
            || path.starts_with(build) && !project.starts_with(build)
    }
}
