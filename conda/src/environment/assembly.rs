//! Fills a prefix: each package is unpacked as soon as it has arrived, and links are made last.

use std::collections::BTreeMap;
use std::path::{Component, Path};
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Mutex, PoisonError, mpsc};
use std::{fs, panic, thread};

use larder_core::{
    Download, Error, ErrorKind, IoContext, Level, Object, Reporter, Result, Store, files,
};
use larder_lockfiles::CondaPackage;

use super::inventory::{Inventory, Item};
use super::unpacking::{self, Target, Unpacked};
use crate::parallel::{self, REQUESTS_AT_ONCE};

/// Each decompressor may hold a window of 128 MB.
const MOST_UNPACKERS: usize = 4;

pub(super) type Fetch<'a> = &'a (dyn Fn(&Download) -> Result<()> + Sync);

pub(super) struct Assembly<'a> {
    pub store: &'a Store,
    pub reporter: &'a dyn Reporter,
    pub fetch: Fetch<'a>,
    pub packages: &'a [&'a CondaPackage],
}

impl Assembly<'_> {
    /// Gives all the files of the new prefix, and the paths that each package has.
    pub fn run(&self, prefix: &Path) -> Result<(Inventory, Vec<Vec<String>>)> {
        let drafts = prefix.with_file_name(files::temporary_name("drafts", "conda"));
        for directory in [prefix, &drafts] {
            fs::create_dir_all(directory).at("create", directory)?;
        }
        let site_packages =
            self.packages.iter().find(|package| package.name == "python").map(|python| {
                let version = Vec::from_iter(python.version.split('.').take(2)).join(".");
                format!("lib/python{version}/site-packages")
            });
        let target = Target { prefix, drafts: &drafts, site_packages, limits: self.store.limits() };
        let unpacked = self.fetch_and_unpack(&target)?;
        let mut inventory = settle_files(prefix, &unpacked)?;
        self.make_links(prefix, &unpacked, &mut inventory)?;
        files::remove(&drafts)?;
        let paths = unpacked
            .into_iter()
            .map(|it| it.files.into_keys().chain(it.links.into_keys()).collect());
        Ok((inventory, paths.collect()))
    }

    fn fetch_and_unpack(&self, target: &Target) -> Result<Vec<Unpacked>> {
        let (sender, arrivals) = mpsc::channel();
        let (arrivals, has_failed) = (Mutex::new(arrivals), AtomicBool::new(false));
        let unpack_next = |_: &&CondaPackage| {
            let arrival = arrivals.lock().unwrap_or_else(PoisonError::into_inner).recv();
            // With no further arrival, a download has failed and has the error to report.
            let Ok(package) = arrival else { return Ok(None) };
            let unpacked = self.unpack(package, target);
            has_failed.fetch_or(unpacked.is_err(), Ordering::Relaxed);
            Ok(Some((&package.name, unpacked?)))
        };
        let threads =
            thread::available_parallelism().map_or(2, |cores| cores.get().min(MOST_UNPACKERS));
        let unpacked = thread::scope(|scope| {
            let unpackers = scope.spawn(|| parallel::map(self.packages, threads, unpack_next));
            let fetched = parallel::map(self.packages, REQUESTS_AT_ONCE, |&package| {
                if !has_failed.load(Ordering::Relaxed) {
                    self.fetch(package)?;
                    sender.send(package).map_err(Error::failed)?;
                }
                Ok(())
            });
            drop(sender);
            let unpacked = unpackers.join().unwrap_or_else(|cause| panic::resume_unwind(cause));
            fetched.and(unpacked)
        })?;
        Ok(BTreeMap::from_iter(unpacked.into_iter().flatten()).into_values().collect())
    }

    fn fetch(&self, package: &CondaPackage) -> Result<()> {
        (self.fetch)(&package.download()).map_err(|error| match error.kind() {
            ErrorKind::Mismatch => error.hint(format_args!(
                "if the channel changed it on purpose, run `larder update {}`",
                package.name
            )),
            _ => error,
        })
    }

    fn unpack(&self, package: &CondaPackage, target: &Target) -> Result<Unpacked> {
        let open = || self.store.open_verified(&Object::File(package.sha256.clone()));
        // A file that has turned out damaged counts as absent, and so is fetched again.
        let file = open().or_else(|_| self.fetch(package).and_then(|()| open()))?;
        unpacking::unpack(&file, package, target).map_err(|error| {
            error.context(format_args!("cannot install `{}` {}", package.name, package.version))
        })
    }

    /// The parent of every link is already a directory, so none is made through another.
    fn make_links(
        &self,
        prefix: &Path,
        unpacked: &[Unpacked],
        inventory: &mut Inventory,
    ) -> Result<()> {
        for (package, unpacked) in self.packages.iter().zip(unpacked).rev() {
            for (name, target) in &unpacked.links {
                let path = prefix.join(name);
                if leads_out(name, target) {
                    let package = &package.name;
                    let text = format!(
                        "left out {name:?} of `{package}`, a link out of the environment to {target:?}"
                    );
                    self.reporter.say(Level::Warning, &text);
                } else if path.symlink_metadata().is_ok() {
                    tracing::info!(
                        "`{}` has a link at {name}, where something else is",
                        package.name
                    );
                } else {
                    files::symlink(target, &path).at("create", &path)?;
                    inventory.0.insert(name.clone(), Item::read(&path).at("read", &path)?);
                }
            }
        }
        Ok(())
    }
}

/// Where several packages have one file, the last by name gets it, whichever was unpacked first.
fn settle_files(prefix: &Path, unpacked: &[Unpacked]) -> Result<Inventory> {
    let winners = BTreeMap::from_iter(unpacked.iter().flat_map(|package| &package.files));
    let mut inventory = Inventory::default();
    for (name, written) in winners {
        let mut item = written.item;
        if let Some(draft) = &written.draft {
            tracing::info!("more than one package has {name}");
            let path = prefix.join(name);
            item =
                fs::rename(draft, &path).and_then(|()| Item::read(&path)).at("replace", &path)?;
        }
        inventory.0.insert(name.clone(), item);
    }
    Ok(inventory)
}

/// Whether a link may lead above the prefix. A `..` after a name may, since that name may be a link.
fn leads_out(name: &str, target: &Path) -> bool {
    let mut steps = target.components().filter(|step| *step != Component::CurDir).peekable();
    let mut depth = name.matches('/').count();
    while depth > 0 && steps.next_if_eq(&Component::ParentDir).is_some() {
        depth -= 1;
    }
    target.as_os_str().is_empty() || steps.any(|step| !matches!(step, Component::Normal(_)))
}

#[test]
fn a_link_may_climb_only_as_far_as_the_prefix() {
    for (target, is_out) in [
        ("libz.so.1", false),
        ("./../../share/x", false),
        (".", false),
        ("../../../x", true),
        ("/etc", true),
        ("other-link/../x", true),
    ] {
        assert_eq!(leads_out("lib/sub/link", Path::new(target)), is_out, "{target}");
    }
}
