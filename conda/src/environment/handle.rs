//! Finds a solution's environment in the store, or makes it.

use std::collections::BTreeMap;
use std::fs;
use std::path::{Path, PathBuf};
use std::time::SystemTime;

use larder_core::{
    Error, IoContext, Level, LogFailure, Reporter, Result, Sha256, Store, files, text,
};
use larder_lockfiles::CondaPackage;
use serde::{Deserialize, Serialize};

use super::assembly::{Assembly, Fetch};
use super::inventory::{Finding, Inventory};
use crate::platform;

const KIND: &str = "conda";
const ENTRY_FILE: &str = "entry.json";
const INVENTORY_FILE: &str = "files";
const PREFIX: &str = "prefix";
const USERS: &str = "users";
const VERSION: u64 = 1;

/// Where an environment is needed.
pub struct Site<'a> {
    pub store: &'a Store,
    pub reporter: &'a dyn Reporter,
    /// The build directory that will use it. `store gc` keeps it while that one's cache names it.
    pub user: &'a Path,
    /// Puts a package's file in the store.
    pub fetch: Fetch<'a>,
}

/// How closely an environment that is already there is looked at.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Check {
    /// It must be finished.
    Presence,
    /// Its files must also be as they were written.
    Files,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Environment {
    version: u64,
    directory: PathBuf,
    /// What a build can ask each package for, by the package's name.
    offers: BTreeMap<String, Offer>,
}

/// Paths are below the prefix.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
struct Offer {
    /// The directory of each CMake config file, by the lower-case name that finds it.
    configs: BTreeMap<String, String>,
    programs: Vec<String>,
}

impl Environment {
    /// The environment of one solution for this machine, whose packages are sorted by name.
    pub fn ensure(site: &Site, packages: &[&CondaPackage], check: Check) -> Result<Self> {
        let kind =
            packages.first().ok_or_else(|| Error::invalid("the solution is empty"))?.environment;
        let name = Self::name_of(packages);
        let directory = site.store.cache_directory(KIND).join(&name);
        let what = format!("the conda packages of the {kind}");
        let _turn = site.store.lock(&format!("{KIND}/{name}"), &what, site.reporter)?;
        if let Some(environment) = Self::reuse(site, &directory, check)? {
            // `store gc` cannot clean a store that cannot be written, so it needs no note there.
            environment.note_use(site.user).or_log("note the use of an environment");
            return Ok(environment);
        }
        if let Some(glibc) = larder_os::machine::glibc_version() {
            platform::check_glibc(packages, &glibc)?;
        }
        let status =
            format!("Installing {} for the {kind}", text::count(packages.len(), "conda package"));
        site.reporter.say(Level::Status, &status);
        let environment = Self::make(site, &directory, packages).inspect_err(|_| {
            files::remove(&directory).or_log("remove an unfinished environment");
        })?;
        environment.note_use(site.user).map(|()| environment)
    }

    /// The name that the environment of a solution has in the store. It is empty for an empty one.
    pub fn name_of(packages: &[&CondaPackage]) -> String {
        let Some(kind) = packages.first().map(|it| it.environment) else { return String::new() };
        let pins = Vec::from_iter(
            packages.iter().map(|it| format!("{} {} {}", it.name, it.version, it.sha256)),
        );
        format!("{kind}-{:.32}", Sha256::of(format!("{VERSION} {}", pins.join(" "))).as_str())
    }

    /// Its entry in the store. The name depends on the packages alone.
    pub fn directory(&self) -> &Path {
        &self.directory
    }

    pub fn prefix(&self) -> PathBuf {
        self.directory.join(PREFIX)
    }

    /// A file that is made with the environment, and does not change while that lasts.
    pub fn witness(&self) -> PathBuf {
        self.directory.join(INVENTORY_FILE)
    }

    /// The directory of each CMake config file, by the lower-case name that finds it.
    pub fn configs(&self) -> BTreeMap<&str, PathBuf> {
        let all = self.offers.values().flat_map(|offer| &offer.configs);
        all.map(|(name, directory)| (name.as_str(), self.prefix().join(directory))).collect()
    }

    /// What one package has in `bin/`.
    pub fn programs(&self, package: &str) -> Vec<PathBuf> {
        let names = self.offers.get(package).into_iter().flat_map(|offer| &offer.programs);
        names.map(|name| self.prefix().join(name)).collect()
    }

    fn read(directory: &Path) -> Option<Self> {
        let found: Self =
            serde_json::from_slice(&fs::read(directory.join(ENTRY_FILE)).ok()?).ok()?;
        (found.version == VERSION).then_some(found)
    }

    fn reuse(site: &Site, directory: &Path, check: Check) -> Result<Option<Self>> {
        // Its files have their own path in them, so an environment does not survive a move.
        let found =
            Self::read(directory).filter(|it| it.directory == directory && it.witness().exists());
        let Some(environment) = found else { return Ok(None) };
        if check == Check::Presence {
            return Ok(Some(environment));
        }
        let Some(mut inventory) = Inventory::load(&environment.witness()) else { return Ok(None) };
        match inventory.compare(&environment.prefix(), false) {
            Finding::Unchanged => {}
            Finding::Touched => {
                environment
                    .save_times(&inventory)
                    .or_log("save the times of an environment's files");
            }
            Finding::Damaged(file) if file.symlink_metadata().is_ok() => {
                // It may be somebody's work.
                let saved = files::set_aside(directory)?;
                if saved.join(USERS).exists() {
                    fs::create_dir(directory)
                        .and_then(|()| fs::rename(saved.join(USERS), directory.join(USERS)))
                        .or_log("keep an environment's users");
                }
                let (file, saved) = (file.display(), saved.display());
                let text = format!(
                    "{file} was changed, so its environment is kept as {saved} and made again"
                );
                site.reporter.say(Level::Warning, &text);
                return Ok(None);
            }
            Finding::Damaged(file) => {
                tracing::info!("making an environment again, since {} is gone", file.display());
                return Ok(None);
            }
        }
        Ok(Some(environment))
    }

    /// Keeps the inventory's own time, since build directories configure again when that changes.
    fn save_times(&self, inventory: &Inventory) -> Result<()> {
        let path = self.witness();
        let time = fs::metadata(&path).and_then(|found| found.modified()).at("read", &path)?;
        inventory.save(&path)?;
        files::set_modified(&path, time).at("touch", &path)
    }

    fn make(site: &Site, directory: &Path, packages: &[&CondaPackage]) -> Result<Self> {
        // The entry goes first, so that what a kill leaves never looks finished.
        files::remove(&directory.join(ENTRY_FILE))?;
        for leftover in files::children(directory)?.iter().filter(|path| !path.ends_with(USERS)) {
            files::remove(leftover)?;
        }
        let Site { store, reporter, fetch, .. } = *site;
        let (inventory, paths) =
            Assembly { store, reporter, fetch, packages }.run(&directory.join(PREFIX))?;
        let offers = packages
            .iter()
            .zip(paths)
            .map(|(package, paths)| (package.name.clone(), Offer::of(paths)));
        let environment =
            Self { version: VERSION, directory: directory.to_owned(), offers: offers.collect() };
        inventory.save(&environment.witness())?;
        files::update(
            &directory.join(ENTRY_FILE),
            serde_json::to_vec(&environment).map_err(Error::invalid)?,
        )?;
        Ok(environment)
    }

    fn note_use(&self, user: &Path) -> Result<()> {
        let user = files::bytes_from_name(user);
        let note = self.directory.join(USERS).join(Sha256::of(&user).as_str());
        files::update(&note, user)?;
        let touch = |path: &Path| files::set_modified(path, SystemTime::now()).at("touch", path);
        touch(&note).and_then(|()| touch(&self.directory.join(ENTRY_FILE)))
    }
}

impl Offer {
    fn of(paths: Vec<String>) -> Self {
        let mut offer = Self::default();
        for path in paths {
            let (directory, file) = path.rsplit_once('/').unwrap_or(("", &path));
            let stem = file.strip_suffix("Config.cmake").or(file.strip_suffix("-config.cmake"));
            if let Some(name) =
                stem.map(str::to_lowercase).filter(|name| is_searched(directory, name))
            {
                offer.configs.entry(name).or_insert_with(|| directory.to_owned());
            } else if directory == "bin" && !file.starts_with('.') {
                offer.programs.push(path);
            }
        }
        offer
    }
}

/// Whether `find_package` looks in a directory of the prefix. Others hold examples and a package's parts.
fn is_searched(directory: &str, name: &str) -> bool {
    let directory = directory.to_lowercase();
    let is_named = |step: &str| step.starts_with(name);
    // Packages for Windows have all that is not Python's below `Library`.
    let steps = Vec::from_iter(directory.strip_prefix("library/").unwrap_or(&directory).split('/'));
    match steps[..] {
        ["lib" | "share", "cmake", step]
        | ["lib" | "share", step]
        | ["lib" | "share", step, "cmake"] => is_named(step),
        ["" | "cmake"] => true,
        _ => false,
    }
}

/// Rehashes an environment, and gives the first damaged file, if any. The result is `None` for one
/// that is unfinished, or of another version.
pub fn damage_in_environment(directory: &Path) -> Option<Option<PathBuf>> {
    Environment::read(directory)?;
    let listed = directory.join(INVENTORY_FILE);
    Some(match Inventory::load(&listed).map(|mut it| it.compare(&directory.join(PREFIX), true)) {
        None => Some(listed),
        Some(Finding::Damaged(file)) => Some(file),
        Some(Finding::Unchanged | Finding::Touched) => None,
    })
}
