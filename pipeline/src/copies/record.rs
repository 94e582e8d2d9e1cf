//! What larder last put at a path.

use std::path::{Path, PathBuf};
use std::time::SystemTime;

use larder_core::{Error, Pin, Result, Sha256};
use larder_os::files::directory_identity;
use serde::{Deserialize, Serialize};

use super::inputs::Input;
use super::manifest::Manifest;

pub(super) const VERSION: &[u8] = b"larder copy 3\n";

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(super) struct Record {
    /// `None` until a download command has left something to pin.
    pub pin: Option<Pin>,
    pub stage: Stage,
    pub identity: Identity,
    /// The files outside the copy that its patch command names and also writes.
    pub outputs: Vec<PathBuf>,
    /// The digests of the project's own patches that it has had.
    #[serde(default)]
    pub patches: Vec<Sha256>,
    /// The state directories of the builds that use it.
    pub users: Vec<PathBuf>,
    pub written: SystemTime,
    /// Whether the copy is on a borrowed path, so that other builds must not learn of it.
    pub is_temporary: bool,
    /// If the path is a link, its target. The manifest is then in the store.
    #[serde(default)]
    pub shared: Option<PathBuf>,
    #[serde(skip)]
    pub manifest: Manifest,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(super) enum Stage {
    /// larder is at work on it, or that work failed or was interrupted.
    Unfinished,
    Clean,
    Patched {
        /// The digest of the command as it was declared.
        declared: Sha256,
        /// The digest of the command as it was run.
        line: Sha256,
        inputs: Vec<Input>,
    },
}

/// Tells a directory from another that has taken its place. An editor replaces a file as it saves
/// it, so a copy that is one file has none.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub(super) struct Identity(Option<(u64, Option<SystemTime>)>);

impl Identity {
    pub fn of(path: &Path) -> Self {
        Self(directory_identity(path))
    }
}

impl Record {
    /// For the copy that is at `path` now.
    pub fn new(pin: Option<Pin>, stage: Stage, path: &Path, manifest: Manifest) -> Self {
        let (identity, written) = (Identity::of(path), SystemTime::now());
        let (outputs, patches, users) = Default::default();
        Self {
            pin,
            stage,
            identity,
            outputs,
            patches,
            users,
            written,
            is_temporary: false,
            shared: None,
            manifest,
        }
    }

    /// A line with the version, a line of JSON, and the manifest in postcard's compact encoding.
    pub fn encode(&self) -> Result<Vec<u8>> {
        let json = serde_json::to_vec(self).map_err(Error::invalid)?;
        postcard::to_extend(&self.manifest, [VERSION, &json, b"\n"].concat())
            .map_err(Error::invalid)
    }

    /// `None` for one that is damaged or of another version. Its copy then counts as unknown.
    pub fn decode(bytes: &[u8]) -> Option<Self> {
        let (heading, manifest) = Self::decode_heading(bytes)?;
        Some(Self { manifest: postcard::from_bytes(manifest).ok()?, ..heading })
    }

    /// All but the manifest's entries.
    pub fn decode_checklist(bytes: &[u8]) -> Option<Self> {
        let (heading, manifest) = Self::decode_heading(bytes)?;
        Some(Self { manifest: Manifest::decode_checklist(manifest)?, ..heading })
    }

    /// All but the manifest, and that one's bytes.
    pub fn decode_heading(bytes: &[u8]) -> Option<(Self, &[u8])> {
        let bytes = bytes.strip_prefix(VERSION)?;
        let (json, manifest) = bytes.split_at(bytes.iter().position(|&byte| byte == b'\n')? + 1);
        Some((serde_json::from_slice(json).ok()?, manifest))
    }
}

#[test]
fn a_record_that_is_cut_short_or_damaged_never_panics() {
    let root = Path::new(env!("CARGO_MANIFEST_DIR")).join("src/copies");
    let manifest = Manifest::of_new_copy(&root, &Default::default());
    let bytes = Record::new(None, Stage::Clean, &root, manifest).encode().unwrap();
    assert!(Record::decode(&bytes).unwrap().manifest.has(b"record.rs"));
    for index in 0..bytes.len() {
        assert!(Record::decode(&bytes[..index]).is_none());
        let mut damaged = bytes.clone();
        damaged[index] ^= 0xff;
        Record::decode(&damaged);
    }
}
