//! `status`: all that differs between a build directory and the lock.

use larder_core::{Error, Result};
use larder_lockfiles::{Document, Fact, Package};

use super::built::Built;
use super::difference::{Difference, EditedFile, Status};
use super::environments;
use crate::changes::Changes;
use crate::context::Deviation;
use crate::copies::{self, InspectedCopy};
use crate::{pinning, session};

pub fn status(built: &Built) -> Result<Status> {
    let Built { project, state } = built;
    let document = project.lockfile.read_document()?.unwrap_or_default();
    let deviations = session::last_deviations(state).ok_or_else(|| {
        Error::failed(format_args!(
            "the last configure of {} did not finish, or was another user's",
            built.shown(state.build())
        ))
        .hint(format_args!("run `{}`", built.configure_line()))
    })?;

    let mut differences = Vec::new();
    for declared in copies::declared_copies(state) {
        let (_, name, path) = declared.clone();
        if let Some(copy) = InspectedCopy::read(&project.store, declared) {
            differences.extend(in_copy(built, &copy, &document));
        }
        let in_store = copies::saved_trees(&project.store, &path);
        for saved in copies::saved_beside(&path).into_iter().chain(in_store) {
            differences.push(Difference::Saved { name: name.clone(), path: built.shown(&saved) });
        }
    }
    differences.extend(environments::differences(built, &document.annex)?);
    for Deviation { text, checkout } in deviations {
        // The advice at the end of a warning is for the run that printed it.
        let message = text.split("\n\n").next().unwrap_or_default();
        differences.push(match checkout {
            Some((name, path)) => Difference::Checkout { name, path: built.shown(&path) },
            None => {
                Difference::Unpinned { message: message.trim_start_matches("not pinned: ").into() }
            }
        });
    }
    for declared in pinning::find_moved_pins(state, &document.lock) {
        let message = format!("{} was received before its pin moved", declared.label());
        differences.push(Difference::Unpinned { message });
    }
    let changes = Changes::read(project.directory.clone(), &project.settings)?;
    let Document { lock, annex } = &document;
    for (name, table) in changes.tables().filter(|(name, _)| lock.named(name).count() > 0) {
        let has_fact = annex.overridden.iter().any(|fact| fact.subject() == name.as_str());
        let is_locked = |entry: &Package| {
            let source = entry.pin.source();
            table.reference.is_some() && source.reference() == table.reference.as_deref()
        };
        if table.overrides_source() && !has_fact && !lock.named(name).any(is_locked) {
            let message = format!("the override of `{name}` is not in {}", project.lockfile.name());
            differences.push(Difference::Unpinned { message });
        }
        if let Err(error) = changes.check_locked(name, &document.annex, &project.lockfile.name()) {
            differences.push(Difference::Unpinned { message: error.message().to_owned() });
        }
    }
    Ok(Status { differences })
}

fn in_copy(built: &Built, copy: &InspectedCopy, document: &Document) -> Vec<Difference> {
    let (name, path) = (copy.name.clone(), built.shown(&copy.path));
    let mut differences = Vec::new();
    let has_pin = document.lock.named(&name).any(|entry| Some(&entry.pin) == copy.pin());
    let patches = document.annex.patched.get(&name).into_iter().flat_map(|it| &it.patches);
    if !has_pin || !patches.map(|patch| &patch.sha256).eq(copy.patches()) {
        differences.push(Difference::Outdated { name: name.clone(), path: path.clone() });
    }
    let files = copy.edits().map(|(change, file)| EditedFile { change, path: built.shown(&file) });
    let files = Vec::from_iter(files);
    if !files.is_empty() {
        differences.push(Difference::Edited { name, path, files });
    }
    differences
}
