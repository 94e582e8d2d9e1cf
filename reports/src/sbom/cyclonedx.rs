//! CycloneDX 1.6.

use serde_json::{Value, json};

use super::document::{Sbom, TOOL_VERSION, digests, finish, parts, version};
use super::machine::MachineLibrary;
use super::{pedigree, purl};
use crate::graph::ROOT;
use crate::{Entry, Item};

impl Sbom<'_> {
    pub fn cyclonedx(&self) -> String {
        let components = self.graph.entries().map(|(node, entry)| {
            let mut component =
                component(&self.id(node), entry, self.licenses.expression(node - 1));
            pedigree::add_to_component(&mut component, &self.graph.alterations(entry));
            component
        });
        let dependencies = (0..self.graph.len()).map(|node| {
            let children = self.graph.children(node).iter().map(|&child| self.id(child));
            let from_machine = self.from_machine.iter().filter(|_| node == ROOT);
            let children = children.chain(from_machine.map(MachineLibrary::id));
            json!({"ref": self.id(node), "dependsOn": Vec::from_iter(children)})
        });
        let components = components.chain(self.from_machine.iter().map(machine_component));
        let tool = json!({"type": "application", "name": "larder", "version": TOOL_VERSION});
        let document = json!({
            "bomFormat": "CycloneDX",
            "specVersion": "1.6",
            "version": 1,
            "metadata": {
                "timestamp": self.created(),
                "tools": {"components": [tool]},
                "component": {
                    "type": "application",
                    "bom-ref": self.id(ROOT),
                    "name": self.subject.name,
                    "version": self.subject.version,
                },
            },
            "components": Vec::from_iter(components),
            "dependencies": Vec::from_iter(dependencies),
        });
        finish(document, "serialNumber")
    }
}

fn component(id: &str, entry: Item, license: Option<&str>) -> Value {
    let hashes = digests(entry)
        .into_iter()
        .map(|(bits, digest)| json!({"alg": format!("SHA-{bits}"), "content": digest}));
    let kind = if entry.sha256().is_some() { "distribution" } else { "vcs" };
    let reference = entry.url().and_then(purl::uri).map(|url| json!({"type": kind, "url": url}));
    let commit = entry.commit().map(|commit| ("larder:commit", commit.to_string()));
    let tree = entry.pin().map(|pin| ("larder:tree-sha256", pin.tree().to_string()));
    let used_in = entry.package().into_iter().flat_map(|package| &package.used_in);
    let solution = entry.conda().into_iter().flat_map(|package| {
        let environment = package.environment.to_string();
        [("larder:environment", environment), ("larder:platform", package.platform.clone())]
    });
    let properties = (commit.into_iter().chain(tree).chain(solution))
        .chain(used_in.map(|label| ("larder:used-in", label.clone())))
        .map(|(name, value)| json!({"name": name, "value": value}));
    let parts = Vec::from_iter(parts(id, entry).map(|(id, part)| component(&id, part, None)));
    json!({
        "type": if matches!(entry, Item::Source(Entry::Download(_))) { "file" } else { "library" },
        "bom-ref": id,
        "name": entry.name(),
        "version": version(entry),
        "scope": entry.is_build_tool().then_some("excluded"),
        "purl": purl::purl(entry),
        "hashes": Vec::from_iter(hashes),
        "licenses": license.map(|text| json!([{"expression": text}])),
        "externalReferences": Vec::from_iter(reference),
        "properties": Vec::from_iter(properties),
        "components": (!parts.is_empty()).then_some(parts),
    })
}

fn machine_component(library: &MachineLibrary) -> Value {
    json!({
        "type": "library",
        "bom-ref": library.id(),
        "name": library.name,
        "version": library.version,
        "properties": [{"name": "larder:from-machine", "value": library.path}],
    })
}
