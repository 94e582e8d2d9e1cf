//! Spares a configure its second look at each copy.
//!
//! That look would find what the dependency wrote. If the copy has the same names as before, the most
//! that it can have done is to overwrite a file. So the run only notes when it took place, and the
//! next look takes a file that was written in that time for the dependency's.

use std::fs;
use std::thread;
use std::time::Duration;

use larder_core::LogFailure;
use larder_os::files::Stat;
use serde::{Deserialize, Serialize};

use super::manifest::Change;
use crate::build_dir::State;

/// A file system whose clock stands still for longer than this many milliseconds gets no spans.
const LONGEST_TICK: u32 = 12;

/// Its times come from the file system's own clock, which may be a server's.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(super) struct Span {
    pub start: i64,
    pub end: i64,
    /// The paths that a person had changed before it.
    pub earlier: Vec<Vec<u8>>,
}

impl Span {
    pub fn covers(&self, change: &Change) -> bool {
        // A copy that was restored from a cache has kept only the first of these.
        let times = change.stat.iter().flat_map(|stat| [stat.modified, stat.changed]);
        times.into_iter().any(|time| (self.start..=self.end).contains(&time))
            && !self.earlier.contains(&change.path)
    }
}

/// The time that a file in this build directory would get now.
pub(super) fn now(state: &State) -> Option<i64> {
    let path = state.path("clock");
    let written = fs::write(&path, "\n").and_then(|()| path.metadata());
    Some(Stat::of(&written.or_log("read the file system's clock")?).changed)
}

/// Like [`now`], but it returns only when any further write would get a later time.
pub(super) fn end_now(state: &State) -> Option<i64> {
    let end = now(state)?;
    for _ in 0..LONGEST_TICK {
        if now(state)? > end {
            return Some(end);
        }
        thread::sleep(Duration::from_millis(1));
    }
    None
}
