//! `--add-missing`: writes the lines that let a failed configure get further.

use larder_conda::Request;
use larder_core::settings::{Dependency, Origin, PROJECT_FILE};
use larder_core::{Level, LogFailure, PackageName, Result};
use larder_providers::registry::Manifest;
use larder_registry_index::Range;

use super::doubles;
use super::following::doomed_after;
use super::missing::suspects;
use super::offers::{self, Line, Offer};
use super::selection::Selection;
use super::state::Packages;

/// Adds to the project's settings, and gives the selection for the next configure. `None` if no
/// line would help.
pub(super) fn add_missing(packages: &Packages) -> Result<Option<Selection>> {
    let narrowing = packages.calls().narrowing.take();
    let mut lines = match narrowing {
        Some((name, range)) => Vec::from_iter(narrowed(packages, &name, &range)),
        None => for_missing(packages)?,
    };
    let Some(first) = lines.first() else { return Ok(None) };
    let headline = format!("cannot add {} = \"{}\"", first.key, first.dependency.version);
    // If the lines do not fit together, the configure that needs the faulty one will say so.
    let together = (lines.len() > 1).then(|| select(packages, &lines).or_log("add several lines"));
    let mut selection = match together.flatten() {
        Some(selection) => selection,
        None => {
            lines.truncate(1);
            select(packages, &lines).map_err(|error| error.context(headline))?
        }
    };
    let shared = taking_doubles_from_conda(packages, &selection, &lines);
    if let Some(shared) = shared
        && let Some(other) = select(packages, &shared).or_log("use one copy of each library")
    {
        (lines, selection) = (shared, other);
    }
    let mut manifest = Manifest::read(&packages.cx.run.project.directory)?;
    let mut reports = Vec::new();
    for Line { key, dependency } in &lines {
        let value = manifest.set_dependency(key, dependency, &[])?;
        reports.push(format!("Added {key} = {value} to {PROJECT_FILE}"));
    }
    manifest.write()?;
    packages.cx.diagnostics.say(Level::Status, &(reports.join("\n") + "; configuring again"));
    Ok(Some(selection))
}

/// The line for a registry's package whose chosen version a required call has ruled out.
fn narrowed(packages: &Packages, name: &PackageName, range: &Range) -> Option<Line> {
    // A range that the user wrote is theirs to change.
    if packages.cx.run.project.settings.dependencies.contains_key(name) {
        return None;
    }
    let range = match packages.selection().wanted.get(name).filter(|it| **it != Range::any()) {
        Some(earlier) => format!("{earlier}, {range}"),
        None => range.to_string(),
    };
    Some(Line { key: name.to_string(), dependency: Dependency::new(range, Origin::Registry) })
}

/// The line for the call that stopped the configure, and then those for the calls after it.
fn for_missing(packages: &Packages) -> Result<Vec<Line>> {
    for call in suspects(packages) {
        let Some(first) = offers::for_call(packages, &call.asked)? else { continue };
        let mut offered = vec![first];
        for later in doomed_after(packages, &call.asked) {
            let offer = offers::for_call(packages, &later).or_log("look ahead for a package");
            let is_new = |new: &Offer| offered.iter().all(|it| it.name() != new.name());
            if let Some(offer) = offer.flatten().filter(is_new) {
                offered.push(offer);
            }
        }
        let mut lines = offered.into_iter().map(|offer| offer.into_line(packages));
        let first = lines.next().transpose();
        let first = first.map_err(|e| e.context(format_args!("cannot add {}", call.asked.name)))?;
        let others = lines.map_while(|line| line.or_log("look ahead for a package"));
        return Ok(first.into_iter().chain(others).collect());
    }
    Ok(Vec::new())
}

/// `lines`, changed so that conda packages answer for the libraries of which they bring a copy
/// anyway. `None` if there are none, apart from those that the user has listed.
fn taking_doubles_from_conda(
    packages: &Packages,
    selection: &Selection,
    lines: &[Line],
) -> Option<Vec<Line>> {
    let mut found = doubles::find(selection);
    found.retain(|(name, ..)| !packages.cx.run.project.settings.dependencies.contains_key(*name));
    if found.is_empty() {
        return None;
    }
    let mut lines = lines.to_vec();
    for (name, row, _) in found {
        let range = selection.wanted.get(name).cloned().unwrap_or_else(Range::any);
        lines.retain(|line| line.key != name.as_str());
        let dependency = Dependency::new(range.to_string(), row.origin());
        lines.push(Line { key: row.name.to_owned(), dependency });
    }
    Some(lines)
}

fn select(packages: &Packages, lines: &[Line]) -> Result<Selection> {
    let old = packages.selection();
    let (mut wanted, mut requests) = (old.wanted.clone(), old.conda.requests.clone());
    for Line { key, dependency } in lines {
        let name: PackageName = key.parse()?;
        for (package, range) in dependency.conda_packages() {
            requests.push(Request::with_range(name.clone(), package, range)?);
        }
        if dependency.origin == Origin::Registry {
            wanted.insert(name, dependency.version.parse()?);
        } else {
            wanted.remove(&name);
        }
    }
    Selection::with_conda(&packages.cx, &packages.pins, wanted, old.lacking.clone(), requests)
}
