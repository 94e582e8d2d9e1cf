//! What the threads of a session share their state with.

use std::collections::HashMap;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::{Arc, Mutex, MutexGuard, OnceLock, PoisonError};
use std::thread;

use larder_core::{Error, LogFailure, Result};
use serde::Serialize;

/// Locks a mutex, even if a thread panicked while it held it. No mutex in this crate guards data
/// that a panic could leave half changed.
pub(crate) fn hold<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

/// Results that are each worked out once, by the first thread that asks. The others wait for it.
pub(crate) struct OnceMap<T>(Mutex<HashMap<String, Arc<OnceLock<Result<T>>>>>);

impl<T> Default for OnceMap<T> {
    fn default() -> Self {
        Self(Mutex::default())
    }
}

impl<T: Clone> OnceMap<T> {
    pub fn get(&self, key: &impl Serialize, work: impl FnOnce() -> Result<T>) -> Result<T> {
        let key = serde_json::to_string(key).map_err(Error::invalid)?;
        let cell = hold(&self.0).entry(key).or_default().clone();
        cell.get_or_init(work).clone()
    }
}

/// Calls `work` for each item, on as many threads as there are processors.
pub(crate) fn for_each_in_parallel<T: Sync>(items: &[T], work: impl Fn(&T) + Sync) {
    for_each_sparing(0, items, work);
}

/// The same, but it leaves this many processors to other work, as long as it has one itself.
pub(crate) fn for_each_sparing<T: Sync>(spared: usize, items: &[T], work: impl Fn(&T) + Sync) {
    let next = AtomicUsize::new(0);
    let work_off = || {
        while let Some(item) = items.get(next.fetch_add(1, Ordering::Relaxed)) {
            work(item);
        }
    };
    let threads = processors().saturating_sub(spared).min(items.len());
    thread::scope(|scope| {
        for _ in 1..threads {
            thread::Builder::new().spawn_scoped(scope, work_off).or_log("start a thread");
        }
        work_off();
    });
}

/// The system takes several files to say, so it is asked once.
pub(crate) fn processors() -> usize {
    static COUNT: OnceLock<usize> = OnceLock::new();
    *COUNT.get_or_init(|| thread::available_parallelism().map_or(1, usize::from))
}
