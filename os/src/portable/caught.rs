//! The requests to stop that this process has had.

use std::sync::atomic::{AtomicU8, AtomicUsize, Ordering};

static LAST: AtomicU8 = AtomicU8::new(0);
static COUNT: AtomicUsize = AtomicUsize::new(0);

/// It only writes to atomics, so a signal handler may call it.
pub fn note(number: u8) {
    LAST.store(number, Ordering::SeqCst);
    COUNT.fetch_add(1, Ordering::SeqCst);
}

/// The number of the last signal that has been caught. It is known as soon as the signal arrives,
/// while the handler's thread may get its turn only after a child has died of the same one.
pub fn last_caught() -> Option<u8> {
    Some(LAST.load(Ordering::SeqCst)).filter(|&number| number != 0)
}

/// How many signals have arrived, known just as early.
pub fn count_caught() -> usize {
    COUNT.load(Ordering::SeqCst)
}
