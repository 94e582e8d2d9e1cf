//! What one session knows about packages.

use std::collections::BTreeSet;
use std::path::PathBuf;
use std::sync::{Arc, Mutex, MutexGuard, OnceLock};

use larder_core::{Error, PackageName, Result};
use larder_lockfiles::Document;

use super::binaries::Binary;
use super::calls::Calls;
use super::receiving::Suppliers;
use super::selection::Selection;
use crate::context::Context;
use crate::pinning::Pins;
use crate::provenance::Provenance;
use crate::sync::hold;

pub(crate) struct Packages {
    pub(super) cx: Arc<Context>,
    pub(super) pins: Arc<Pins>,
    pub(super) provenance: Arc<Provenance>,
    /// Present in a session that builds one of the registry's packages.
    pub(super) assignment: Option<Assignment>,
    selection: Mutex<Arc<Selection>>,
    calls: Mutex<Calls>,
    /// All packages share them, so that a dead mirror costs one timeout.
    suppliers: OnceLock<Result<Suppliers>>,
    /// The names that any configure has asked the registry for.
    pub(super) asked: Mutex<BTreeSet<String>>,
}

/// What a session that builds a package is given.
pub(crate) struct Assignment {
    pub(super) name: PackageName,
    /// Its entry in the binary cache.
    pub(super) directory: PathBuf,
    /// The packages that it needs, which have been built.
    pub(super) needs: Vec<Binary>,
    pub(super) selection: Arc<Selection>,
}

impl Packages {
    pub fn new(
        cx: Arc<Context>,
        pins: Arc<Pins>,
        provenance: Arc<Provenance>,
        assignment: Option<Assignment>,
    ) -> Self {
        let selection = assignment.as_ref().map(|it| it.selection.clone()).unwrap_or_default();
        Self {
            cx,
            pins,
            provenance,
            assignment,
            selection: Mutex::new(selection),
            calls: Mutex::default(),
            suppliers: OnceLock::new(),
            asked: Mutex::default(),
        }
    }

    /// The lock's entries for the chosen packages, and for what their builds downloaded.
    pub fn entries(&self) -> Document {
        hold(&self.selection().used).clone()
    }

    pub(super) fn selection(&self) -> Arc<Selection> {
        hold(&self.selection).clone()
    }

    pub(super) fn select(&self, selection: Selection) {
        *hold(&self.selection) = Arc::new(selection);
    }

    pub(super) fn suppliers(&self) -> Result<&Suppliers> {
        let suppliers = self.suppliers.get_or_init(|| Suppliers::of(&self.cx, &self.pins));
        suppliers.as_ref().map_err(Error::clone)
    }

    pub(super) fn calls(&self) -> MutexGuard<'_, Calls> {
        hold(&self.calls)
    }
}
