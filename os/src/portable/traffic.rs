//! Tells from a Linux namespace's counters whether something in it tried to get out.

use std::fs::File;
use std::io::{self, Seek};

/// The counters of packets and connections that found nobody.
const FAILURES: [&str; 3] = ["OutNoRoutes", "AttemptFails", "NoPorts"];

/// A sandbox's `/proc/net/snmp`, if it could be opened.
pub struct Traffic(pub(crate) Option<File>);

impl Traffic {
    /// Whether something tried to reach an address where nothing answers.
    pub fn was_stopped(&self) -> bool {
        let Some(mut file) = self.0.as_ref() else { return false };
        let Ok(text) = file.rewind().and_then(|()| io::read_to_string(file)) else { return false };
        // Each protocol has a line of names and a line of values.
        let lines: Vec<&str> = text.lines().collect();
        let pairs = lines.as_chunks::<2>().0.iter();
        let mut counters =
            pairs.flat_map(|[names, values]| names.split(' ').zip(values.split(' ')));
        counters.any(|(name, value)| FAILURES.contains(&name) && value != "0")
    }
}
