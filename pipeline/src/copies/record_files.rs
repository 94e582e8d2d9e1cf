//! Where a copy's record is kept.
//!
//! Each build directory has one in `.larder/copies/`, under the copy's relative path, so that it
//! survives a move. Several build directories may share a copy that lies outside of them, so the
//! record of such a copy is also in the store, in `cache/copies/`. There it follows the copy's path
//! and a null byte, by which `store gc` knows to keep it while the copy exists.

use std::fs;
use std::path::{Path, PathBuf};
use std::time::SystemTime;

use larder_core::{LogFailure, Pin, Result, Sha256, Store, StoreLock, files};
use serde::Deserialize;

use super::record::{Identity, Record, Stage};
use crate::build_dir::State;
use crate::cmake;
use crate::context::Context;

pub(super) struct RecordFiles<'a> {
    pub store: &'a Store,
    pub state: &'a State,
    pub path: &'a Path,
}

/// The record of larder 0.1, which had a digest of the whole tree in place of a manifest.
#[derive(Deserialize)]
pub(super) struct OldRecord {
    pub pin: Pin,
    pub stage: Stage,
    pub fingerprint: OldFingerprint,
    pub outputs: Vec<PathBuf>,
}

#[derive(Deserialize)]
pub(super) struct OldFingerprint {
    pub digest: String,
}

impl RecordFiles<'_> {
    /// Of the build's own record and the store's, the later one that is about this very directory.
    pub fn load(&self) -> Option<Record> {
        self.load_with(Record::decode)
    }

    /// The same record without its manifest's entries. It must not be saved.
    pub fn load_checklist(&self) -> Option<Record> {
        self.load_with(Record::decode_checklist)
    }

    fn load_with(&self, decode: fn(&[u8]) -> Option<Record>) -> Option<Record> {
        let identity = Identity::of(self.path);
        let records = [(self.own(), Vec::new()), (self.shared(), self.heading())]
            .map(|(file, heading)| decode(fs::read(file).ok()?.strip_prefix(heading.as_slice())?));
        records.into_iter().flatten().max_by_key(|it| (it.identity == identity, it.written))
    }

    /// Whether no build directory but this one can have a record of it.
    pub fn is_private(&self) -> bool {
        self.path.starts_with(self.state.build()) && !self.shared().exists()
    }

    /// The record of a [private](Self::is_private) copy, with an empty manifest.
    pub fn load_heading(&self) -> Option<Record> {
        Some(Record::decode_heading(&fs::read(self.own()).ok()?)?.0)
    }

    pub fn load_old(&self) -> Option<OldRecord> {
        self.state.load(format!("copies/{}.json", digest(self.path)))
    }

    pub fn save(&self, record: &mut Record) -> Result<()> {
        if !record.users.iter().any(|user| user == self.state.directory()) {
            record.users.retain(|user| user.exists());
            record.users.push(self.state.directory().to_owned());
        }
        record.written = SystemTime::now();
        record.manifest.needs_saving = false;
        let bytes = record.encode()?;
        files::update(&self.own(), &bytes)?;
        if !self.is_private() && !record.is_temporary {
            files::update(&self.shared(), [self.heading(), bytes].concat())
                .or_log("share a copy's record through the store");
        }
        Ok(())
    }

    /// Keeps other threads and processes from changing the copy or its record.
    pub fn lock(&self, cx: &Context) -> Result<StoreLock> {
        let path = self.path.display().to_string();
        self.store.lock(&format!("copy {path}"), &path, &**cx.diagnostics.reporter())
    }

    fn heading(&self) -> Vec<u8> {
        [files::bytes_from_name(self.path), vec![0]].concat()
    }

    fn own(&self) -> PathBuf {
        let build = self.state.build();
        // A link may give the build directory a second name, which the cache then keeps.
        let under_other_name = || {
            let other = self.path.ancestors().find(|it| cmake::is_same_place(it, build))?;
            self.path.strip_prefix(other).ok()
        };
        let relative = self.path.strip_prefix(build).ok().or_else(under_other_name);
        let relative = relative.unwrap_or(self.path);
        self.state.path("copies").join(digest(relative).as_str())
    }

    fn shared(&self) -> PathBuf {
        self.store.cache_directory("copies").join(digest(self.path).as_str())
    }
}

fn digest(path: &Path) -> Sha256 {
    Sha256::of(files::bytes_from_name(path))
}
