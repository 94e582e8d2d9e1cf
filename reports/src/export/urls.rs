//! A plain list, for a firewall's rules, a distribution's recipe or a script.

use std::collections::BTreeSet;

use larder_core::{AddressKind, Pin};
use larder_lockfiles::Lock;

use crate::{Entry, plain};

/// A sorted line for each remote address: the URL, the kind of source, what pins it, and its name,
/// with tabs between them.
pub fn urls(lock: &Lock) -> String {
    let entries = Entry::all(lock).into_iter();
    let mut lines = BTreeSet::new();
    for entry in entries.flat_map(|entry| [entry].into_iter().chain(entry.submodules())) {
        let pin = match (entry, entry.pin(), entry.sha256(), entry.commit()) {
            (_, _, Some(digest), _) => format!("sha256={digest}"),
            (.., Some(commit)) => format!("commit={commit}"),
            (_, Some(Pin::Vcs(pin)), ..) => format!("revision={}", plain(&pin.revision)),
            (Entry::Clone(clone), ..) => clone.history.object().to_string().replace('/', "="),
            _ => continue,
        };
        let urls = match entry.pin() {
            Some(Pin::Archive(pin)) => pin.source.urls().collect(),
            _ => Vec::from_iter(entry.url()),
        };
        for url in urls.into_iter().filter(|url| url.kind() == AddressKind::Remote) {
            lines.insert(format!("{url}\t{}\t{pin}\t{}\n", entry.kind(), plain(entry.name())));
        }
    }
    lines.into_iter().collect()
}
