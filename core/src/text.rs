//! Reads the files that people edit, however their editor saved them.

use std::fmt::Display;
use std::fs::File;
use std::io::{self, Read};
use std::path::Path;

use serde::de::DeserializeOwned;

use crate::settings::Limits;
use crate::{Error, IoContext, Result};

/// The text of a file of at most `limit` bytes, or `None` if there is no such file.
pub fn read(path: &Path, limit: u64) -> Result<Option<String>> {
    if is_endless(path) {
        return Err(Error::invalid(format_args!("{} is not a file", path.display())));
    }
    let file = match File::open(path) {
        Err(error) if error.kind() == io::ErrorKind::NotFound => return Ok(None),
        file => file.at("open", path)?,
    };
    let mut bytes = Vec::new();
    file.take(limit.saturating_add(1)).read_to_end(&mut bytes).at("read", path)?;
    if bytes.len() as u64 > limit {
        let message = format!("{} is larger than {limit} bytes", path.display());
        return Err(Limits::passed("document-size", message));
    }
    decode(path.display(), &bytes).map(Some)
}

/// Whether a path leads to a pipe or a device, as a link in a stranger's repository may. One that
/// the user names outright, such as a shell's `<(…)`, is meant.
fn is_endless(path: &Path) -> bool {
    let is_meant = || {
        ["/dev/fd", "/dev/stdin", "/proc/self/fd"].iter().any(|start| path.starts_with(start))
            || path.canonicalize().is_ok_and(|target| target == Path::new("/dev/null"))
    };
    path.metadata().is_ok_and(|found| !found.is_file()) && !is_meant()
}

/// Decodes UTF-8, or UTF-16 with a byte-order mark as PowerShell writes it, with `\n` line ends.
pub fn decode(origin: impl Display, bytes: &[u8]) -> Result<String> {
    let utf16 = |rest: &[u8], unit: fn([u8; 2]) -> u16| {
        let (pairs, odd) = rest.as_chunks::<2>();
        let units: Vec<u16> = pairs.iter().copied().map(unit).collect();
        String::from_utf16(&units).ok().filter(|_| odd.is_empty())
    };
    let text = match bytes {
        [0xff, 0xfe, rest @ ..] => utf16(rest, u16::from_le_bytes),
        [0xfe, 0xff, rest @ ..] => utf16(rest, u16::from_be_bytes),
        [0xef, 0xbb, 0xbf, rest @ ..] | rest => String::from_utf8(rest.to_vec()).ok(),
    };
    match text {
        Some(text) if text.contains('\r') => Ok(text.replace("\r\n", "\n").replace('\r', "\n")),
        Some(text) => Ok(text),
        None => {
            Err(Error::invalid(format_args!("{origin} is not UTF-8 text")).hint("save it as UTF-8"))
        }
    }
}

/// Parses TOML. An error gives the line and, for a misspelt word, the likely one. It never quotes
/// the line, which may hold a credential.
pub fn parse_toml<T: DeserializeOwned>(origin: impl Display, text: &str) -> Result<T> {
    toml::from_str(text).map_err(|cause| {
        let place = match cause.span().and_then(|span| text.as_bytes().get(..span.start)) {
            Some(before) => {
                format!("{origin}:{}", before.iter().filter(|&&byte| byte == b'\n').count() + 1)
            }
            None => origin.to_string(),
        };
        let message = cause.message().replace("unknown field", "unknown key");
        let error = Error::invalid(format_args!("{place}: {}", message.trim_end()));
        // serde words these as: unknown field `given`, expected one of `a`, `b`
        let mut quoted = message.split('`').skip(1).step_by(2);
        match quoted
            .next()
            .filter(|_| message.starts_with("unknown "))
            .and_then(|given| closest(given, quoted))
        {
            Some(likely) => error.hint(format_args!("did you mean `{likely}`?")),
            None => error,
        }
    })
}

/// The candidate that `given` is most likely a misspelling of.
pub fn closest<'a>(given: &str, candidates: impl IntoIterator<Item = &'a str>) -> Option<&'a str> {
    let given = given.to_lowercase();
    candidates
        .into_iter()
        // The distance takes time and memory for the product of the lengths.
        .filter(|candidate| given.len().max(candidate.len()) <= 256)
        .map(|candidate| {
            (strsim::damerau_levenshtein(&given, &candidate.to_lowercase()), candidate)
        })
        .filter(|&(distance, candidate)| distance <= (candidate.len() / 3).max(1))
        .min()
        .map(|(_, candidate)| candidate)
}

/// "1 file", "2 files".
pub fn count(number: usize, noun: &str) -> String {
    format!("{number} {noun}{}", if number == 1 { "" } else { "s" })
}
