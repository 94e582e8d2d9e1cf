//! What follows a configure: another with more packages, the summary, and `lock`'s second pass.

use std::collections::BTreeSet;
use std::process::ExitStatus;
use std::sync::Arc;

use larder_core::settings::PROJECT_FILE;
use larder_core::{Level, Result};
use larder_providers::registry::write_dependencies;

use super::calls::{Call, asked_at};
use super::selection::{LACKING_FILE, Selection};
use super::{missing, prelude, record};
use crate::child;
use crate::session::{Purpose, Session, hold};

type Again<'a> = &'a mut dyn FnMut(&[String]) -> Result<ExitStatus>;

/// Called when a configure that larder started has ended. It may run more of them with `again`,
/// which takes further arguments for CMake, and gives the status that counts.
pub(crate) fn after_configure(
    session: &Arc<Session>,
    mut status: ExitStatus,
    again: Again,
) -> Result<ExitStatus> {
    while child::interruption().is_none() {
        let Some(selection) = widened(session, status)? else { break };
        prelude::adopt(session, selection);
        prelude::write(session, false)?;
        session.forget_explanations();
        status = again(&[])?;
    }
    note_hidden(session);
    if !status.success() {
        missing::explain(session);
        return Ok(status);
    }
    record::summarise(session);
    for built in hold(&session.packages.selection().builds).values() {
        for error in built.values().filter_map(|result| result.as_ref().err()) {
            let error = error.clone().context("a package that no call asked for is broken");
            session.say(Level::Warning, &error.to_string());
        }
    }
    if session.purpose == Purpose::Lock {
        pin_fallbacks(session, status, again)
    } else {
        Ok(status)
    }
}

/// A selection with which a registry answers what the last configure did not find.
fn widened(session: &Session, status: ExitStatus) -> Result<Option<Selection>> {
    let old = session.packages.selection();
    let unfound = &hold(&session.packages.calls).unfound() & &old.preferred;
    if !unfound.is_empty() {
        let new = Selection::new(session, old.wanted.clone(), &old.lacking | &unfound)?;
        session.state.save(LACKING_FILE, &new.lacking)?;
        for name in unfound {
            let text = format!(
                "this machine has no `{name}`, so this build directory takes the registry's"
            );
            session.say(Level::Note, &text);
        }
        return Ok(Some(new));
    }
    if status.success() || !session.choices.add_missing || session.mode.locked {
        return Ok(None);
    }
    let Some((name, range)) = missing::addition(session)? else { return Ok(None) };
    let line = [(name.clone(), range.clone())].into();
    let mut wanted = old.wanted.clone();
    wanted.insert(name.clone(), range.clone());
    let new = Selection::new(session, wanted, old.lacking.clone())
        .map_err(|error| error.context(format_args!("cannot add {name} = \"{range}\"")))?;
    write_dependencies(&session.project.directory, &line)?;
    let text = format!("Added {name} = \"{range}\" to {PROJECT_FILE}; configuring again");
    session.say(Level::Status, &text);
    Ok(Some(new))
}

fn tries(session: &Session, wanted: impl Fn(&Call) -> bool) -> Vec<Call> {
    let calls = hold(&session.packages.calls);
    calls.all.iter().filter(|call| call.is_a_try() && wanted(call)).cloned().collect()
}

fn note_hidden(session: &Session) {
    let hidden = tries(session, |call| call.way() == "confined" && !call.is_found());
    let names: BTreeSet<&str> = hidden.iter().map(Call::name).collect();
    if !names.is_empty() {
        let names = Vec::from_iter(names).join(", ");
        session.say(
            Level::Note,
            &format!("`system` is \"deny\", so these optional packages are left out: {names}"),
        );
    }
}

/// Configures as on a machine without the optional libraries, where a project may download them.
fn pin_fallbacks(session: &Session, status: ExitStatus, again: Again) -> Result<ExitStatus> {
    let found = tries(session, |call| call.way() == "system" && call.is_from_machine());
    if found.is_empty() {
        return Ok(status);
    }
    let places =
        found.iter().map(|call| format!("\n  {}, {}", call.name(), asked_at(session, &call.asked)));
    let places: String = BTreeSet::from_iter(places).into_iter().collect();
    let names = Vec::from_iter(BTreeSet::from_iter(found.iter().map(Call::name))).join(", ");
    session.say(
        Level::Status,
        &format!("Configuring again without this machine's {names}, to pin any fallback"),
    );
    let mut run = |hides_optional| {
        prelude::write(session, hides_optional)?;
        again(&["--fresh".into()])
    };
    if run(true)?.success() || child::interruption().is_some() {
        return Ok(status);
    }
    session.forget_explanations();
    // `lock --build` needs a build directory that works.
    let status = run(false)?;
    let text = format!(
        "the project does not configure without these, so a fallback for them may not be pinned{places}"
    );
    session.say(Level::Warning, &text);
    Ok(status)
}
