//! What a copy holds now, measured against its record.

use std::path::Path;

use larder_core::{Pin, Sha256};

use super::inputs::Input;
use super::manifest::{Change, ChangeKind};
use super::record::{Identity, Record, Stage};
use super::scan;

#[derive(Clone, Debug)]
pub(super) struct Condition {
    pub pin: Option<Pin>,
    pub stage: Stage,
    /// The differences from the manifest that are not the dependency's own doing.
    pub changes: Vec<Change>,
    is_built_in: bool,
    pub presence: Presence,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Presence {
    /// It is there, edited or not.
    Present,
    /// A person removed it, or put another directory with other files in its place.
    Gone,
    /// The dependency's own build removed it.
    UsedUp,
}

impl Condition {
    /// `changes` are what a comparison of the record's manifest with `path` has just given.
    pub fn new(record: &Record, path: &Path, changes: Vec<Change>) -> Self {
        let manifest = &record.manifest;
        let is_another = || record.identity != Identity::of(path) && changes.iter().any(is_rewrite);
        let presence = match (scan::is_vacant(path), manifest.is_empty()) {
            (true, true) if manifest.is_built_in => Presence::UsedUp,
            (true, true) if path.exists() => Presence::Present,
            (true, _) => Presence::Gone,
            (false, _) if is_another() => Presence::Gone,
            (false, _) => Presence::Present,
        };
        let (pin, stage) = (record.pin.clone(), record.stage.clone());
        Self { pin, stage, changes, is_built_in: manifest.is_built_in, presence }
    }

    /// For a copy whose checklist holds.
    pub fn unchanged(record: &Record) -> Self {
        Self {
            pin: record.pin.clone(),
            stage: record.stage.clone(),
            changes: Vec::new(),
            is_built_in: record.manifest.is_built_in,
            presence: Presence::Present,
        }
    }

    pub fn gone(record: &Record) -> Self {
        Self { presence: Presence::Gone, ..Self::unchanged(record) }
    }

    pub fn edits(&self) -> impl Iterator<Item = &Change> {
        self.changes.iter().filter(|change| change.is_edit())
    }

    /// Whether it was made from `pin` and has had exactly this patch, or none.
    pub fn was_made_from(&self, pin: &Pin, patch: Option<&Sha256>) -> bool {
        self.pin.as_ref() == Some(pin)
            && match &self.stage {
                Stage::Unfinished => false,
                Stage::Clean => patch.is_none(),
                Stage::Patched { declared, inputs, .. } => {
                    patch == Some(declared) && inputs.iter().all(Input::is_unchanged)
                }
            }
    }

    /// Whether a build can use it as it is. An edit does not prevent that, but gets a warning.
    pub fn is_ready(&self, pin: &Pin, patch: Option<&Sha256>) -> bool {
        self.presence == Presence::Present && self.was_made_from(pin, patch)
    }

    /// Whether it holds the pin's files and nothing else, as a patch expects.
    pub fn is_pristine(&self, pin: &Pin) -> bool {
        self.is_ready(pin, None) && self.is_as_made()
    }

    /// Whether it holds nothing at all but what larder put there.
    pub fn is_untouched(&self) -> bool {
        !self.is_built_in && self.changes.is_empty()
    }

    /// Whether neither a person nor the dependency has changed its files.
    pub fn is_as_made(&self) -> bool {
        !self.is_built_in && self.edits().next().is_none()
    }
}

/// A directory that was restored from a cache is another one too, and may have lost its modes.
fn is_rewrite(change: &Change) -> bool {
    change.is_edit() && change.kind != ChangeKind::Mode
}
