//! Notes that save work, in `cache/memo/`. A note is the SHA-256 of some JSON, a newline and that
//! JSON. One that is missing, damaged or of another type is treated as absent.

use std::fs::File;
use std::io;
use std::path::PathBuf;

use serde::Serialize;
use serde::de::DeserializeOwned;

use super::root::{CACHE, Root, record_use};
use crate::{Error, Result, Sha256, files};

pub(super) const KIND: &str = "memo";

pub(super) fn recall<T: DeserializeOwned>(root: &Root, key: &impl Serialize) -> Option<T> {
    let path = note_path(root, key).ok()?;
    let file = File::open(&path).ok()?;
    record_use(&path);
    let text = io::read_to_string(file).ok()?;
    let (digest, json) = text.split_once('\n')?;
    if Sha256::of(json).as_str() != digest {
        tracing::debug!("ignoring the damaged note {}", path.display());
        return None;
    }
    serde_json::from_str(json).ok()
}

pub(super) fn remember(root: &Root, key: &impl Serialize, value: &impl Serialize) -> Result<()> {
    let json = serde_json::to_string(value).map_err(Error::invalid)?;
    root.prepare_for_writing();
    files::update(&note_path(root, key)?, format!("{}\n{json}", Sha256::of(&json)))
}

fn note_path(root: &Root, key: &impl Serialize) -> Result<PathBuf> {
    let name = Sha256::of(serde_json::to_vec(key).map_err(Error::invalid)?);
    Ok(root.path.join(CACHE).join(KIND).join(name.as_str()))
}
