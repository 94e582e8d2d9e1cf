//! Versions: any count of numbers, ordered as CMake orders them, and semver's pre-release suffix.

use std::cmp::Ordering;
use std::fmt;
use std::str::FromStr;

use larder_core::{Error, Result};
use semver::Prerelease;
use serde::Deserialize;

/// `1.2` equals `1.2.0`, and each prints as it was written.
#[derive(Clone, Debug, Deserialize)]
#[serde(try_from = "String")]
pub struct Version {
    text: String,
    numbers: Vec<u64>,
    pre: Prerelease,
}

impl Version {
    pub fn is_prerelease(&self) -> bool {
        !self.pre.is_empty()
    }

    /// The numbers that were written.
    pub(crate) fn numbers(&self) -> &[u64] {
        &self.numbers
    }

    pub(crate) fn number(&self, index: usize) -> u64 {
        self.numbers.get(index).copied().unwrap_or(0)
    }

    /// Compares the first `count` numbers.
    pub(crate) fn compare_start(&self, other: &Self, count: usize) -> Ordering {
        (0..count).map(|index| self.number(index)).cmp((0..count).map(|index| other.number(index)))
    }

    pub(crate) fn compare_numbers(&self, other: &Self) -> Ordering {
        self.compare_start(other, self.numbers.len().max(other.numbers.len()))
    }

    /// The text with zeros added up to `count` numbers.
    pub fn padded(&self, count: usize) -> String {
        let zeros = if self.is_prerelease() { 0 } else { count.saturating_sub(self.numbers.len()) };
        format!("{self}{}", ".0".repeat(zeros))
    }
}

impl FromStr for Version {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        let parse = || {
            let (numbers, pre) = match text.split_once('-') {
                Some((_, "")) => return None,
                Some((numbers, pre)) => (numbers, Prerelease::new(pre).ok()?),
                None => (text, Prerelease::EMPTY),
            };
            let number = |part: &str| part.parse().ok().filter(|_| !part.starts_with('+'));
            let numbers = numbers.split('.').map(number).collect::<Option<_>>()?;
            Some(Self { text: text.to_owned(), numbers, pre })
        };
        parse().ok_or_else(|| {
            Error::invalid(format_args!(
                "{text:?} is not a version such as 1.2.3, 20220623.1 or 2.0.0-rc.1"
            ))
        })
    }
}

impl TryFrom<String> for Version {
    type Error = Error;

    fn try_from(text: String) -> Result<Self> {
        text.parse()
    }
}

impl Ord for Version {
    fn cmp(&self, other: &Self) -> Ordering {
        self.compare_numbers(other).then_with(|| self.pre.cmp(&other.pre))
    }
}

impl PartialOrd for Version {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl PartialEq for Version {
    fn eq(&self, other: &Self) -> bool {
        self.cmp(other).is_eq()
    }
}

impl Eq for Version {}

impl fmt::Display for Version {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(&self.text)
    }
}
