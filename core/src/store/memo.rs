//! Notes that save work, in `cache/memo/`. Each is the SHA-256 of some JSON, a newline and that
//! JSON, so a damaged note is no note.

use std::fs::File;
use std::io;
use std::path::PathBuf;
use std::time::SystemTime;

use serde::Serialize;
use serde::de::DeserializeOwned;

use super::Store;
use crate::{Sha256, files};

impl Store {
    /// What [`Store::remember`] was last told about `key`.
    pub fn recall<T: DeserializeOwned>(&self, key: &impl Serialize) -> Option<T> {
        let file = File::open(self.memo_path(key)?).ok()?;
        file.set_modified(SystemTime::now()).ok();
        let text = io::read_to_string(file).ok()?;
        let (digest, json) = text.split_once('\n')?;
        (Sha256::of(json).as_str() == digest).then(|| serde_json::from_str(json).ok())?
    }

    /// Notes a result to save work later. A note that cannot be written costs only that work.
    pub fn remember(&self, key: &impl Serialize, value: &impl Serialize) {
        if let (Some(path), Ok(json)) = (self.memo_path(key), serde_json::to_string(value)) {
            files::update(&path, format!("{}\n{json}", Sha256::of(&json))).ok();
        }
    }

    fn memo_path(&self, key: &impl Serialize) -> Option<PathBuf> {
        Some(self.cache_directory("memo").join(Sha256::of(serde_json::to_vec(key).ok()?).as_str()))
    }
}
