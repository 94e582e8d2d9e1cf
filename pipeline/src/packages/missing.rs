//! After a configure that failed: the required package that was not to be had, and how to get it.

use larder_core::settings::PROJECT_FILE;
use larder_core::{Error, ErrorKind, PackageName, Result};
use larder_providers::registry::add_line;
use larder_registry_index::{Range, Wanted};

use super::calls::{Call, asked_at};
use super::selection::{is_allowed, registries};
use crate::session::{Session, hold};

/// The calls that can have stopped the configure, the innermost first.
fn stoppers(session: &Session) -> Vec<Call> {
    let stops = |call: &&Call| match call.way() {
        _ if call.is_found() => call.refused_path().is_some(),
        "system" | "confined" | "registry" => call.is_required(),
        _ => false,
    };
    let calls = hold(&session.packages.calls);
    let mut stoppers: Vec<Call> = calls.all.iter().rev().filter(stops).cloned().collect();
    // pkg_search_module goes on to its next module, and the project to further calls.
    stoppers.retain(|call| {
        call.asked.kind() != "package-module"
            || calls.all.iter().skip_while(|it| it.asked != call.asked).all(|it| !it.is_found())
    });
    stoppers
}

/// The line for `[dependencies]` with which a registry would answer a call.
fn offer(session: &Session, call: &Call) -> Result<Option<(PackageName, Range)>> {
    let (registries, selection) = (registries(session)?, session.packages.selection());
    let is_module = call.asked.kind() == "package-module";
    let bare = call.name().strip_prefix("lib").filter(|_| is_module);
    for name in [call.name()].into_iter().chain(bare).filter_map(|name| name.parse().ok()) {
        if selection.releases.contains_key(&name) || selection.wanted.contains_key(&name) {
            break;
        }
        if let Some(newest) = registries.releases(&name)?.last() {
            let version = if is_module { "" } else { call.asked.get("version") };
            let wanted = Wanted::parse(version, call.asked.is_on("exact"))?;
            return Ok(Some((name, wanted.range(newest.recipe.compatibility)?)));
        }
    }
    Ok(None)
}

/// The line that would let the configure get further.
pub(super) fn addition(session: &Session) -> Result<Option<(PackageName, Range)>> {
    let narrowing = hold(&session.packages.calls).narrowing.take();
    if let Some((name, range)) = narrowing {
        // A range that the user wrote is theirs to change.
        if session.project.settings.dependencies.contains_key(&name) {
            return Ok(None);
        }
        let selection = session.packages.selection();
        return Ok(Some(match selection.wanted.get(&name).filter(|it| **it != Range::any()) {
            Some(earlier) => (name, format!("{earlier}, {range}").parse()?),
            None => (name, range),
        }));
    }
    stoppers(session).iter().find_map(|call| offer(session, call).transpose()).transpose()
}

/// Gives the session the likely cause, if that is a package.
pub(super) fn explain(session: &Session) {
    let stoppers = stoppers(session);
    let offered = stoppers.iter().find_map(|call| Some((call, Some(offer(session, call).ok()??))));
    if let Some((call, offer)) = offered.or(stoppers.first().map(|call| (call, None)))
        && let Some(error) = describe(session, call, offer)
    {
        session.explain(error.asked_by(asked_at(session, &call.asked)));
    }
}

fn describe(session: &Session, call: &Call, offer: Option<(PackageName, Range)>) -> Option<Error> {
    let name = call.name();
    let is_denied = call.way() == "confined" && !is_allowed(session, name);
    let error = match (call.way(), call.refused_path()) {
        ("registry", None) => return None,
        ("registry", Some(_)) => Error::failed(format_args!(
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
    let error =
        call.refused_path().into_iter().fold(error, |error, path| error.field("found", path));
    let allow = format!(
        "list \"{}\" in `allow-system` under [policy] in {PROJECT_FILE}",
        name.to_lowercase()
    );
    let add = offer.map(|(name, range)| match session.packages.assignment.get() {
        Some(package) => {
            format!("list `{name}` among the dependencies in the recipe of `{}`", package.name)
        }
        None => {
            format!("a registry has it: run `{}`, or pass --add-missing", add_line(&name, &range))
        }
    });
    match (add, is_denied) {
        (Some(add), true) => {
            Some(error.hint(format_args!("{add}\nhint: to use the machine's, {allow}")))
        }
        (Some(add), false) => Some(error.hint(add)),
        (None, true) => Some(error.hint(allow)),
        // CMake has said all that there is to say.
        (None, false) => call.refused_path().map(|_| error),
    }
}
