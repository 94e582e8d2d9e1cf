//! What only a package's build reveals: its own downloads, and the machine's libraries that it used.
//! A cached build stands in for a new one only while the new one would use the same.

use larder_core::{Access, LogFailure, PackageName, Result, Sha256};
use larder_lockfiles::{Document, Package};
use larder_providers::{Declared, Pinned};
use serde::{Deserialize, Serialize};
use serde_json::json;

use super::fingerprint;
use super::library::Library;
use super::policy::is_allowed;
use super::toolchain::Toolchain;
use crate::changes;
use crate::context::{Context, RunSettings};
use crate::pinning::{Fetch, Pins};

#[derive(Clone, Serialize, Deserialize)]
pub(super) struct Inputs {
    /// What it downloaded, as the text of a lock.
    downloads: String,
    pub libraries: Vec<Library>,
    /// A digest of those libraries' files.
    stamps: Sha256,
    /// A digest of the paths in which they were looked for.
    search: Option<Sha256>,
    /// A digest of what `larder.toml` changes in the packages that it downloaded, if anything.
    #[serde(default)]
    changes: Option<Sha256>,
}

impl Inputs {
    /// `used` and `libraries` are what the session that built `name` has used.
    pub fn new(
        cx: &Context,
        name: &PackageName,
        mut used: Document,
        libraries: Vec<Library>,
        toolchain: &Toolchain,
    ) -> Result<Self> {
        used.annex.fit_to(&used.lock);
        // The project's own session speaks for the patches.
        used.annex.patched.retain(|_| false);
        let lock = &mut used.lock;
        // To the project, all of it happens while it configures.
        for package in &mut lock.packages {
            if package.needed_by.remove(&PackageName::project()) {
                package.needed_by.insert(name.clone());
            }
            package.used_in.clear();
            package.build_time = false;
        }
        lock.downloads.values_mut().for_each(|seen| seen.build_time = false);
        lock.clones.values_mut().for_each(|seen| seen.build_time = false);
        let search = (!libraries.is_empty()).then(|| toolchain.search());
        let changes = changes_in(cx, &used)?;
        Ok(Self {
            downloads: used.render(),
            stamps: stamps(&cx.run, &libraries),
            search,
            changes,
            libraries,
        })
    }

    pub fn lock(&self) -> Result<Document> {
        Document::parse("an entry of the binary cache", &self.downloads)
    }

    pub fn were_searched_for_as(&self, toolchain: &Toolchain) -> bool {
        self.search.as_ref().is_none_or(|search| *search == toolchain.search())
    }

    /// Why a new build would use something else, if it would.
    pub fn find_difference(&self, cx: &Context, pins: &Pins) -> Option<String> {
        let run = &cx.run;
        if self.stamps != stamps(run, &self.libraries) {
            return Some("a library of this machine that it uses has changed".into());
        }
        let is_refused =
            |it: &&Library| !it.indirect && !is_allowed(&run.project.settings, &it.name);
        if let Some(library) = self.libraries.iter().find(is_refused) {
            return Some(format!(
                "it uses this machine's {}, which the policy forbids",
                library.name
            ));
        }
        let Ok(used) = self.lock() else { return Some("its list of downloads is damaged".into()) };
        if !changes_in(cx, &used).is_ok_and(|changes| changes == self.changes) {
            return Some("larder.toml now says otherwise of a package that it downloads".into());
        }
        if used.lock.packages.iter().any(|entry| cx.check_patches(&entry.name).is_err()) {
            return Some("the lock has other patches for a package that it downloads".into());
        }
        let moved = Pinned::all(&used.lock).into_iter().find(|old| !is_current(run, pins, old))?;
        Some(format!("it was built with another pin of {}", moved.declared().label()))
    }
}

fn changes_in(cx: &Context, used: &Document) -> Result<Option<Sha256>> {
    let mut digests = Vec::new();
    for Package { name, .. } in &used.lock.packages {
        let options = changes::option_script(&cx.changes, name).map(Sha256::of);
        digests.extend(cx.changes.digest(name)?.into_iter().chain(options).map(|it| (name, it)));
    }
    Ok((!digests.is_empty()).then(|| Sha256::of(json!(digests).to_string())))
}

fn stamps(run: &RunSettings, libraries: &[Library]) -> Sha256 {
    let stamps = libraries.iter().map(|it| fingerprint::of_library(&run.project.store, &it.path));
    Sha256::of(json!(Vec::from_iter(stamps)).to_string())
}

/// Whether this run gives the declaration the same pin: the lock's, or else a fresh one.
fn is_current(run: &RunSettings, pins: &Pins, old: &Pinned) -> bool {
    let (locked, declared) = (&run.locked, old.declared());
    let known = match &declared {
        Declared::Package(name, source) => {
            let pin = pins.pin(&Fetch::plain(name.clone(), source.clone()), false);
            return pin.is_ok_and(|pin| Pinned::Package(name.clone(), pin) == *old);
        }
        Declared::Download(url) => {
            locked.downloads.get(url).map(|it| Pinned::Download(it.pin.clone()))
        }
        Declared::Clone(url) => locked.clones.get(url).map(|it| Pinned::Clone(it.pin.clone())),
    };
    let fresh = || {
        let resolver = pins.resolver().ok().filter(|_| !run.mode.locked)?;
        resolver.pin_entry(&declared, &Access::default()).or_log("check a cached build's download")
    };
    known.or_else(fresh).as_ref() == Some(old)
}
