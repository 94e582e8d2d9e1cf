//! A message from the hook: a kind, then keys and values. `channel.cmake` is the other end.
//!
//! ```text
//! 8:populate4:name3:fmt…
//! ```

use std::path::PathBuf;

use larder_core::{Error, PackageName, Result, Sha256};
use serde::{Deserialize, Serialize};

use crate::cmake::text;

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) struct Message(Vec<String>);

/// The first field and what follows it, unless it is malformed or cut short.
pub(crate) fn split_field(bytes: &[u8]) -> Option<(&[u8], &[u8])> {
    let colon = bytes.iter().take(12).position(|&byte| byte == b':')?;
    let length = str::from_utf8(&bytes[..colon]).ok()?.parse().ok()?;
    bytes[colon + 1..].split_at_checked(length)
}

fn fields(mut bytes: &[u8]) -> Result<Vec<String>> {
    let mut fields = Vec::new();
    while !bytes.is_empty() {
        let (field, rest) = split_field(bytes)
            .ok_or_else(|| Error::invalid("the hook sent a malformed message"))?;
        fields.push(String::from_utf8(field.to_vec()).map_err(|cause| {
            let text = String::from_utf8_lossy(cause.as_bytes());
            let line = text.lines().next().unwrap_or_default();
            Error::invalid(format_args!("a path or an option is not UTF-8: {line:.60}"))
        })?);
        bytes = rest;
    }
    Ok(fields)
}

impl Message {
    pub fn new(kind: &str) -> Self {
        Self(vec![kind.to_owned()])
    }

    pub fn parse(bytes: &[u8]) -> Result<Self> {
        fields(bytes).map(Self)
    }

    pub fn kind(&self) -> &str {
        self.0.first().map_or("", String::as_str)
    }

    /// The value of `key`; empty if there is none.
    pub fn get(&self, key: &str) -> &str {
        let pairs = self.0.get(1..).unwrap_or_default().chunks_exact(2);
        pairs.into_iter().find(|pair| pair[0] == key).map_or("", |pair| &pair[1])
    }

    pub fn is_on(&self, key: &str) -> bool {
        text::is_on(self.get(key))
    }

    pub fn path(&self, key: &str) -> PathBuf {
        self.get(key).into()
    }

    pub fn name(&self) -> Result<PackageName> {
        self.get("name").parse()
    }

    /// The items of a value that `_larder_encode` made.
    pub fn items(&self, key: &str) -> Result<Vec<String>> {
        fields(self.get(key).as_bytes())
    }

    /// The same message with another kind and more keys.
    pub fn turned_into(&self, kind: &str, key: &str, items: &[String]) -> Self {
        let mut fields = self.0.clone();
        fields.splice(..1.min(fields.len()), [kind.to_owned()]);
        fields.extend([key.to_owned(), encode(items)]);
        Self(fields)
    }

    /// The SHA-256 of the encoded message, by which the hook looks for a ready answer.
    pub fn key(&self) -> Sha256 {
        Sha256::of(encode(&self.0))
    }
}

fn encode(fields: &[String]) -> String {
    fields.iter().map(|field| format!("{}:{field}", field.len())).collect()
}
