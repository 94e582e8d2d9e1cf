//! Runs blocking work on a few threads.

use std::sync::atomic::{AtomicUsize, Ordering};
use std::{panic, thread};

use larder_core::Result;

/// How many files are asked of a channel at once.
pub(crate) const REQUESTS_AT_ONCE: usize = 8;

/// The results in the order of the items, which is also the order in which they are started. After a
/// failure no further one is.
pub(crate) fn map<T: Sync, R: Send>(
    items: &[T],
    threads: usize,
    work: impl Fn(&T) -> Result<R> + Sync,
) -> Result<Vec<R>> {
    if items.len() < 2 {
        return items.iter().map(work).collect();
    }
    let next = AtomicUsize::new(0);
    let take_turns = || {
        let mut results = Vec::new();
        loop {
            let index = next.fetch_add(1, Ordering::Relaxed);
            let Some(item) = items.get(index) else { return results };
            let result = work(item);
            if result.is_err() {
                next.store(items.len(), Ordering::Relaxed);
            }
            results.push((index, result));
        }
    };
    let mut results: Vec<_> = thread::scope(|scope| {
        let workers =
            Vec::from_iter((0..threads.min(items.len())).map(|_| scope.spawn(take_turns)));
        let joined = workers.into_iter().map(|worker| worker.join());
        joined
            .flat_map(|results| results.unwrap_or_else(|cause| panic::resume_unwind(cause)))
            .collect()
    });
    results.sort_by_key(|(index, _)| *index);
    results.into_iter().map(|(_, result)| result).collect()
}
