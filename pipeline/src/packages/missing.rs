//! After a configure has failed: the required package that was not to be had, and how to get it.

use larder_conda::names;
use larder_core::settings::{Extended, Origin, PROJECT_FILE};
use larder_core::{Error, ErrorKind, LogFailure, PackageName, text};
use larder_providers::registry::add_line;
use larder_registry_index::Range;

use super::calls::{Call, asked_at};
use super::offers::{self, Offer};
use super::policy::is_allowed;
use super::state::Packages;
use crate::context::Purpose;
use crate::pinning::is_out_of_reach;
use crate::protocol::Way;

/// Keeps the likely cause of the failure for the end of the run, if that cause is a package.
pub(super) fn explain(packages: &Packages) {
    let suspects = suspects(packages);
    let offered = suspects.iter().find_map(|call| {
        let offer = offers::for_call(packages, &call.asked);
        Some((call, Some(offer.or_log("look for a package in the registries")??)))
    });
    if let Some((call, offer)) = offered.or(suspects.first().map(|call| (call, None)))
        && let Some(error) = describe(packages, call, offer)
    {
        let Packages { cx, provenance, .. } = packages;
        let place = asked_at(&cx.run.project, provenance, &call.asked.site, &call.asked.name);
        cx.diagnostics.explain(error.asked_by(place));
    }
}

/// Names the switch with which a declaration whose source is out of reach takes the machine's package.
pub(super) fn offer_system(packages: &Packages) {
    let Packages { cx, .. } = packages;
    let last = packages.calls().all.last().map(|call| call.asked.clone());
    let declined =
        last.filter(|call| call.way == Way::Declined && cx.run.purpose == Purpose::Build);
    if let Some(call) = declined.filter(|call| is_allowed(&cx.run.project.settings, &call.name)) {
        let text = format!("to use this machine's `{}` instead, pass --prefer-system", call.name);
        cx.diagnostics.amend(is_out_of_reach, &text);
    }
}

/// The calls that can have stopped the configure, the innermost first.
pub(super) fn suspects(packages: &Packages) -> Vec<Call> {
    let could_stop = |call: &&Call| match call.asked.way {
        _ if call.is_found() => call.refused_path().is_some(),
        Way::System | Way::Confined | Way::Registry => call.asked.is_required,
        Way::Declared | Way::Declined | Way::Tool => false,
    };
    let calls = packages.calls();
    let mut suspects: Vec<Call> = calls.all.iter().rev().filter(could_stop).cloned().collect();
    // pkg_search_module goes on to its next module, and the project to further calls.
    suspects.retain(|call| {
        let mut later = calls.all.iter().skip_while(|it| it.asked != call.asked);
        !call.asked.is_pkg_config() || later.all(|it| !it.is_found())
    });
    suspects
}

/// How to get a package that is offered.
fn advice(packages: &Packages, offer: &Offer) -> String {
    let name = offer.name();
    let (range, command, holder) = match offer {
        Offer::Registry(_, range) => (range.clone(), add_line(name, range), "a registry"),
        Offer::Conda(_, row, _) => {
            (Range::any(), format!("larder add {}", row.name), "conda-forge")
        }
    };
    let Some(package) = &packages.assignment else {
        return format!("{holder} has it: run `{command}`, or pass --add-missing");
    };
    let edit = if is_from_git(packages, &package.name) {
        let key = format!("dependencies.{name} = \"{range}\"");
        format!("add `{key}` to the entry of `{}` in {PROJECT_FILE}", package.name)
    } else {
        format!("list `{name}` among the dependencies in the recipe of `{}`", package.name)
    };
    match offer {
        Offer::Registry(..) => edit,
        Offer::Conda(..) => format!("run `{command}`, and {edit}"),
    }
}

/// A much-used package's name, of which `name` may be a misspelling.
fn likely_name(name: &str) -> Option<&'static str> {
    let known: Vec<String> = names::all().map(|row| row.name.to_lowercase()).collect();
    let row = names::find(text::closest(&name.to_lowercase(), known.iter().map(String::as_str))?)?;
    Some(row.name).filter(|likely| *likely != name)
}

fn is_from_git(packages: &Packages, name: &PackageName) -> bool {
    let listed = Extended::of(&packages.cx.run.project.settings).or_log("read the settings again");
    let entry = listed.and_then(|mut listed| listed.dependencies.remove(name));
    entry.is_some_and(|entry| matches!(entry.origin, Origin::Git(_)))
}

fn describe(packages: &Packages, call: &Call, offer: Option<Offer>) -> Option<Error> {
    let name = &call.asked.name;
    let is_denied =
        call.asked.way == Way::Confined && !is_allowed(&packages.cx.run.project.settings, name);
    let error = match (call.asked.way, call.refused_path()) {
        (Way::Registry, _) if let Some(error) = packages.selection().conda.mismatch(name) => error,
        (Way::Registry, None) => return None,
        (Way::Registry, Some(_)) => Error::failed(format_args!(
            "the search for `{name}` passed over the registry's package"
        ))
        .hint("its recipe must install what this call looks for, in a version that it takes"),
        _ if is_denied => {
            let message =
                format!("the policy forbids this machine's `{name}`: `system` is \"deny\"");
            Error::new(ErrorKind::Denied, message)
        }
        _ => {
            Error::new(ErrorKind::Missing, format_args!("`{name}` is required, and was not found"))
        }
    };
    let error = call
        .refused_path()
        .into_iter()
        .fold(error, |error, path| error.field("found", path.display()));
    let allow = format!(
        "list \"{}\" in `allow-system` under [policy] in {PROJECT_FILE}",
        name.to_lowercase()
    );
    let add = offer.map(|offer| advice(packages, &offer));
    match (add, is_denied) {
        (Some(add), true) => {
            Some(error.hint(format_args!("{add}\nhint: to use the machine's, {allow}")))
        }
        (Some(add), false) => Some(error.hint(add)),
        (None, true) => Some(match likely_name(name) {
            Some(likely) => error.hint(format_args!(
                "did you mean `find_package({likely})`?\nhint: to use the machine's, {allow}"
            )),
            None => error.hint(allow),
        }),
        // CMake has said all that there is to say.
        (None, false) if call.asked.way != Way::Registry && call.refused_path().is_none() => None,
        (None, false) => Some(error),
    }
}
