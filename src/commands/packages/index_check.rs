//! `larder index check`.

use std::collections::{BTreeMap, BTreeSet};
use std::path::{Path, PathBuf};
use std::sync::Arc;

use larder_core::{
    Access, Error, ErrorKind, Level, PackageName, Pin, Reporter, Result, Store, files, text,
};
use larder_providers::registry::Registries;
use larder_registry_index::{
    ENTRY_DIRECTORY, Index, LISTING_FILE, Listing, Package, Release, build_order, entry_name, solve,
};

use super::arguments::RegistryArgs;

/// Check an index: its entries, their dependencies and, unless offline, their sources
#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  larder index check
  larder index check --offline ../index")]
pub struct IndexCheck {
    /// The index's directory
    #[arg(value_name = "DIR", default_value = ".")]
    index: PathBuf,

    #[command(flatten)]
    registries: RegistryArgs,
}

impl IndexCheck {
    pub fn run(self, reporter: &Arc<dyn Reporter>) -> Result<()> {
        let (project, resolver, registries) = self.registries.open(reporter)?;
        let registries = registries.after(&self.index, resolver.context());
        let entries = entries(&self.index)?;
        if entries.is_empty() {
            let message = format!("{} has no entries in {ENTRY_DIRECTORY}/", self.index.display());
            return Err(Error::new(ErrorKind::Missing, message));
        }
        let check_source = |name: &PackageName, release: &Release| {
            if self.registries.offline {
                return Ok(());
            }
            let pin = resolver.pin(name, &release.source, &Access::default())?;
            check_buildable(&project.store, &pin, release.recipe.subdirectory.as_deref())
        };
        let (mut faults, mut versions) = (Vec::new(), 0);
        for (path, name) in &entries {
            let package = match read(&registries, path, name.as_ref()) {
                Ok(package) => package,
                Err(fault) => {
                    faults.push(fault);
                    continue;
                }
            };
            for release in package.releases() {
                let name = &package.name;
                let checks = [
                    check_license(release),
                    check_solvable(&registries, name, release),
                    check_source(name, release),
                ];
                let blame =
                    |fault: Error| fault.context(format_args!("{name} {}", release.version));
                faults.extend(checks.into_iter().filter_map(Result::err).map(blame));
                versions += 1;
            }
        }
        let names = entries.iter().filter_map(|(_, name)| name.clone()).collect();
        faults.extend(check_listing(&self.index, &names, &project.store).err());
        for fault in &faults {
            reporter.say(Level::Error, &fault.to_string());
        }
        if !faults.is_empty() {
            return Err(Error::invalid(format_args!(
                "the index has {}",
                text::count(faults.len(), "fault")
            )));
        }
        let (packages, versions) =
            (text::count(names.len(), "package"), text::count(versions, "version"));
        let caveat = if self.registries.offline { ", but not their sources" } else { "" };
        reporter.say(Level::Status, &format!("Checked {packages} with {versions}{caveat}"));
        Ok(())
    }
}

/// The `.toml` files among an index's entries, each with its package name if it has a valid one.
pub fn entries(index: &Path) -> Result<Vec<(PathBuf, Option<PackageName>)>> {
    let paths = files::children(&index.join(ENTRY_DIRECTORY))?.into_iter();
    let paths =
        paths.filter(|path| path.extension().is_some_and(|it| it.eq_ignore_ascii_case("toml")));
    let name = |path: &Path| entry_name(&files::spell(path.strip_prefix(index).ok()?));
    Ok(paths.map(|path| (path.clone(), name(&path))).collect())
}

fn read(registries: &Registries, path: &Path, name: Option<&PackageName>) -> Result<Arc<Package>> {
    let fault = |text| Error::invalid(format_args!("{} {text}", path.display()));
    let name = name.ok_or_else(|| fault("is never read: an entry's name is in lower case"))?;
    let package = registries.package(name)?.filter(|package| !package.releases().is_empty());
    package.ok_or_else(|| fault("has no [[version]]"))
}

fn check_license(release: &Release) -> Result<()> {
    let Some(license) = &release.recipe.license else { return Ok(()) };
    spdx::Expression::parse(license).map(drop).map_err(|cause| {
        Error::invalid(format_args!("{license:?} is not an SPDX expression: {}", cause.reason))
    })
}

fn check_solvable(registries: &Registries, name: &PackageName, release: &Release) -> Result<()> {
    let wanted =
        BTreeMap::from([(name.clone(), format!("={}", release.version.padded(3)).parse()?)]);
    build_order(&solve(registries, "a project", &wanted, &BTreeMap::new())?).map(drop)
}

/// Fails unless the source has a `CMakeLists.txt` where the recipe says.
pub fn check_buildable(store: &Store, pin: &Pin, subdirectory: Option<&str>) -> Result<()> {
    let wanted =
        files::normalise("".as_ref(), subdirectory.unwrap_or_default()).join("CMakeLists.txt");
    let mut is_there = false;
    store.read_tree(pin.tree(), |path, _| {
        is_there |= files::path_from_bytes(path) == wanted;
        Ok(())
    })?;
    if !is_there {
        return Err(Error::invalid(format_args!("the source has no {}", wanted.display()))
            .hint("`subdirectory` names the directory that has one"));
    }
    Ok(())
}

fn check_listing(index: &Path, names: &BTreeSet<PackageName>, store: &Store) -> Result<()> {
    let path = index.join(LISTING_FILE);
    let Some(text) = text::read(&path, store.limits().document_size)? else { return Ok(()) };
    let listed = Listing::parse(path.display(), &text)?.packages;
    if listed == *names {
        return Ok(());
    }
    let error = Error::invalid(format_args!("{} does not list the entries", path.display()));
    let error = names.difference(&listed).fold(error, |error, name| error.field("lacks", name));
    let error = listed.difference(names).fold(error, |error, name| error.field("extra", name));
    Err(error)
}
