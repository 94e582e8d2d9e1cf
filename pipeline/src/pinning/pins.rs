//! Gives each declaration, download and clone its pin, and sees that the store has its content.

use std::sync::{Arc, Mutex};
use std::time::{Duration, SystemTime};

use larder_core::{
    Access, Address, AddressKind, ClonePin, Download, Error, ErrorKind, LogFailure, PackageName,
    Pin, Result, Source,
};
use larder_lockfiles::{Annex, Lock, Seen, contrast};
use larder_providers::{Declared, Pinned, Resolver};

use super::fetch::Fetch;
use super::histories::Histories;
use super::resolvers::Resolvers;
use super::spellings::{self, Spellings};
use super::{received, request};
use crate::context::{Context, Purpose, Remedy, Work};
use crate::sync::{OnceMap, hold};

const LONGER_THAN_ANY_RUN: Duration = Duration::from_secs(365 * 24 * 60 * 60);

pub(crate) struct Pins {
    cx: Arc<Context>,
    resolvers: Resolvers,
    made: OnceMap<Pinned>,
    fetched: OnceMap<()>,
    spellings: Spellings,
    pub histories: Histories,
    /// The downloads and clones that the gateway has served.
    served: Mutex<Lock>,
    /// The facts for the lock's annex that this run has used.
    pub facts: Mutex<Annex>,
    superseded: Mutex<Vec<(PackageName, Source)>>,
}

impl Pins {
    pub fn new(cx: Arc<Context>) -> Self {
        Self {
            histories: Histories::new(&cx.run),
            cx,
            resolvers: Resolvers::default(),
            made: OnceMap::default(),
            fetched: OnceMap::default(),
            spellings: Spellings::default(),
            served: Mutex::default(),
            facts: Mutex::default(),
            superseded: Mutex::default(),
        }
    }

    pub fn resolver(&self) -> Result<&Resolver> {
        self.resolver_for(false)
    }

    /// The conda channels, whose indexes a run reads at most once.
    pub fn channels(&self) -> Result<&larder_conda::Channels> {
        self.resolvers.channels(&self.cx)
    }

    /// The resolver, kept off the network if the project itself asks for that.
    pub fn resolver_for(&self, disconnected: bool) -> Result<&Resolver> {
        self.resolvers.get(&self.cx, disconnected)
    }

    pub fn locked_pin(&self, fetch: &Fetch) -> Option<Pin> {
        self.cx.run.locked.find(&fetch.name, &fetch.source).map(|entry| entry.pin.clone())
    }

    /// The pin for a declaration. One that `is_exempt` will not enter the lock, so it may be made
    /// even when the lock may not change.
    pub fn pin(&self, fetch: &Fetch, is_exempt: bool) -> Result<Pin> {
        let pin = self.pin_as_declared(fetch, is_exempt)?;
        let resolve = |more: &Declared| self.resolve(more, &fetch.access, fetch.disconnected);
        Ok(self.histories.extend(&fetch.name, pin, &self.cx.diagnostics, resolve))
    }

    fn pin_as_declared(&self, fetch: &Fetch, is_exempt: bool) -> Result<Pin> {
        if let Some(pin) = self.locked_pin(fetch) {
            return Ok(pin);
        }
        if !is_exempt {
            self.check_may_add(fetch)?;
        }
        let declared = Declared::Package(fetch.name.clone(), fetch.source.clone());
        match self.pin_anew(&declared, &fetch.access, fetch.disconnected)? {
            Pinned::Package(_, pin) => Ok(pin),
            _ => Err(wrong_kind()),
        }
    }

    /// Fails unless the lock may get an entry for this declaration.
    pub fn check_may_add(&self, fetch: &Fetch) -> Result<()> {
        if !self.cx.run.mode.locked {
            return Ok(());
        }
        if let [entry] = Vec::from_iter(self.cx.run.locked.named(&fetch.name))[..]
            && let Some([old, new]) = contrast(&entry.pin.source(), &fetch.source)
            && entry.recipe.is_none()
        {
            let (name, lock) = (&fetch.name, self.cx.run.project.lockfile.name());
            return Err(self.forbidden(format!(
                "`{name}` has changed since {lock} was written: {old} → {new}"
            )));
        }
        let mut error =
            self.not_locked(&format!("`{}`", fetch.name)).field("declared", &fetch.source);
        for other in self.cx.run.locked.named(&fetch.name).map(|entry| entry.pin.source()) {
            error =
                match other {
                    Source::Command(_) if matches!(fetch.source, Source::Command(_)) => error
                        .field("locked", "another command, or other contents of a file it names"),
                    _ if other.to_string() == fetch.source.to_string() => error
                        .field("locked", "the same address, with other options or another hash"),
                    _ => error.field("locked", other),
                };
        }
        Err(error)
    }

    /// Makes sure that the store has what a copy is made from. It tries once in a run.
    pub fn fetch(&self, fetch: &Fetch, pin: &Pin) -> Result<()> {
        let key = (&fetch.name, pin, &fetch.access, fetch.disconnected);
        let pinned = Pinned::Package(fetch.name.clone(), pin.clone());
        let is_stored = || pinned.is_in(&self.cx.run.project.store);
        if matches!(fetch.source, Source::Archive(_)) && !fetch.source.is_same(&pin.source()) {
            // The project's own mirror switch has given another address for the locked bytes.
            let from_declared_address = || {
                if !is_stored() {
                    let resolver = self.resolver_for(fetch.disconnected)?;
                    resolver.pin(&fetch.name, &fetch.source, &fetch.access)?;
                }
                Ok(())
            };
            let tried = self.fetched.get(&(&fetch.source, key), from_declared_address);
            tried.or_log(format_args!("fetch `{}` from its declared address", fetch.name));
        }
        self.fetched.get(&key, || {
            let declared = Declared::Package(fetch.name.clone(), fetch.source.clone());
            self.with_secret_checked(&declared, &pinned, &fetch.access, fetch.disconnected, || {
                self.fetch_again(fetch, pin)
            })
        })
    }

    /// Like [`Self::fetch`], but content that has reached the store in another way since that one
    /// attempt failed will do too.
    pub fn fetch_unless_stored(&self, fetch: &Fetch, pin: &Pin) -> Result<()> {
        let store = &self.cx.run.project.store;
        let is_stored = || pin.objects().iter().all(|object| store.contains(object));
        match self.fetch(fetch, pin) {
            Err(error) if is_out_of_reach(&error) && is_stored() => Ok(()),
            outcome => outcome,
        }
    }

    /// Like [`Self::fetch`], for when what was fetched has turned out to be damaged or gone.
    pub fn fetch_again(&self, fetch: &Fetch, pin: &Pin) -> Result<()> {
        let resolver = self.resolver_for(fetch.disconnected)?;
        let ensure = || resolver.ensure(&fetch.name, pin, &fetch.access);
        self.cx.timings.measure(Work::Fetch, fetch.name.as_str(), ensure)
    }

    /// Warns if a declaration's secret leads to other content than its pin. It is for a copy that
    /// is reused, since [`Self::fetch`] does the same.
    pub fn check_secret(&self, fetch: &Fetch, pin: &Pin) {
        let declared = Declared::Package(fetch.name.clone(), fetch.source.clone());
        let pinned = Pinned::Package(fetch.name.clone(), pin.clone());
        self.check_secret_of(&declared, &pinned, &fetch.access, fetch.disconnected);
    }

    /// The pin of a file that the build asked the gateway for. The store then has the file.
    pub fn download(&self, url: &Address, access: &Access) -> Result<Download> {
        let locked = self.cx.run.locked.downloads.get(url);
        let locked = locked.map(|seen| Pinned::Download(seen.pin.clone()));
        let Pinned::Download(pin) = self.serve(&Declared::Download(url.clone()), locked, access)?
        else {
            return Err(wrong_kind());
        };
        let seen = Seen { pin: pin.clone(), build_time: self.cx.phase.is_build_time() };
        hold(&self.served).downloads.entry(url.clone()).or_insert(seen);
        Ok(pin)
    }

    /// Like [`Self::download`], for a repository that the build clones.
    pub fn clone_of(&self, url: &Address, access: &Access) -> Result<ClonePin> {
        let locked = self.cx.run.locked.clones.get(url).map(|seen| Pinned::Clone(seen.pin.clone()));
        let Pinned::Clone(pin) = self.serve(&Declared::Clone(url.clone()), locked, access)? else {
            return Err(wrong_kind());
        };
        let seen = Seen { pin: pin.clone(), build_time: self.cx.phase.is_build_time() };
        hold(&self.served).clones.entry(url.clone()).or_insert(seen);
        Ok(pin)
    }

    /// Whether a URL is in the lock, or has been pinned in this run.
    pub fn has_download(&self, url: &Address) -> bool {
        self.cx.run.locked.downloads.contains_key(url)
            || hold(&self.served).downloads.contains_key(url)
    }

    /// The lock's entries for the downloads and clones that the gateway has served.
    pub fn served(&self) -> Lock {
        hold(&self.served).clone()
    }

    /// Notes that this run identifies a declaration otherwise than an earlier larder did.
    pub fn supersede(&self, name: &PackageName, old: Source) {
        hold(&self.superseded).push((name.clone(), old));
    }

    /// The entries that `update` can drop, since this run has newer ones for their declarations.
    pub fn superseded(&self) -> Vec<(PackageName, Source)> {
        hold(&self.superseded).clone()
    }

    fn serve(
        &self,
        declared: &Declared,
        locked: Option<Pinned>,
        access: &Access,
    ) -> Result<Pinned> {
        let pinned = match locked {
            Some(pinned) => pinned,
            None if self.cx.run.mode.locked => return Err(self.not_locked(&declared.label())),
            None => self.pin_anew(declared, access, false)?,
        };
        let ensure = || self.resolver()?.ensure_entry(&pinned, access);
        self.with_secret_checked(declared, &pinned, access, false, ensure)?;
        received::note(&self.cx.run.state, &pinned);
        Ok(pinned)
    }

    /// Runs `fetch`. If the store already had the content, `fetch` has not tried the address's
    /// secret, so this does.
    fn with_secret_checked(
        &self,
        declared: &Declared,
        pinned: &Pinned,
        access: &Access,
        disconnected: bool,
        fetch: impl FnOnce() -> Result<()>,
    ) -> Result<()> {
        if !spellings::has_secret(declared, access) {
            return fetch();
        }
        let store = &self.cx.run.project.store;
        let was_stored = pinned.is_in(store);
        fetch()?;
        if was_stored {
            self.check_secret_of(declared, pinned, access, disconnected);
        } else {
            spellings::confirm(store, declared, pinned, access);
        }
        Ok(())
    }

    fn check_secret_of(
        &self,
        declared: &Declared,
        pinned: &Pinned,
        access: &Access,
        disconnected: bool,
    ) {
        let (store, diagnostics) = (&self.cx.run.project.store, &self.cx.diagnostics);
        let ask_server = || self.resolve(declared, access, disconnected);
        spellings::check_against_pin(store, diagnostics, (declared, pinned, access), ask_server);
    }

    /// Makes a pin for an entry that the lock lacks.
    fn pin_anew(&self, declared: &Declared, access: &Access, disconnected: bool) -> Result<Pinned> {
        if declared.addresses().iter().any(|url| url.kind() == AddressKind::Local) {
            let label = declared.label();
            return Err(Error::invalid(format_args!("{label} names a path outside the project")));
        }
        let pinned = self.resolve(declared, access, disconnected)?;
        if spellings::has_secret(declared, access) {
            self.spellings.admit_new_pin(declared, &pinned)?;
            spellings::confirm(&self.cx.run.project.store, declared, &pinned, access);
        }
        if let Some(request) = request::to_lock(declared, access) {
            hold(&self.facts).request.insert(request);
        }
        Ok(pinned)
    }

    /// Asks the providers what the entry stands for now. It asks once in a run.
    fn resolve(&self, declared: &Declared, access: &Access, disconnected: bool) -> Result<Pinned> {
        let resolve = || {
            let resolver = self.resolver_for(disconnected)?;
            if !spellings::has_secret(declared, access) {
                return resolver.pin_entry(declared, access);
            }
            // A pin that was made a moment ago may be for another secret, so none is recent enough.
            resolver
                .fresh_since(SystemTime::now() + LONGER_THAN_ANY_RUN)
                .pin_entry(declared, access)
        };
        self.made.get(&(declared, access, disconnected), || {
            self.cx.timings.measure(Work::Fetch, declared.label().trim_matches('`'), resolve)
        })
    }

    /// The error for something that the lock lacks and may not get. `label` is in backquotes.
    fn not_locked(&self, label: &str) -> Error {
        let lock = self.cx.run.project.lockfile.name();
        self.forbidden(format!("{label} is not in {lock}"))
    }

    fn forbidden(&self, message: String) -> Error {
        let error = Error::new(ErrorKind::NotLocked, message);
        let Remedy { of_configure, of_build } = &self.cx.run.remedy;
        let remedy = if self.cx.phase.is_build_time() { of_build } else { of_configure };
        if self.cx.run.purpose == Purpose::Attached {
            error.hint(format_args!("only larder adds to the lock: {remedy}"))
        } else {
            error.hint(format_args!("--locked and --frozen forbid adding it: {remedy}"))
        }
    }
}

/// Whether the source could not be had, as opposed to being wrong or forbidden.
pub(crate) fn is_out_of_reach(error: &Error) -> bool {
    matches!(error.kind(), ErrorKind::Network | ErrorKind::Missing | ErrorKind::Offline)
}

fn wrong_kind() -> Error {
    Error::failed("a provider answered with another kind of entry")
}
