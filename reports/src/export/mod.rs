//! A lock as a list of sources for a packaging system, whose builds have no network.
//!
//! Each list makes its system fetch the sources itself and lay them out as a vendor directory,
//! beside the CMake code that finds them there. The build then needs CMake, and not larder.

mod drift;
mod flatpak;
mod nix;
mod urls;
mod yocto;

use larder_core::{
    Access, Address, AddressKind, ArchivePin, Download, Error, ErrorKind, GitPin, Pin, Result,
    Sha256,
};
use larder_fetchers::archive::{self, Shape};
use larder_lockfiles::{Lock, Package};
use larder_providers::{Resolver, vendor};

use crate::plain;
pub use drift::differences;
pub use urls::urls;

/// What the vendor directory is called.
const DIRECTORY: &str = "larder-sources";
const BANNER: &str = "Written by `larder export` from the lock, and not to be edited. Format 1.";

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum System {
    Flatpak,
    Nix,
    Yocto,
}

pub struct Export {
    system: System,
    parts: Vec<Part>,
    /// The lock without what the system cannot fetch.
    pub covered: Lock,
    /// What is left out, or may go wrong.
    pub warnings: Vec<String>,
}

/// One file or directory of the vendor directory.
struct Part {
    path: String,
    content: Content,
}

enum Content {
    Git(GitPin),
    Archive(ArchivePin, Shape),
    /// A directory with one file of this name, which is not unpacked.
    Whole(ArchivePin, String),
    File(Download),
}

impl Export {
    /// Archives are fetched if need be, since only their bytes tell how to unpack them.
    pub fn new(system: System, lock: &Lock, resolver: &Resolver) -> Result<Self> {
        let mut export =
            Self { system, parts: Vec::new(), covered: Lock::default(), warnings: Vec::new() };
        for package in &lock.packages {
            let name = plain(&package.name);
            match obstacle(&package.pin) {
                Some(why) => export.warnings.push(format!("`{name}` is left out, since {why}")),
                None => export.covered.packages.push(package.clone()),
            }
        }
        export.covered.downloads = lock.downloads.clone();
        for url in lock.clones.keys() {
            export.warnings.push(format!("{url} is left out, since the build clones it itself"));
        }
        for package in &export.covered.packages {
            let Some(part) = Part::of(package, &export.covered, resolver)? else { continue };
            let doubt = part.doubt(system).map(|why| format!("`{}` {why}", plain(&package.name)));
            export.warnings.extend(doubt);
            // Entries of one name and one tree share a directory.
            if !export.parts.iter().any(|other| other.path == part.path) {
                export.parts.push(part);
            }
        }
        export.parts.extend(lock.downloads.values().map(|seen| Part {
            path: vendor::download_path(&seen.pin),
            content: Content::File(seen.pin.clone()),
        }));
        Ok(export)
    }

    /// `code` is the path and the text of each CMake file that finds the sources.
    pub fn render(&self, code: &[(String, String)]) -> String {
        match self.system {
            System::Flatpak => flatpak::render(&self.parts, code),
            System::Nix => nix::render(&self.parts, code),
            System::Yocto => yocto::render(&self.parts, code),
        }
    }
}

fn obstacle(pin: &Pin) -> Option<&'static str> {
    let is_remote = |url: &Address| url.kind() == AddressKind::Remote;
    match pin {
        Pin::Command(_) => Some("only the project's own command can produce it"),
        Pin::Vcs(_) => Some("only git repositories and files are exported"),
        Pin::Archive(pin) if !pin.source.urls().any(is_remote) => Some("it lies in the project"),
        Pin::Archive(_) => None,
        Pin::Git(pin) => {
            let mut urls = pin.submodules.iter().map(|part| &part.git).chain([&pin.source.url]);
            (!urls.all(is_remote)).then_some("its address is relative")
        }
    }
}

fn remote_urls(pin: &ArchivePin) -> Vec<Address> {
    pin.source.urls().filter(|url| url.kind() == AddressKind::Remote).cloned().collect()
}

impl Part {
    fn of(package: &Package, lock: &Lock, resolver: &Resolver) -> Result<Option<Self>> {
        let content = match &package.pin {
            Pin::Git(pin) => {
                pin.submodules.iter().try_for_each(|part| check_inside(&part.path))?;
                Content::Git(pin.clone())
            }
            Pin::Archive(pin) => match &pin.source.no_extract {
                Some(name) => {
                    check_inside(name).map(|()| Content::Whole(pin.clone(), name.clone()))?
                }
                None => Content::Archive(pin.clone(), shape(package, pin, resolver)?),
            },
            Pin::Vcs(_) | Pin::Command(_) => return Ok(None),
        };
        Ok(Some(Self { path: vendor::package_path(lock, package), content }))
    }

    fn doubt(&self, system: System) -> Option<String> {
        match &self.content {
            Content::Git(pin) if !pin.source.config.is_empty() => {
                Some("is checked out without its GIT_CONFIG, so its files may differ".into())
            }
            Content::Git(pin) if pin.lfs && system == System::Flatpak => {
                Some("uses Git LFS, which older versions of flatpak-builder do not fetch".into())
            }
            Content::Archive(_, Shape { extension, .. })
                if !["tar", "tar.gz", "tar.bz2", "tar.xz", "zip"].contains(&extension.as_str()) =>
            {
                Some(format!("is a .{extension} file, which may need another tool to unpack"))
            }
            _ => None,
        }
    }
}

/// Refuses a path from the lock that would lead another program out of the package.
fn check_inside(path: &str) -> Result<()> {
    match path.split('/').any(|name| matches!(name, "" | "." | "..") || name.contains('\0')) {
        true => Err(Error::invalid(format_args!(
            "the lock has the path {path:?}, which is not inside its package"
        ))),
        false => Ok(()),
    }
}

fn shape(package: &Package, pin: &ArchivePin, resolver: &Resolver) -> Result<Shape> {
    let shape = || archive::shape(resolver.context(), &package.name, pin);
    match shape() {
        Err(error) if matches!(error.kind(), ErrorKind::Missing | ErrorKind::Damaged) => {
            resolver.ensure(&package.name, &package.pin, &Access::default())?;
            // A mirror or the vendor directory may have given the tree alone.
            let file = Download { url: pin.source.url.clone(), sha256: pin.sha256.clone() };
            resolver.ensure_download(&file, &Access::default())?;
            shape()
        }
        known => known,
    }
}

/// A name for a part in letters, digits and hyphens, that no other path has.
fn identifier(path: &str) -> String {
    let readable = path.replace(|c: char| !c.is_ascii_alphanumeric(), "-");
    let readable = readable.trim_matches('-');
    match readable == path && path.len() <= 40 {
        true => path.to_owned(),
        false => format!("{readable:.40}-{}", Sha256::of(path).short())
            .trim_start_matches('-')
            .to_owned(),
    }
}
