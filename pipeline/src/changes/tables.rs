//! The `[package.NAME]` tables of a project, with the patch files that they name.

use std::collections::BTreeMap;
use std::fs::File;
use std::io::Read;
use std::path::PathBuf;
use std::sync::OnceLock;

use larder_core::settings::{Extended, Limits, PROJECT_FILE, PackageOptions};
use larder_core::{Error, ErrorKind, IoContext, LogFailure, PackageName, Result, Settings, Sha256};
use larder_lockfiles::{Annex, Lock, PatchPin, Patched};

use crate::patching::PatchFile;

pub(crate) struct Changes {
    project: PathBuf,
    largest_patch: u64,
    packages: BTreeMap<PackageName, Entry>,
}

struct Entry {
    table: PackageOptions,
    is_projects: bool,
    /// They are read once, so that a run applies the very bytes whose digests it locks.
    patches: OnceLock<Result<Vec<PatchFile>>>,
}

impl Changes {
    pub fn read(project: PathBuf, settings: &Settings) -> Result<Self> {
        let Extended { packages: tables, packages_of_project, .. } = if settings.packages.is_empty()
        {
            Extended::default()
        } else {
            Extended::of(settings)?
        };
        let entry = |(name, table)| {
            let is_projects = packages_of_project.contains(&name);
            (name, Entry { table, is_projects, patches: OnceLock::new() })
        };
        let packages = tables.into_iter().map(entry).collect();
        Ok(Self { project, largest_patch: settings.limits.document_size, packages })
    }

    pub fn table(&self, name: &PackageName) -> Option<&PackageOptions> {
        self.packages.get(name).map(|entry| &entry.table)
    }

    pub fn tables(&self) -> impl Iterator<Item = (&PackageName, &PackageOptions)> {
        self.packages.iter().map(|(name, entry)| (name, &entry.table))
    }

    /// Whether the package's table is in the project's own file, and not the user's or the machine's.
    pub fn is_projects(&self, name: &PackageName) -> bool {
        self.packages.get(name).is_some_and(|entry| entry.is_projects)
    }

    pub fn patches(&self, name: &PackageName) -> Result<&[PatchFile]> {
        let Some(Entry { table, patches, .. }) = self.packages.get(name) else { return Ok(&[]) };
        let read = || table.patches.iter().map(|path| self.read_patch(name, path)).collect();
        patches.get_or_init(read).as_deref().map_err(Error::clone)
    }

    /// The patch files of a package, by their absolute paths.
    pub fn patch_paths(&self, name: &PackageName) -> Vec<PathBuf> {
        let paths = self.table(name).into_iter().flat_map(|table| &table.patches);
        paths.map(|path| self.project.join(path)).collect()
    }

    /// Adds to `facts` the patches of each package that is `used`, or whose patches the lock has
    /// or should have. Those of a package that no run here reaches then stay up to date too.
    pub fn note_patches(&self, facts: &mut Annex, used: &Lock, locked: &Annex) {
        let named = self.tables().filter(|(_, table)| !table.patches.is_empty());
        let names = named.map(|(name, _)| name).chain(locked.patched.iter().map(|it| &it.name));
        for name in names.chain(used.packages.iter().map(|entry| &entry.name)) {
            // A run that uses the package has failed on a patch that cannot be read.
            if let Some(fact) = self.patched(name).or_log("read a patch") {
                facts.patched.insert(fact);
            }
        }
    }

    /// The fact for the lock.
    pub fn patched(&self, name: &PackageName) -> Result<Patched> {
        let pin = |patch: &PatchFile| PatchPin::new(patch.path.clone(), patch.sha256.clone());
        Ok(Patched::new(name.clone(), self.patches(name)?.iter().map(pin).collect()))
    }

    /// Fails unless the package's patches are those in the `annex` of the lock called `lock`.
    pub fn check_locked(&self, name: &PackageName, annex: &Annex, lock: &str) -> Result<()> {
        let current = self.patched(name)?.patches;
        let locked = annex.patched.get(name).map_or(&[][..], |fact| &fact.patches);
        if current == locked {
            return Ok(());
        }
        let message = format!("the patches of `{name}` are not those in {lock}");
        let mut error = Error::new(ErrorKind::NotLocked, message).hint("run `larder lock`");
        for (label, pins) in [("locked", locked), ("found", &current)] {
            if pins.is_empty() {
                error = error.field(label, "none");
            }
            error = pins.iter().fold(error, |error, pin| error.field(label, pin));
        }
        Err(error)
    }

    /// A digest of a package's override and patches, or `None` if it has neither.
    pub fn digest(&self, name: &PackageName) -> Result<Option<Sha256>> {
        let Some(table) = self.table(name).filter(|table| table.changes_files()) else {
            return Ok(None);
        };
        let patches: Vec<_> = self.patches(name)?.iter().map(|patch| &patch.sha256).collect();
        let PackageOptions { git, reference, url, sha256, .. } = table;
        Ok(Some(Sha256::of(serde_json::json!([git, reference, url, sha256, patches]).to_string())))
    }

    fn read_patch(&self, name: &PackageName, path: &str) -> Result<PatchFile> {
        let place = self.project.join(path);
        if !place.is_file() {
            return Err(Error::new(ErrorKind::Missing, format_args!("there is no patch {path}"))
                .detail(format_args!("[package.{name}] in {PROJECT_FILE} names it")));
        }
        let mut bytes = Vec::new();
        let limit = self.largest_patch.saturating_add(1);
        let read = File::open(&place).and_then(|file| file.take(limit).read_to_end(&mut bytes));
        if read.at("read", &place)? as u64 > self.largest_patch {
            return Err(Limits::passed("document-size", format!("the patch {path} is too large")));
        }
        Ok(PatchFile::new(path.to_owned(), bytes))
    }
}
