//! Decides each source's licence from the settings, its registry and its files.

use std::collections::BTreeSet;
use std::fmt;

use larder_core::settings::LicenseSettings;
use larder_core::{Error, Object, PackageName, Result, Store};
use larder_lockfiles::{Annex, Lock};
use rayon::prelude::*;
use serde::Serialize;
use spdx::Expression;

use super::files::{self, Evidence, LicenseFile};
use super::{conda, downloads};
use crate::{Entry, Item, plain, table};

pub(super) const UNKNOWN: &str = "unknown";

#[derive(Serialize)]
pub struct Licenses<'a> {
    /// One for each entry of the lock, in its order, and then one for each conda package.
    pub(super) packages: Vec<Licensed<'a>>,
}

#[derive(Serialize)]
#[serde(rename_all = "kebab-case")]
pub(super) struct Licensed<'a> {
    #[serde(flatten)]
    pub(super) entry: Item<'a>,
    /// An SPDX expression, or [`UNKNOWN`].
    pub(super) license: String,
    pub(super) basis: Option<Basis>,
    pub(super) files: Vec<LicenseFile>,
    /// The expressions in the `SPDX-License-Identifier` lines of its files.
    #[serde(skip)]
    pub(super) tags: BTreeSet<String>,
    /// Its own licences that are denied.
    pub(super) denied: BTreeSet<String>,
    /// The denied licences of code that it bundles.
    pub(super) denied_bundled: BTreeSet<String>,
}

/// Where a source's licence comes from, the most trusted first.
#[derive(Clone, Copy, PartialEq, Serialize)]
#[serde(rename_all = "kebab-case")]
pub(super) enum Basis {
    Settings,
    /// Its recipe, or its channel's index.
    Registry,
    Files,
    /// `SPDX-License-Identifier` lines.
    Tags,
}

impl<'a> Licenses<'a> {
    /// The files of a source that is not in the store are not read, so its licence may be unknown.
    pub fn detect(lock: &'a Lock, store: &Store, settings: &LicenseSettings) -> Result<Self> {
        for (name, text) in &settings.package {
            Expression::parse(text).map_err(|cause| {
                Error::invalid(format_args!("{text:?} is not an SPDX expression: {}", cause.reason))
                    .detail(format_args!("given for `{}` under [licenses.package]", plain(name)))
            })?;
        }
        let entries = Item::of_lock(lock).into_par_iter();
        let packages = entries.map(|entry| Licensed::detect(entry, store, settings));
        Ok(Self { packages: packages.collect::<Result<_>>()? })
    }

    /// The same report, followed by the conda packages that the lock's annex records.
    pub fn with_conda(
        mut self,
        annex: &'a Annex,
        store: &Store,
        settings: &LicenseSettings,
    ) -> Result<Self> {
        let items = Item::of_annex(annex).into_par_iter();
        let packages = items.map(|item| Licensed::detect(item, store, settings));
        self.packages.extend(packages.collect::<Result<Vec<_>>>()?);
        Ok(self)
    }

    /// Those whose code may be in the program.
    pub(super) fn shipped(&self) -> impl Iterator<Item = &Licensed<'a>> {
        self.packages.iter().filter(|package| !package.entry.is_build_tool())
    }

    /// The SPDX expression of the lock's entry `index`, if it is known.
    pub(crate) fn expression(&self, index: usize) -> Option<&str> {
        let package = self.packages.get(index)?;
        package.basis.map(|_| package.license.as_str())
    }
}

impl<'a> Licensed<'a> {
    fn detect(entry: Item<'a>, store: &Store, settings: &LicenseSettings) -> Result<Self> {
        let package = entry.package();
        let evidence = match (entry, entry.pin().map(|pin| pin.tree())) {
            _ if entry.is_build_tool() => Ok(Evidence::default()),
            (Item::Conda(package), _) => conda::in_package(store, package),
            (Item::Source(Entry::Download(download)), _) => downloads::in_download(store, download),
            (Item::Source(Entry::Clone(clone)), _) => downloads::in_clone(store, clone),
            (_, Some(tree)) if store.contains(&Object::Tree(tree.clone())) => {
                files::find(store, tree)
            }
            _ => Ok(Evidence::default()),
        };
        let Evidence { files, tags } = evidence
            .map_err(|error| error.context(format_args!("cannot read `{}`", entry.name())))?;
        let own = || files.iter().filter(|file| !file.bundled && !file.is_notice);
        // An unrecognised LICENSE may limit what a LICENSE.MIT beside it grants.
        let is_unsure = own().any(|file| file.is_main && file.licenses.is_empty());
        let in_files = all_of(own().flat_map(|file| &file.licenses)).filter(|_| !is_unsure);
        let in_registry = package.and_then(|package| package.recipe.as_ref()?.license.clone());
        let in_registry = in_registry.or_else(|| entry.conda()?.license.clone());
        let name: Option<PackageName> = entry.name().parse().ok();
        let in_settings = name.and_then(|name| settings.package.get(&name));
        let (basis, license) = [
            (Basis::Settings, in_settings.cloned()),
            (Basis::Registry, in_registry.filter(|text| Expression::parse(text).is_ok())),
            (Basis::Files, in_files),
            (Basis::Tags, all_of(&tags).filter(|_| own().next().is_none())),
        ]
        .into_iter()
        .find_map(|(basis, license)| Some((Some(basis), license?)))
        .unwrap_or((None, UNKNOWN.into()));
        let (denied, denied_bundled) = Default::default();
        Ok(Self { entry, license, basis, files, tags, denied, denied_bundled })
    }

    /// The licences in its files that its expression does not name.
    fn others(&self) -> BTreeSet<&str> {
        let named: Vec<&str> = self.license.split([' ', '(', ')']).collect();
        let found = self.files.iter().flat_map(|file| &file.licenses).map(String::as_str);
        found.filter(|id| !named.contains(id) && *id != self.license).collect()
    }
}

/// Joins `terms` with `AND`, since separate files do not say whether they offer a choice.
fn all_of<'a>(terms: impl IntoIterator<Item = &'a String>) -> Option<String> {
    let terms = BTreeSet::from_iter(terms);
    let term = |term: &&String| {
        if terms.len() > 1 && term.contains(" OR ") {
            format!("({term})")
        } else {
            term.to_string()
        }
    };
    (!terms.is_empty()).then(|| terms.iter().map(term).collect::<Vec<_>>().join(" AND "))
}

impl fmt::Display for Licenses<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let rows = self.packages.iter().map(|package| {
            let others = Vec::from_iter(package.others()).join(", ");
            let remark = if package.entry.is_build_tool() {
                "only runs during the build".into()
            } else if others.is_empty() {
                others
            } else {
                format!("also holds {others}")
            };
            [package.entry.label(), package.license.clone(), remark]
        });
        // Several solutions may hold one package.
        let mut seen = BTreeSet::new();
        let rows = rows.zip(&self.packages);
        let rows = rows.filter(|(row, it)| it.entry.conda().is_none() || seen.insert(row.clone()));
        f.write_str(&table(rows.map(|(row, _)| row)))
    }
}
