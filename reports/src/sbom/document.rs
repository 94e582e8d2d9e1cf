//! What the two formats share: the subject, identifiers, digests and the final JSON.

use jiff::Timestamp;
use larder_core::{Pin, json};
use larder_lockfiles::{Annex, Lock};
use serde_json::Value;

use super::machine::MachineLibrary;
use crate::Item;
use crate::graph::Graph;
use crate::licenses::Licenses;

pub(super) const TOOL_VERSION: &str = env!("CARGO_PKG_VERSION");

/// The project that the document describes. The lock does not name it.
pub struct Subject {
    pub name: String,
    pub version: Option<String>,
    pub created: Timestamp,
}

pub struct Sbom<'a> {
    pub(super) subject: Subject,
    pub(super) graph: Graph<'a>,
    pub(super) licenses: &'a Licenses<'a>,
    pub(super) from_machine: Vec<MachineLibrary>,
}

impl<'a> Sbom<'a> {
    pub fn new(lock: &'a Lock, licenses: &'a Licenses<'a>, subject: Subject) -> Self {
        Self { subject, graph: Graph::new(lock), licenses, from_machine: Vec::new() }
    }

    /// Adds libraries that the project uses and the lock does not pin.
    pub fn with_machine_libraries(self, from_machine: Vec<MachineLibrary>) -> Self {
        Self { from_machine, ..self }
    }

    /// The same document, with the overrides, patches and conda packages that the lock's annex records.
    pub fn with_annex(self, annex: &'a Annex) -> Self {
        Self { graph: self.graph.with_annex(annex), ..self }
    }

    pub(super) fn created(&self) -> String {
        format!("{:.0}", self.subject.created)
    }

    /// A node's identifier. It is valid in both formats, and does not depend on other entries.
    pub(super) fn id(&self, node: usize) -> String {
        let Some(entry) = self.graph.entry(node) else { return "project".into() };
        let name = entry.name().replace(|c: char| !c.is_ascii_alphanumeric(), "-");
        let source =
            entry.package().map(|package| (package.pin.source(), package.recipe.is_some()));
        let identity = match entry.conda() {
            Some(it) => serde_json::json!([it.name, it.environment, it.platform, it.channel]),
            None => serde_json::json!([entry.name(), entry.kind(), entry.url(), source]),
        };
        format!("{name}-{:.12}", json::digest(identity).as_str())
    }
}

/// The submodules of the entry called `id`, each with an id of its own.
pub(super) fn parts<'a>(id: &str, entry: Item<'a>) -> impl Iterator<Item = (String, Item<'a>)> {
    (1..).map(move |number| format!("{id}-{number}")).zip(entry.submodules())
}

pub(super) fn version(entry: Item) -> Option<String> {
    entry.version().or_else(|| Some(entry.commit()?.to_string()))
}

/// The digests of an archive or a file, each with its size in bits.
pub(super) fn digests(entry: Item) -> Vec<(u32, String)> {
    let sha512 = match entry.pin() {
        Some(Pin::Archive(pin)) => Some((512, pin.sha512.to_string())),
        _ => None,
    };
    entry.sha256().map(|digest| (256, digest.to_string())).into_iter().chain(sha512).collect()
}

/// The document without the keys that have no value, and with a UUID made from it under `key`.
pub(super) fn finish(mut document: Value, key: &str) -> String {
    prune(&mut document);
    let digest = json::digest(document.clone());
    let part = |start: usize, end: usize| &digest.as_str()[start..end];
    // Version 8 leaves the bits to the application.
    let uuid = [
        part(0, 8),
        part(8, 12),
        &format!("8{}", part(12, 15)),
        &format!("8{}", part(15, 18)),
        part(18, 30),
    ]
    .join("-");
    document[key] = format!("urn:uuid:{uuid}").into();
    json::pretty(document)
}

fn prune(value: &mut Value) {
    match value {
        Value::Object(object) => {
            object.retain(|_, value| !value.is_null());
            object.values_mut().for_each(prune);
        }
        Value::Array(items) => items.iter_mut().for_each(prune),
        _ => {}
    }
}
