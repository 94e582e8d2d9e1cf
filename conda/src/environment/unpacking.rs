//! Writes one package's files straight into the prefix, while other threads write others.
//!
//! No link is made here. While the prefix holds none, no path without `..` can lead out of it.

use std::collections::{BTreeMap, HashSet};
use std::fs::{self, File};
use std::io::{self, Read};
use std::path::{Path, PathBuf};

use larder_core::settings::{Budget, Limits};
use larder_core::{Error, IoContext, Result, files};
use larder_lockfiles::{CondaEnvironment, CondaPackage};
use serde::Deserialize;
use tar::EntryType;

use super::inventory::{Item, copy_hashing};
use super::relocation;
use crate::archive::{self, Entry, Parts, inner_path};

/// The files of `info/` that decide how a package is installed.
const METADATA: [&str; 3] = ["info/index.json", "info/paths.json", "info/has_prefix"];
const LARGEST_METADATA: u64 = 64 << 20;

/// What is the same for all packages of an environment.
pub(super) struct Target<'a> {
    pub prefix: &'a Path,
    /// A directory beside the prefix, for files that are not yet in their place.
    pub drafts: &'a Path,
    /// Where the environment's Python keeps its packages, if it has one.
    pub site_packages: Option<String>,
    pub limits: &'a Limits,
}

/// What a package has, by the path below the prefix.
#[derive(Default)]
pub(super) struct Unpacked {
    pub files: BTreeMap<String, Written>,
    pub links: BTreeMap<String, PathBuf>,
}

pub(super) struct Written {
    pub item: Item,
    /// Where it waits, if another package had taken its place.
    pub draft: Option<PathBuf>,
}

struct Unpacker<'a> {
    target: &'a Target<'a>,
    package: &'a CondaPackage,
    unpacked: Unpacked,
    metadata: BTreeMap<String, Vec<u8>>,
    directories: HashSet<PathBuf>,
    draft_count: usize,
    buffer: Vec<u8>,
}

pub(super) fn unpack(file: &File, package: &CondaPackage, target: &Target) -> Result<Unpacked> {
    let mut unpacker = Unpacker {
        target,
        package,
        unpacked: Unpacked::default(),
        metadata: BTreeMap::new(),
        directories: HashSet::new(),
        draft_count: 0,
        buffer: vec![0; 1 << 17],
    };
    archive::visit_entries(file, package, Parts::All, target.limits, |path, entry, budget| {
        unpacker.add(path, entry, budget)
    })?;
    unpacker.check_name()?;
    unpacker.relocate()?;
    Ok(unpacker.unpacked)
}

impl Unpacker<'_> {
    fn add(&mut self, path: &str, entry: &mut Entry, budget: &mut Budget) -> Result<()> {
        if METADATA.contains(&path) {
            let bytes = self.metadata.entry(path.to_owned()).or_default();
            bytes.clear();
            entry.take(LARGEST_METADATA).read_to_end(bytes).doing("read an archive")?;
        }
        if path == "info" || path.starts_with("info/") || self.is_left_out(path) {
            return Ok(());
        }
        let name = self.place(path);
        let link = entry.link_name_bytes().unwrap_or_default().into_owned();
        let is_executable = entry.header().mode().is_ok_and(|mode| mode & 0o100 != 0);
        match entry.header().entry_type() {
            EntryType::Directory => self.make_directory(&self.target.prefix.join(name)),
            EntryType::Symlink => {
                self.make_parent(&name)?;
                self.unpacked.links.insert(name, files::path_from_bytes(&link).to_owned());
                Ok(())
            }
            EntryType::Link => {
                let original = self.place(&inner_path(&link)?);
                let Some(path) = self.current_path(&original) else {
                    return Err(Error::invalid(format_args!(
                        "its {name} is a hard link to none of its files"
                    )));
                };
                let mut file = File::open(&path).at("open", &path)?;
                budget.spend_bytes(file.metadata().at("read", &path)?.len())?;
                self.write(name, &mut file, is_executable)
            }
            EntryType::Regular | EntryType::Continuous | EntryType::GNUSparse => {
                self.write(name, entry, is_executable)
            }
            EntryType::XGlobalHeader => Ok(()),
            _ => Err(Error::invalid(format_args!("its {name} is no file, link or directory"))),
        }
    }

    /// GCC's `specs` and Clang's files for each driver add the prefix to a program's run path and to
    /// the search for headers. A toolchain's prefix has libraries that are not the project's, so there
    /// the compilers keep their own rules. Clang then has its sysroot from the file for its target.
    fn is_left_out(&self, path: &str) -> bool {
        self.package.environment == CondaEnvironment::Toolchain
            && match Vec::from_iter(path.split('/'))[..] {
                ["lib", "gcc", _, _, "specs"] => true,
                ["bin", file] => {
                    file.ends_with(".cfg") && (file.contains("-clang") || file.contains("-flang"))
                }
                _ => false,
            }
    }

    /// Where a path of the package goes. One for every Python leaves that to the installer.
    fn place(&self, path: &str) -> String {
        match (&self.target.site_packages, path.split_once('/')) {
            (Some(directory), Some(("site-packages", rest))) => format!("{directory}/{rest}"),
            (Some(_), Some(("python-scripts", rest))) => format!("bin/{rest}"),
            _ => path.to_owned(),
        }
    }

    /// Where one of this package's own files is now.
    fn current_path(&self, name: &str) -> Option<PathBuf> {
        let written = self.unpacked.files.get(name)?;
        Some(written.draft.clone().unwrap_or_else(|| self.target.prefix.join(name)))
    }

    fn new_draft(&mut self) -> PathBuf {
        self.draft_count += 1;
        self.target.drafts.join(format!("{}.{}", self.package.name, self.draft_count))
    }

    fn make_directory(&mut self, path: &Path) -> Result<()> {
        if !self.directories.contains(path) {
            fs::create_dir_all(path).at("create", path)?;
            self.directories.insert(path.to_owned());
        }
        Ok(())
    }

    fn make_parent(&mut self, name: &str) -> Result<()> {
        let parent = name.rsplit_once('/').unwrap_or_default().0;
        self.make_directory(&self.target.prefix.join(parent))
    }

    fn write(&mut self, name: String, contents: &mut dyn Read, is_executable: bool) -> Result<()> {
        self.make_parent(&name)?;
        let (path, mut draft) = (self.target.prefix.join(&name), None);
        let created = match files::create_new(&path, is_executable) {
            Err(error) if error.kind() == io::ErrorKind::AlreadyExists => {
                files::create_new(draft.insert(self.new_draft()), is_executable)
            }
            created => created,
        };
        let mut file = created.at("create", &path)?;
        let hash = copy_hashing(contents, &mut file, &mut self.buffer).at("unpack", &path)?;
        let item = Item::new(hash, &file.metadata().at("read", &path)?);
        self.unpacked.files.insert(name, Written { item, draft });
        Ok(())
    }

    /// Reports and the solver go by what the lock says, so the file must be that package.
    fn check_name(&self) -> Result<()> {
        #[derive(Deserialize)]
        struct Identity {
            name: String,
            version: String,
        }
        let Some(bytes) = self.metadata.get("info/index.json") else { return Ok(()) };
        let Identity { name, version } = serde_json::from_slice(bytes).map_err(|cause| {
            Error::invalid(format_args!("its info/index.json is malformed: {cause}"))
        })?;
        if name.eq_ignore_ascii_case(&self.package.name) && version == self.package.version {
            return Ok(());
        }
        Err(Error::invalid(format_args!("its file holds {name:?} {version:?}")))
    }

    fn relocate(&mut self) -> Result<()> {
        let placeholders =
            match (self.metadata.get("info/paths.json"), self.metadata.get("info/has_prefix")) {
                (Some(bytes), _) => relocation::in_paths_json(bytes)?,
                (None, Some(bytes)) => relocation::in_has_prefix(bytes)?,
                (None, None) => Vec::new(),
            };
        let mut done = HashSet::new();
        for placeholder in placeholders {
            let name = self.place(&inner_path(placeholder.path.as_bytes())?);
            let Some(path) = self.current_path(&name).filter(|_| done.insert(name.clone())) else {
                continue;
            };
            placeholder.replace(&path, &self.new_draft(), &files::spell(self.target.prefix))?;
            let item = Item::read(&path).at("read", &path)?;
            self.unpacked.files.entry(name).and_modify(|written| written.item = item);
        }
        Ok(())
    }
}
