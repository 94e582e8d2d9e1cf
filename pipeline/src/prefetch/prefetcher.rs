//! Chooses what to fetch and copy ahead, and starts on it.

use std::collections::BTreeSet;
use std::sync::{Arc, Mutex};

use larder_core::{AddressKind, LogFailure, PackageName};

use super::pool::{Pool, Priority};
use crate::cmake;
use crate::context::Context;
use crate::copies::Copies;
use crate::pinning::{Fetch, Pins};
use crate::sync::{hold, processors};

const FETCHES_AT_ONCE: usize = 24;

pub(crate) struct Prefetcher {
    cx: Arc<Context>,
    pins: Arc<Pins>,
    copies: Arc<Copies>,
    wanted: Mutex<Wanted>,
    fetchers: Arc<Pool>,
    /// CMake and each download are one long chain of work, while copies can use whatever
    /// processors are left. So copying gives way to them.
    copiers: Arc<Pool>,
}

/// The names that the configure is likely to ask for.
enum Wanted {
    Nothing,
    Only(BTreeSet<PackageName>),
    All,
}

impl Prefetcher {
    pub fn new(cx: Arc<Context>, pins: Arc<Pins>, copies: Arc<Copies>) -> Self {
        let fetchers = Pool::new(FETCHES_AT_ONCE, Priority::Normal);
        let copiers = Pool::new(processors(), Priority::Low);
        Self { cx, pins, copies, wanted: Mutex::new(Wanted::Nothing), fetchers, copiers }
    }

    /// Starts on the lock's entries for this machine that `is_used` admits. From now on it also
    /// starts on each declaration that is offered. With `only`, it keeps to those names.
    pub fn start(
        &self,
        only: Option<BTreeSet<PackageName>>,
        is_used: &dyn Fn(&PackageName) -> bool,
    ) {
        if only.as_ref().is_some_and(BTreeSet::is_empty) {
            return;
        }
        if self.copies.open_staging().or_log("make copies ahead").is_none() {
            return;
        }
        *hold(&self.wanted) = only.map_or(Wanted::All, Wanted::Only);
        let (locked, target) = (&self.cx.run.locked, format!(" {}", cmake::host_target()));
        for entry in &locked.packages {
            let is_only_version = locked.named(&entry.name).count() == 1;
            let is_for_here = entry.used_in.iter().any(|label| label.ends_with(&target));
            let is_configured = entry.recipe.is_none() && !entry.build_time;
            if is_only_version && is_for_here && is_configured && is_used(&entry.name) {
                self.offer(Fetch::plain(entry.name.clone(), entry.pin.source()));
            }
        }
    }

    /// Whether a declaration could be worth a head start.
    pub fn is_running(&self) -> bool {
        !matches!(*hold(&self.wanted), Wanted::Nothing)
    }

    pub fn offer(&self, fetch: Fetch) {
        // Other transports run programs, which may ask for a password.
        let is_quiet = fetch.source.url().is_some_and(|url| {
            url.as_str().starts_with("http") || url.kind() == AddressKind::InProject
        });
        let is_wanted = match &*hold(&self.wanted) {
            Wanted::Nothing => false,
            Wanted::Only(names) => names.contains(&fetch.name),
            Wanted::All => true,
        };
        if !is_quiet || !is_wanted {
            return;
        }
        let (pins, copies, copiers) =
            (self.pins.clone(), self.copies.clone(), self.copiers.clone());
        self.fetchers.run(move || {
            let fetched =
                pins.pin(&fetch, false).and_then(|pin| pins.fetch(&fetch, &pin).map(|()| pin));
            if let Some(pin) = fetched.or_log(format_args!("fetch `{}` ahead", fetch.name)) {
                copiers.run(move || copies.stage(&fetch, &pin));
            }
        });
    }

    pub fn stop(&self) {
        *hold(&self.wanted) = Wanted::Nothing;
        self.fetchers.clear();
        self.copiers.clear();
    }
}
