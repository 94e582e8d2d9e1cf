//! The conda packages that a name given to `larder update` stands for.

use larder_lockfiles::{CondaPackage, Document};

/// Puts the channel's names in place of each name under `[dependencies]` that conda packages answer,
/// and of each address of a package's file.
pub(super) fn expand(names: &[String], document: &Document) -> Vec<String> {
    let mut expanded = Vec::new();
    for name in names {
        let is_named = |package: &&CondaPackage| {
            package.requested_as.iter().any(|it| it.as_str().eq_ignore_ascii_case(name))
                || package.download().url.as_str() == name
        };
        let packages =
            Vec::from_iter(document.annex.conda.iter().filter(is_named).map(|it| it.name.clone()));
        let is_source =
            document.lock.packages.iter().any(|it| it.name.as_str().eq_ignore_ascii_case(name));
        if packages.is_empty() || is_source {
            expanded.push(name.clone());
        }
        expanded.extend(packages);
    }
    expanded
}
