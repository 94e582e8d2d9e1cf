//! SPDX 2.3.

use serde_json::{Value, json};

use super::document::{Sbom, TOOL_VERSION, digests, finish, parts, version};
use super::{pedigree, purl};
use crate::Item;
use crate::graph::ROOT;

const DOCUMENT: &str = "SPDXRef-DOCUMENT";
const UNKNOWN: &str = "NOASSERTION";

impl Sbom<'_> {
    pub fn spdx(&self) -> String {
        let project = json!({
            "SPDXID": self.spdx_id(ROOT),
            "name": self.subject.name,
            "versionInfo": self.subject.version,
            "downloadLocation": UNKNOWN,
            "filesAnalyzed": false,
            "primaryPackagePurpose": "APPLICATION",
        });
        let mut packages = vec![project];
        let mut relationships = vec![relation(DOCUMENT, "DESCRIBES", &self.spdx_id(ROOT))];
        for (from, to) in self.graph.edges() {
            let is_tool = from == ROOT && self.graph.entry(to).is_some_and(Item::is_build_tool);
            let (from, to) = (self.spdx_id(from), self.spdx_id(to));
            relationships.push(if is_tool {
                relation(&to, "BUILD_TOOL_OF", &from)
            } else {
                relation(&from, "DEPENDS_ON", &to)
            });
        }
        for (node, entry) in self.graph.entries() {
            let id = self.spdx_id(node);
            let alterations = self.graph.alterations(entry);
            let mut described = package(&id, entry, self.licenses.expression(node - 1));
            described["comment"] = pedigree::notes(&alterations).into();
            packages.push(described);
            for (patch, number) in alterations.patches.iter().zip(1..) {
                let patch_id = format!("{id}-patch-{number}");
                packages.push(pedigree::spdx_package(&patch_id, patch));
                relationships.push(relation(&patch_id, "PATCH_APPLIED", &id));
            }
            for (part_id, part) in parts(&id, entry) {
                packages.push(package(&part_id, part, None));
                relationships.push(relation(&id, "CONTAINS", &part_id));
            }
        }
        for library in &self.from_machine {
            let id = format!("SPDXRef-{}", library.id());
            packages.push(json!({
                "SPDXID": id,
                "name": library.name,
                "versionInfo": library.version,
                "downloadLocation": UNKNOWN,
                "sourceInfo": format!("From the machine that built it, at {}", library.path),
                "filesAnalyzed": false,
            }));
            relationships.push(relation(&self.spdx_id(ROOT), "DEPENDS_ON", &id));
        }
        let document = json!({
            "spdxVersion": "SPDX-2.3",
            "dataLicense": "CC0-1.0",
            "SPDXID": DOCUMENT,
            "name": self.subject.name,
            "creationInfo": {
                "created": self.created(),
                "creators": [format!("Tool: larder-{TOOL_VERSION}")],
            },
            "packages": packages,
            "relationships": relationships,
            "hasExtractedLicensingInfos": self.own_licenses(),
        });
        finish(document, "documentNamespace")
    }

    fn spdx_id(&self, node: usize) -> String {
        format!("SPDXRef-{}", self.id(node))
    }

    /// A document must define each `LicenseRef-` that it uses.
    fn own_licenses(&self) -> Option<Vec<Value>> {
        let expressions = (0..self.graph.len() - 1).filter_map(|at| self.licenses.expression(at));
        let words = expressions.flat_map(|text| text.split([' ', '(', ')']));
        let mut names: Vec<&str> = words.filter(|word| word.starts_with("LicenseRef-")).collect();
        names.sort_unstable();
        names.dedup();
        let define =
            |name| json!({"licenseId": name, "extractedText": "See the package's source."});
        (!names.is_empty()).then(|| names.into_iter().map(define).collect())
    }
}

fn package(id: &str, entry: Item, license: Option<&str>) -> Value {
    let checksums = digests(entry)
        .into_iter()
        .map(|(bits, digest)| json!({"algorithm": format!("SHA{bits}"), "checksumValue": digest}));
    let purl = purl::purl(entry).map(|purl| {
        json!({
            "referenceCategory": "PACKAGE-MANAGER",
            "referenceType": "purl",
            "referenceLocator": purl,
        })
    });
    let location = entry.entry().and_then(purl::location).filter(|_| has_public_host(entry));
    let tree = entry.pin().map(|pin| format!(", whose files have the NAR SHA-256 {}", pin.tree()));
    json!({
        "SPDXID": id,
        "name": entry.name(),
        "versionInfo": version(entry),
        "downloadLocation": location.as_deref().unwrap_or(UNKNOWN),
        "sourceInfo": format!("From {}{}", entry.origin(), tree.unwrap_or_default()),
        "filesAnalyzed": false,
        "checksums": Vec::from_iter(checksums),
        "licenseConcluded": UNKNOWN,
        "licenseDeclared": license.unwrap_or(UNKNOWN),
        "copyrightText": UNKNOWN,
        "externalRefs": Vec::from_iter(purl),
    })
}

fn relation(from: &str, kind: &str, to: &str) -> Value {
    json!({"spdxElementId": from, "relationshipType": kind, "relatedSpdxElement": to})
}

/// SPDX's validator takes a location only if its host's name ends in a top-level domain.
fn has_public_host(entry: Item) -> bool {
    let host = entry.url().and_then(|url| url.host()).unwrap_or_default();
    let domain = host.rsplit_once('.').map_or("", |(_, domain)| domain);
    domain.len() >= 2 && domain.bytes().all(|byte| byte.is_ascii_alphabetic())
}
