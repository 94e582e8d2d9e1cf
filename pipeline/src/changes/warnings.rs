//! Warnings for changes that have no effect, or the opposite of the one that was meant.

use std::collections::BTreeSet;

use larder_core::settings::PROJECT_FILE;
use larder_core::{PackageName, Repository, Sighting, TagVersion, text};
use larder_lockfiles::{Lock, Overridden};

use super::tables::Changes;

/// A warning for each of the project's tables whose package has no entry in `lock`. One that changes
/// no file may also be for a package that is `declared` without an entry, such as a local directory.
pub(crate) fn unmatched(changes: &Changes, lock: &Lock, declared: &[Sighting]) -> Vec<String> {
    let known: BTreeSet<&PackageName> = lock.packages.iter().map(|entry| &entry.name).collect();
    let tables = changes.tables().filter(|(name, table)| {
        let is_declared = declared.iter().any(|seen| seen.name == **name);
        table.changes_files() || changes.is_projects(name) && !is_declared
    });
    let warn = |(name, _): (&PackageName, _)| {
        let hint = match text::closest(name.as_str(), known.iter().map(|name| name.as_str())) {
            Some(likely) => format!("did you mean `{likely}`?"),
            None => "`larder tree` lists the names; a sub-build's appear once it is built".into(),
        };
        format!("[package.{name}] in {PROJECT_FILE} matches no dependency\n\nhint: {hint}")
    };
    tables.filter(|(name, _)| !known.contains(name)).map(warn).collect()
}

/// A warning if the declaration asks for a newer version than the override gives. `origin` says
/// where it is declared.
pub(crate) fn overtaken(fact: &Overridden, origin: impl Fn() -> String) -> Option<String> {
    let Overridden { name, declared, used, .. } = fact;
    let (source, given) = (declared.source()?, used.source()?.version()?);
    let wanted = declared.version.as_deref().and_then(TagVersion::parse).or(source.version())?;
    let repository = Repository::of(&source);
    let series = repository.as_ref().map_or(name.as_str(), Repository::name);
    let is_newer = wanted.is_comparable(&given, series) && wanted.compare(&given).is_gt();
    let problem = format!("holds it at {given}, though {wanted} is declared");
    is_newer.then(|| about_override(name, &problem, &origin()))
}

/// A warning if the override names the very source that is declared.
pub(crate) fn needless(fact: &Overridden, origin: impl Fn() -> String) -> Option<String> {
    let problem = "changes nothing, since the same source is declared";
    fact.declared.is_same_place(&fact.used).then(|| about_override(&fact.name, problem, &origin()))
}

fn about_override(name: &PackageName, problem: &str, origin: &str) -> String {
    format!(
        "the override of `{name}` {problem}\n  {origin}\n\n\
         hint: unless that is meant, take it out of [package.{name}] in {PROJECT_FILE}"
    )
}
