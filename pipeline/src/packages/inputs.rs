//! What only a package's build reveals: its own downloads, and the machine's libraries that it used.
//! A cached build stands in for a new one only while the new one would use the same.

use larder_core::{Access, PackageName, Result, Sha256};
use larder_lockfiles::Lock;
use larder_providers::{Declared, Pinned};
use serde::{Deserialize, Serialize};
use serde_json::json;

use super::record::Library;
use super::selection::is_allowed;
use super::toolchain::{Toolchain, stamp};
use crate::declaration::Fetch;
use crate::session::{Session, hold};

#[derive(Clone, Serialize, Deserialize)]
pub(super) struct Inputs {
    /// As the text of a lock.
    downloads: String,
    pub libraries: Vec<Library>,
    /// Stands for those libraries' files.
    stamps: Sha256,
    /// Stands for where they were looked for.
    search: Option<Sha256>,
}

impl Inputs {
    /// What the session that built `name` has used.
    pub fn of(session: &Session, name: &PackageName, toolchain: &Toolchain) -> Self {
        // To the project, all of it happens while it configures.
        let (mut lock, _) = session.used("");
        for package in &mut lock.packages {
            if package.needed_by.remove(&PackageName::project()) {
                package.needed_by.insert(name.clone());
            }
            package.used_in.clear();
            package.build_time = false;
        }
        lock.downloads.values_mut().for_each(|seen| seen.build_time = false);
        lock.clones.values_mut().for_each(|seen| seen.build_time = false);
        let libraries = hold(&session.packages.calls).libraries();
        let search = (!libraries.is_empty()).then(|| toolchain.search());
        Self { downloads: lock.render(), stamps: stamps(&libraries), search, libraries }
    }

    pub fn lock(&self) -> Result<Lock> {
        Lock::parse("an entry of the binary cache", &self.downloads)
    }

    pub fn were_searched_for_as(&self, toolchain: &Toolchain) -> bool {
        self.search.as_ref().is_none_or(|search| *search == toolchain.search())
    }

    pub fn hold_for(&self, session: &Session) -> bool {
        let is_refused =
            |library: &Library| !library.indirect && !is_allowed(session, &library.name);
        let is_current = |lock: Lock| Pinned::all(&lock).iter().all(|old| is_current(session, old));
        self.stamps == stamps(&self.libraries)
            && !self.libraries.iter().any(is_refused)
            && self.lock().is_ok_and(is_current)
    }
}

fn stamps(libraries: &[Library]) -> Sha256 {
    let stamps = libraries.iter().map(|library| stamp(&library.path));
    Sha256::of(json!(Vec::from_iter(stamps)).to_string())
}

/// Whether this run gives the declaration the same pin: the lock's, or else a fresh one.
fn is_current(session: &Session, old: &Pinned) -> bool {
    let (locked, declared) = (&session.locked, old.declared());
    let known = match &declared {
        Declared::Package(name, source) => {
            let pin = session.pin(&Fetch::plain(name.clone(), source.clone()), false);
            return pin.is_ok_and(|pin| Pinned::Package(name.clone(), pin) == *old);
        }
        Declared::Download(url) => {
            locked.downloads.get(url).map(|it| Pinned::Download(it.pin.clone()))
        }
        Declared::Clone(url) => locked.clones.get(url).map(|it| Pinned::Clone(it.pin.clone())),
    };
    let fresh = || {
        let resolver = session.resolver().ok().filter(|_| !session.mode.locked)?;
        resolver.pin_entry(&declared, &Access::default()).ok()
    };
    known.or_else(fresh).as_ref() == Some(old)
}
