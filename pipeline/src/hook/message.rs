//! A message from the hook: a kind, then keys and values. `channel.cmake` is the other end.
//!
//! ```text
//! 8:populate4:name3:fmt…     any text
//! ;populate;name;fmt…        text without the first byte, which is a semicolon or a tab
//! ```

use std::path::PathBuf;

use larder_core::{Error, PackageName, Result, Sha256};
use serde::{Deserialize, Serialize};

use crate::cmake::text;

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) struct Message {
    fields: Vec<String>,
    key: Sha256,
}

/// The first field and what follows it, unless it is malformed or cut short.
pub(crate) fn split_field(bytes: &[u8]) -> Option<(&[u8], &[u8])> {
    let colon = bytes.iter().take(12).position(|&byte| byte == b':')?;
    let length = str::from_utf8(&bytes[..colon]).ok()?.parse().ok()?;
    bytes[colon + 1..].split_at_checked(length)
}

fn fields(mut bytes: &[u8]) -> Result<Vec<String>> {
    if let [separator @ (b';' | b'\t'), rest @ ..] = bytes {
        return rest.split(|byte| byte == separator).map(text_of).collect();
    }
    let mut fields = Vec::new();
    while !bytes.is_empty() {
        let (field, rest) = split_field(bytes)
            .ok_or_else(|| Error::invalid("the hook sent a malformed message"))?;
        fields.push(text_of(field)?);
        bytes = rest;
    }
    Ok(fields)
}

fn text_of(field: &[u8]) -> Result<String> {
    str::from_utf8(field).map(str::to_owned).map_err(|_| {
        let text = String::from_utf8_lossy(field);
        let line = text.lines().next().unwrap_or_default();
        Error::invalid(format_args!("a path or an option is not UTF-8: {line:.60}"))
    })
}

impl Message {
    pub fn new(kind: &str) -> Self {
        Self { fields: vec![kind.to_owned()], key: Sha256::of(kind) }
    }

    pub fn parse(bytes: &[u8]) -> Result<Self> {
        Ok(Self { fields: fields(bytes)?, key: Sha256::of(bytes) })
    }

    pub fn kind(&self) -> &str {
        self.fields.first().map_or("", String::as_str)
    }

    /// The value of `key`; empty if there is none.
    pub fn get(&self, key: &str) -> &str {
        let pairs = self.fields.get(1..).unwrap_or_default().chunks_exact(2);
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

    /// The items of a value that is itself encoded.
    pub fn items(&self, key: &str) -> Result<Vec<String>> {
        fields(self.get(key).as_bytes())
    }

    /// The same message with another kind and more keys.
    pub fn turned_into(&self, kind: &str, key: &str, items: &[String]) -> Self {
        let mut fields = self.fields.clone();
        fields.splice(..1.min(fields.len()), [kind.to_owned()]);
        fields.extend([key.to_owned(), encode(items)]);
        Self { key: Sha256::of(encode(&fields)), fields }
    }

    /// The SHA-256 of the encoded message, by which the hook looks for a ready answer.
    pub fn key(&self) -> Sha256 {
        self.key.clone()
    }
}

fn encode(fields: &[String]) -> String {
    fields.iter().map(|field| format!("{}:{field}", field.len())).collect()
}
