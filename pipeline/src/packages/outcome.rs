//! What follows a configure: another with more packages, the summary, and `lock`'s second pass.

use std::collections::BTreeSet;
use std::process::ExitStatus;

use larder_core::{Level, Result};

use super::calls::Call;
use super::fallbacks::{self, Again};
use super::lists::{self, Hiding};
use super::selection::{LACKING_FILE, Selection};
use super::state::Packages;
use super::unasked::{note_unasked, unasked};
use super::{additions, doubles, machine_report, missing};
use crate::context::Purpose;
use crate::process::child;
use crate::protocol::Way;

/// Called when a configure that larder started has ended. It may run more of them with `again`,
/// which takes further arguments for CMake, and gives the status that counts.
pub(crate) fn after_configure(
    packages: &Packages,
    mut status: ExitStatus,
    again: Again,
) -> Result<ExitStatus> {
    while child::interruption().is_none() {
        let Some(selection) = widened(packages, status)? else { break };
        packages.select(selection);
        lists::write(packages, Hiding::Nothing)?;
        packages.cx.diagnostics.forget_explanations();
        tracing::info!("running CMake again, since the registry now answers for more packages");
        status = again(&[])?;
    }
    note_hidden(packages);
    if !status.success() {
        missing::explain(packages);
        missing::offer_system(packages);
        return Ok(status);
    }
    machine_report::summarise(packages);
    doubles::warn(&packages.cx, &packages.selection());
    // With scenarios, only `lock` sees all the calls.
    let run = &packages.cx.run;
    if run.purpose == Purpose::Build
        && run.project.settings.scenarios.is_empty()
        && packages.assignment.is_none()
    {
        note_unasked(&unasked(packages), &**packages.cx.diagnostics.reporter());
    }
    for error in packages.selection().results().into_iter().filter_map(Result::err) {
        let error = error.context("a package that no call asked for is broken");
        packages.cx.diagnostics.say(Level::Warning, &error.to_string());
    }
    if packages.cx.run.purpose == Purpose::Lock {
        fallbacks::pin(packages, status, again)
    } else {
        Ok(status)
    }
}

/// Called when a build has failed in which the build tool ran CMake. It names a required package that
/// is missing, unless a configure by larder may add it: then it is true.
pub(crate) fn after_failed_regeneration(packages: &Packages) -> bool {
    if may_add(packages) && !missing::suspects(packages).is_empty() {
        return true;
    }
    missing::explain(packages);
    false
}

fn may_add(packages: &Packages) -> bool {
    packages.cx.run.choices.add_missing && !packages.cx.run.mode.locked
}

/// A selection with which a registry answers what the last configure did not find.
fn widened(packages: &Packages, status: ExitStatus) -> Result<Option<Selection>> {
    let old = packages.selection();
    let unfound = &packages.calls().unfound() & &old.preferred;
    if !unfound.is_empty() {
        let new = Selection::with_conda(
            &packages.cx,
            &packages.pins,
            old.wanted.clone(),
            &old.lacking | &unfound,
            old.conda.requests.clone(),
        )?;
        packages.cx.run.state.save(LACKING_FILE, &new.lacking)?;
        for name in unfound {
            let text = format!(
                "this machine has no `{name}`, so this build directory takes the registry's"
            );
            packages.cx.diagnostics.say(Level::Note, &text);
        }
        return Ok(Some(new));
    }
    if status.success() || !may_add(packages) {
        return Ok(None);
    }
    additions::add_missing(packages)
}

fn optional_calls(packages: &Packages, wanted: impl Fn(&Call) -> bool) -> Vec<Call> {
    let calls = packages.calls();
    calls.all.iter().filter(|call| call.is_optional() && wanted(call)).cloned().collect()
}

fn note_hidden(packages: &Packages) {
    let hidden =
        optional_calls(packages, |call| call.asked.way == Way::Confined && !call.is_found());
    let names: BTreeSet<&str> = hidden.iter().map(|call| call.asked.name.as_str()).collect();
    if !names.is_empty() {
        let names = Vec::from_iter(names).join(", ");
        packages.cx.diagnostics.say(
            Level::Note,
            &format!("`system` is \"deny\", so these optional packages are left out: {names}"),
        );
    }
}
