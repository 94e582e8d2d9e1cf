//! The encoding of a message: a kind, then keys and values. `channel.cmake` is the other end.
//!
//! ```text
//! 8:populate4:name3:fmt…     any text: each word follows its length
//! ;populate;name;fmt…        shorter, for words without the first byte: `;`, `\t` or `\r`
//! ```

use std::collections::BTreeMap;
use std::path::PathBuf;

use larder_core::{Error, Result};

use crate::cmake::text;

/// A message that is being parsed. Each key is taken once, and none may be left over, so a key
/// that is misspelt on either side is an error.
pub(super) struct Fields {
    pub kind: String,
    values: BTreeMap<String, String>,
}

impl Fields {
    pub fn decode(bytes: &[u8]) -> Result<Self> {
        Self::from_words(decode_words(bytes)?)
    }

    pub fn from_words(words: Vec<String>) -> Result<Self> {
        let mut words = words.into_iter();
        let mut fields = Self { kind: words.next().unwrap_or_default(), values: BTreeMap::new() };
        while let Some(key) = words.next() {
            let value = words.next().ok_or_else(|| fields.malformed("ends without a value"))?;
            fields.values.insert(key, value);
        }
        Ok(fields)
    }

    pub fn text(&mut self, key: &str) -> Result<String> {
        self.values.remove(key).ok_or_else(|| self.malformed(&format!("lacks `{key}`")))
    }

    /// The value of a key that the hook sends only sometimes, or else the empty text.
    pub fn text_or_empty(&mut self, key: &str) -> String {
        self.values.remove(key).unwrap_or_default()
    }

    pub fn path(&mut self, key: &str) -> Result<PathBuf> {
        self.text(key).map(PathBuf::from)
    }

    pub fn flag(&mut self, key: &str) -> Result<bool> {
        self.text(key).map(|value| text::is_on(&value))
    }

    pub fn flag_or_off(&mut self, key: &str) -> bool {
        text::is_on(&self.text_or_empty(key))
    }

    pub fn number(&mut self, key: &str) -> Result<u32> {
        self.text(key)?.parse().map_err(|_| self.malformed(&format!("has no number in `{key}`")))
    }

    /// The words of a value that is itself encoded.
    pub fn words(&mut self, key: &str) -> Result<Vec<String>> {
        decode_words(self.text(key)?.as_bytes())
    }

    /// Like [`Self::words`], for names and values in turn.
    pub fn pairs(&mut self, key: &str) -> Result<Vec<(String, String)>> {
        let words = self.words(key)?;
        let (pairs, rest) = words.as_chunks();
        if !rest.is_empty() {
            return Err(self.malformed(&format!("has a name without a value in `{key}`")));
        }
        Ok(pairs.iter().map(|[name, value]| (name.clone(), value.clone())).collect())
    }

    /// Like [`Self::pairs`], for a key that may be missing.
    pub fn pairs_or_none(&mut self, key: &str) -> Result<Vec<(String, String)>> {
        if self.values.contains_key(key) { self.pairs(key) } else { Ok(Vec::new()) }
    }

    /// Fails if the message has a key that was not taken.
    pub fn finish(self) -> Result<()> {
        match self.values.keys().next() {
            Some(key) => Err(self.malformed(&format!("has the unknown key `{key:.40}`"))),
            None => Ok(()),
        }
    }

    pub fn malformed(&self, problem: &str) -> Error {
        Error::invalid(format_args!("the hook's message `{:.40}` {problem}", self.kind))
            .hint("if another version of larder configured this build, run `larder configure`")
    }
}

/// The first word that follows its length, and the bytes after it. It is `None` if the word is
/// malformed or cut short.
pub(super) fn split_word(bytes: &[u8]) -> Option<(&[u8], &[u8])> {
    let colon = bytes.iter().take(12).position(|&byte| byte == b':')?;
    let length = str::from_utf8(&bytes[..colon]).ok()?.parse().ok()?;
    bytes[colon + 1..].split_at_checked(length)
}

pub(super) fn decode_words(mut bytes: &[u8]) -> Result<Vec<String>> {
    if let [separator @ (b';' | b'\t' | b'\r'), rest @ ..] = bytes {
        return rest.split(|byte| byte == separator).map(text_of).collect();
    }
    let mut words = Vec::new();
    while !bytes.is_empty() {
        let (word, rest) =
            split_word(bytes).ok_or_else(|| Error::invalid("the hook sent a malformed message"))?;
        words.push(text_of(word)?);
        bytes = rest;
    }
    Ok(words)
}

fn text_of(word: &[u8]) -> Result<String> {
    str::from_utf8(word).map(str::to_owned).map_err(|_| {
        let text = String::from_utf8_lossy(word);
        let line = text.lines().next().unwrap_or_default();
        Error::invalid(format_args!("a path or an option is not UTF-8: {line:.60}"))
    })
}

#[test]
fn both_encodings_give_the_same_words() {
    for (bytes, expected) in [
        (&b""[..], Some(&[][..])),
        (b"1:a0:3:b;c", Some(&["a", "", "b;c"])),
        (b";a;;b\tc", Some(&["a", "", "b\tc"])),
        (b"\ta\tb;c", Some(&["a", "b;c"])),
        (b"\ra\tb\rc;d", Some(&["a\tb", "c;d"])),
        ("2:é".as_bytes(), Some(&["é"])),
        (b"3:ab", None),
        (b"x:a", None),
        (b"99999999999999999999:a", None),
        (b";\xff", None),
    ] {
        let words = decode_words(bytes).ok();
        let words = words.as_ref().map(|words| Vec::from_iter(words.iter().map(String::as_str)));
        assert_eq!(words.as_deref(), expected, "{}", bytes.escape_ascii());
    }
}
