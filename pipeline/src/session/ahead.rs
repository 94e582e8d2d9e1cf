//! Work that starts before CMake asks for it: fetching what the lock names or a winning
//! declaration gives, and making the copies. Nothing here fails a run or enters the lock; whoever
//! asks later finds the result, or does the work then.

use std::collections::{BTreeSet, HashMap, VecDeque};
use std::path::PathBuf;
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering};
use std::sync::{Arc, Mutex};
use std::time::Duration;
use std::{fs, thread};

use larder_core::{AddressKind, PackageName, Pin, files};

use super::{Session, hold};
use crate::cmake;
use crate::declaration::Fetch;
use crate::population::copy;

const FETCHES_AT_ONCE: usize = 24;
/// Copying gives way to CMake and to downloads. Each of those is one long chain of work, while
/// copies can fill whatever cores are left.
const COPY_NICENESS: i32 = 10;
/// How often the notices are read while declarations are worth a head start.
const POLL: Duration = Duration::from_millis(2);

type Job = Box<dyn FnOnce() + Send>;

/// Threads that are started as jobs come, and end when there are none.
#[derive(Default)]
struct Pool(Mutex<(VecDeque<Job>, usize)>);

#[derive(Default)]
enum Slot {
    #[default]
    Empty,
    Staged(PathBuf),
    Taken,
}

#[derive(Default)]
pub(crate) struct Ahead {
    plan: Mutex<Option<Plan>>,
    stopped: AtomicBool,
    staged: AtomicUsize,
    fetchers: Arc<Pool>,
    copiers: Arc<Pool>,
    slots: Mutex<HashMap<String, Arc<Mutex<Slot>>>>,
}

struct Plan {
    /// The names that are likely to be asked for; `None` for all.
    only: Option<BTreeSet<PackageName>>,
    /// Where copies wait to be renamed into place.
    staging: PathBuf,
}

impl Pool {
    fn run(self: &Arc<Self>, most: usize, niceness: i32, job: impl FnOnce() + Send + 'static) {
        let (jobs, threads) = &mut *hold(&self.0);
        jobs.push_back(Box::new(job));
        if *threads < most {
            let pool = self.clone();
            *threads +=
                usize::from(thread::Builder::new().spawn(move || pool.work(niceness)).is_ok());
        }
    }

    fn work(&self, niceness: i32) {
        // On Linux this changes the one thread.
        rustix::process::nice(niceness).unwrap_or_default();
        loop {
            let mut guard = hold(&self.0);
            let Some(job) = guard.0.pop_front() else {
                guard.1 -= 1;
                return;
            };
            drop(guard);
            job();
        }
    }
}

impl Ahead {
    /// The copy that was made for this, waiting for it if it is under way.
    pub fn take(&self, fetch: &Fetch, pin: &Pin) -> Option<PathBuf> {
        match std::mem::replace(&mut *hold(&self.slot(fetch, pin)), Slot::Taken) {
            Slot::Staged(path) => Some(path),
            Slot::Empty | Slot::Taken => None,
        }
    }

    pub fn stop(&self) {
        self.stopped.store(true, Ordering::SeqCst);
        // A copy that is under way fails at its next file once the directory has another name.
        if let Some(Plan { staging, .. }) = hold(&self.plan).take() {
            let bin = staging.with_extension("old");
            files::remove(&bin).unwrap_or_default();
            if fs::rename(&staging, &bin).is_ok() {
                files::remove(&bin).or_else(|_| files::remove(&bin)).unwrap_or_default();
            }
        }
    }

    fn slot(&self, fetch: &Fetch, pin: &Pin) -> Arc<Mutex<Slot>> {
        // Of a declaration's other options, only these show in a copy.
        let git = matches!(pin, Pin::Git(_)).then_some((
            &fetch.remote,
            &fetch.access.git_config,
            &fetch.access.spellings,
        ));
        let key = serde_json::to_string(&(&fetch.name, pin, git)).unwrap_or_default();
        hold(&self.slots).entry(key).or_default().clone()
    }

    fn wants(&self, name: &PackageName) -> bool {
        hold(&self.plan)
            .as_ref()
            .is_some_and(|plan| plan.only.as_ref().is_none_or(|only| only.contains(name)))
    }
}

impl Session {
    /// Starts on the lock's entries for this machine that `is_used` admits, and from now on on
    /// each winning declaration. With `only`, on those names alone.
    pub(super) fn start_ahead(
        self: &Arc<Self>,
        only: Option<BTreeSet<PackageName>>,
        is_used: &dyn Fn(&PackageName) -> bool,
    ) {
        let staging = self.state.path("staged");
        let is_idle = only.as_ref().is_some_and(BTreeSet::is_empty);
        if is_idle || files::remove(&staging).is_err() || fs::create_dir_all(&staging).is_err() {
            return;
        }
        *hold(&self.ahead.plan) = Some(Plan { only, staging });
        let target = format!(" {}", cmake::host_target());
        for entry in &self.locked.packages {
            let is_alone = self.locked.named(&entry.name).count() == 1;
            let is_here = entry.used_in.iter().any(|label| label.ends_with(&target));
            if is_alone
                && is_here
                && entry.recipe.is_none()
                && !entry.build_time
                && is_used(&entry.name)
            {
                self.start_on_declaration(Fetch::plain(entry.name.clone(), entry.pin.source()));
            }
        }
        let session = self.clone();
        thread::spawn(move || {
            while !session.ahead.stopped.load(Ordering::SeqCst)
                && !hold(&session.ledger).is_building
            {
                session.catch_up();
                thread::sleep(POLL);
            }
        });
    }

    pub(super) fn start_on_declaration(self: &Arc<Self>, fetch: Fetch) {
        // Other transports run programs, which may ask for a password.
        let is_quiet = fetch.source.url().is_some_and(|url| {
            url.as_str().starts_with("http") || url.kind() == AddressKind::InProject
        });
        if !is_quiet || !self.ahead.wants(&fetch.name) {
            return;
        }
        let session = self.clone();
        self.ahead.fetchers.run(FETCHES_AT_ONCE, 0, move || {
            if !session.ahead.stopped.load(Ordering::SeqCst)
                && let Ok(pin) = session.pin(&fetch, false)
                && session.fetch(&fetch, &pin).is_ok()
            {
                let (copiers, cores) =
                    (session.ahead.copiers.clone(), thread::available_parallelism());
                copiers.run(cores.map_or(1, usize::from), COPY_NICENESS, move || {
                    session.stage(&fetch, &pin)
                });
            }
        });
    }

    fn stage(&self, fetch: &Fetch, pin: &Pin) {
        let Some(staging) = hold(&self.ahead.plan).as_ref().map(|plan| plan.staging.clone()) else {
            return;
        };
        let slot = self.ahead.slot(fetch, pin);
        let Ok(mut slot) = slot.try_lock() else { return };
        if matches!(*slot, Slot::Empty) && !fetch.is_one_file() {
            let path = staging.join(self.ahead.staged.fetch_add(1, Ordering::SeqCst).to_string());
            if fs::create_dir(&path).is_ok() && copy::fill(self, fetch, pin, &path).is_ok() {
                *slot = Slot::Staged(path);
            }
        }
    }
}
