//! Reads the files that people edit, however their editor saved them.

use std::fmt::Display;
use std::fs::File;
use std::io::{self, Read};
use std::path::Path;

use serde::de::DeserializeOwned;

use crate::{Error, IoContext, Result};

/// The text of a file of at most `limit` bytes, or `None` if there is no such file.
pub fn read(path: &Path, limit: u64) -> Result<Option<String>> {
    if is_special_file(path) {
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
        return Err(Error::over_limit("document-size", message));
    }
    decode(path.display(), &bytes).map(Some)
}

/// Whether a path leads to something other than a file. A link in a stranger's repository may lead
/// to a pipe or a device, whose contents never end. A stream that the user names, such as a shell's
/// `<(…)`, is accepted.
fn is_special_file(path: &Path) -> bool {
    path.metadata().is_ok_and(|found| !found.is_file()) && !larder_os::files::names_a_stream(path)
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

/// Parses TOML. An error gives the line's number and, for a misspelt word, the likely one. It never
/// quotes the line or a value of the wrong type, since either may be a credential.
pub fn parse_toml<T: DeserializeOwned>(origin: impl Display, text: &str) -> Result<T> {
    toml::from_str(text).map_err(|cause| {
        let place = match cause.span().and_then(|span| text.as_bytes().get(..span.start)) {
            Some(before) => {
                format!("{origin}:{}", before.iter().filter(|&&byte| byte == b'\n').count() + 1)
            }
            None => origin.to_string(),
        };
        let (message, hint) = reword(cause.message().trim_end());
        let error = Error::invalid(format_args!("{place}: {message}"));
        match hint {
            Some(hint) => error.hint(hint),
            None => error,
        }
    })
}

/// One of serde's messages in larder's words, and a hint. serde's errors are text alone, so their
/// parts can only be read from its fixed forms, which the tests pin.
fn reword(message: &str) -> (String, Option<String>) {
    // invalid type: integer `123`, expected a string
    if let Some(("invalid type" | "invalid value", rest)) = message.split_once(": ")
        && let Some((found, expected)) = rest.rsplit_once(", expected ")
    {
        let kind = found.split(['`', '"']).next().unwrap_or_default().trim_end();
        let hint = expected.starts_with("a string").then(|| "write the value in quotes".to_owned());
        let problem = &message[..message.len() - rest.len()];
        return (format!("{problem}{kind}, expected {expected}"), hint);
    }
    // unknown field `given`, expected one of `a`, `b`
    let mut quoted = message.split('`').skip(1).step_by(2);
    let given = quoted.next().filter(|_| message.starts_with("unknown "));
    let likely = given.and_then(|given| closest(given, quoted));
    let hint = likely.map(|likely| format!("did you mean `{likely}`?"));
    (message.replace("unknown field", "unknown key"), hint)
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
