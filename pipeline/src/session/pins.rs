//! The lock's rules for one run: use the pin that is there, or else make one if that is allowed.

use std::collections::HashMap;
use std::sync::{Arc, Mutex, OnceLock};

use larder_core::{
    Access, Address, AddressKind, ClonePin, Download, Error, ErrorKind, Pin, Result, Source,
};
use larder_lockfiles::Seen;
use larder_providers::{Declared, Pinned};
use serde::Serialize;

use super::{Purpose, Session, Work, hold};
use crate::declaration::Fetch;

/// Results that are worked out once, by whichever thread asks first.
struct Once<T>(Mutex<HashMap<String, Arc<OnceLock<Result<T>>>>>);

#[derive(Default)]
pub(super) struct Pins {
    made: Once<Pinned>,
    fetched: Once<()>,
}

impl<T> Default for Once<T> {
    fn default() -> Self {
        Self(Mutex::default())
    }
}

impl<T: Clone> Once<T> {
    fn get(&self, key: &impl Serialize, work: impl FnOnce() -> Result<T>) -> Result<T> {
        let key = serde_json::to_string(key).map_err(Error::invalid)?;
        let cell = hold(&self.0).entry(key).or_default().clone();
        cell.get_or_init(work).clone()
    }
}

impl Session {
    pub fn locked_pin(&self, fetch: &Fetch) -> Option<Pin> {
        self.locked.find(&fetch.name, &fetch.source).map(|entry| entry.pin.clone())
    }

    /// The pin for a declaration. One that is `exempt` will not enter the lock, so it may be made
    /// even when the lock may not change.
    pub fn pin(&self, fetch: &Fetch, exempt: bool) -> Result<Pin> {
        if let Some(pin) = self.locked_pin(fetch) {
            return Ok(pin);
        }
        if !exempt {
            self.may_add(fetch)?;
        }
        let declared = Declared::Package(fetch.name.clone(), fetch.source.clone());
        match self.pin_afresh(&declared, &fetch.access, fetch.disconnected)? {
            Pinned::Package(_, pin) => Ok(pin),
            _ => Err(wrong_kind()),
        }
    }

    /// Fails unless the lock may get an entry for this declaration.
    pub fn may_add(&self, fetch: &Fetch) -> Result<()> {
        if !self.mode.locked {
            return Ok(());
        }
        let error = self.not_locked(&format!("`{}`", fetch.name)).field("declared", &fetch.source);
        let others = self.locked.named(&fetch.name).map(|entry| entry.pin.source());
        Err(others.fold(error, |error, other| {
            match other.to_string() == fetch.source.to_string() {
                true => {
                    error.field("locked", "the same address, with other options or another hash")
                }
                false => error.field("locked", other),
            }
        }))
    }

    /// Makes sure that the store has what a copy is made from.
    pub fn fetch(&self, fetch: &Fetch, pin: &Pin) -> Result<()> {
        let key = (&fetch.name, pin, &fetch.access, fetch.disconnected);
        let by_hash = || {
            // The project's own mirror switch has given another address for the locked bytes.
            let resolver = self.resolver_for(fetch.disconnected)?;
            let pinned = Pinned::Package(fetch.name.clone(), pin.clone());
            match pinned.is_in(&self.project.store) {
                true => Ok(()),
                false => resolver.pin(&fetch.name, &fetch.source, &fetch.access).map(drop),
            }
        };
        if matches!(fetch.source, Source::Archive(_)) && fetch.source != pin.source() {
            self.pins.fetched.get(&(&fetch.source, key), by_hash).unwrap_or_default();
        }
        self.pins.fetched.get(&key, || self.fetch_again(fetch, pin))
    }

    /// [`Session::fetch`] for when what was fetched has turned out damaged or gone.
    pub fn fetch_again(&self, fetch: &Fetch, pin: &Pin) -> Result<()> {
        let resolver = self.resolver_for(fetch.disconnected)?;
        self.timings.measure(Work::Fetch, fetch.name.as_str(), || {
            resolver.ensure(&fetch.name, pin, &fetch.access)
        })
    }

    /// The file at a URL that the build asked for, by the lock's rules, and in the store.
    pub fn download(self: &Arc<Self>, url: &Address, access: &Access) -> Result<Download> {
        let locked = self.locked.downloads.get(url).map(|seen| Pinned::Download(seen.pin.clone()));
        let Pinned::Download(pin) = self.entry(&Declared::Download(url.clone()), locked, access)?
        else {
            return Err(wrong_kind());
        };
        let mut ledger = hold(&self.ledger);
        let seen = Seen { pin: pin.clone(), build_time: ledger.is_build_time() };
        ledger.used.downloads.entry(url.clone()).or_insert(seen);
        Ok(pin)
    }

    /// Whether a URL is in the lock, or has been pinned in this run.
    pub fn has_download(&self, url: &Address) -> bool {
        self.locked.downloads.contains_key(url)
            || hold(&self.ledger).used.downloads.contains_key(url)
    }

    /// [`Session::download`] for a repository that the build clones.
    pub fn clone_of(self: &Arc<Self>, url: &Address, access: &Access) -> Result<ClonePin> {
        let locked = self.locked.clones.get(url).map(|seen| Pinned::Clone(seen.pin.clone()));
        let Pinned::Clone(pin) = self.entry(&Declared::Clone(url.clone()), locked, access)? else {
            return Err(wrong_kind());
        };
        let mut ledger = hold(&self.ledger);
        let seen = Seen { pin: pin.clone(), build_time: ledger.is_build_time() };
        ledger.used.clones.entry(url.clone()).or_insert(seen);
        Ok(pin)
    }

    fn entry(
        self: &Arc<Self>,
        declared: &Declared,
        locked: Option<Pinned>,
        access: &Access,
    ) -> Result<Pinned> {
        self.catch_up();
        let pinned = match locked {
            Some(pinned) => pinned,
            None if self.mode.locked => return Err(self.not_locked(&declared.label())),
            None => self.pin_afresh(declared, access, false)?,
        };
        self.resolver()?.ensure_entry(&pinned, access).map(|()| pinned)
    }

    fn pin_afresh(
        &self,
        declared: &Declared,
        access: &Access,
        disconnected: bool,
    ) -> Result<Pinned> {
        let is_local = declared.addresses().iter().any(|url| url.kind() == AddressKind::Local);
        if is_local {
            return Err(Error::invalid(format_args!(
                "{} names a path outside the project",
                declared.label()
            )));
        }
        let label = declared.label();
        self.pins.made.get(&(declared, access, disconnected), || {
            let pin = || self.resolver_for(disconnected)?.pin_entry(declared, access);
            self.timings.measure(Work::Fetch, label.trim_matches('`'), pin)
        })
    }

    /// The error for something, named in backquotes, that the lock lacks and may not get.
    pub fn not_locked(&self, label: &str) -> Error {
        let lock = self.project.lockfile.name();
        let error = Error::new(ErrorKind::NotLocked, format_args!("{label} is not in {lock}"));
        match self.purpose {
            Purpose::Attached => {
                error.hint("only larder adds to the lock: run `larder build` or `larder lock`")
            }
            _ => error.hint("--locked and --frozen forbid adding it: run `larder lock`"),
        }
    }
}

fn wrong_kind() -> Error {
    Error::failed("a provider answered with another kind of entry")
}
