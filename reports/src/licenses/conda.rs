//! The licence files of a conda package, which its recipe has put under `info/licenses/`.

use larder_core::{Object, Result, Store};
use larder_lockfiles::{Annex, CondaPackage, Document};
use larder_providers::Resolver;

use super::detect;
use super::files::{self, Evidence, LONGEST, LicenseFile, MOST_TEXTS};
use crate::Item;

/// Puts the packages whose files are read in the store. Those of build tools are not.
pub fn fetch_conda_packages(annex: &Annex, resolver: &Resolver) -> Result<()> {
    let mut shipped = Document::default();
    for package in annex.conda.iter().filter(|it| !Item::Conda(it).is_build_tool()) {
        shipped.annex.conda.insert(package.clone());
    }
    resolver.ensure_all(&shipped.lock_with_conda_files())
}

pub(super) fn in_package(store: &Store, package: &CondaPackage) -> Result<Evidence> {
    let mut found = Evidence::default();
    if !store.contains(&Object::File(package.sha256.clone())) {
        return Ok(found);
    }
    let mut room = LONGEST * MOST_TEXTS;
    larder_conda::read_info(store, package, |path, contents| {
        let Some(name) = path.strip_prefix("licenses/") else { return Ok(()) };
        // Whatever its name, the recipe has chosen it as a licence.
        let file = LicenseFile::named(name).unwrap_or_default();
        let text = files::read(contents, LONGEST.min(room))?;
        room = room.saturating_sub(text.len() as u64);
        let licenses = if file.is_notice { Vec::new() } else { detect::licenses(store, &text) };
        found.files.push(LicenseFile { path: format!("info/{path}"), licenses, text, ..file });
        Ok(())
    })?;
    found.files.sort_by(|a, b| (a.bundled, &a.path).cmp(&(b.bundled, &b.path)));
    Ok(found)
}
