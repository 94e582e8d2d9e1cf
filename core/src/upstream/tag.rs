//! The version that a tag or a file name spells, in the many ways that projects write one.

use std::cmp::Ordering;
use std::fmt;

const SEPARATORS: [char; 3] = ['.', '_', '-'];
/// Prefixes that only mark a tag as a version.
const PLAIN_PREFIXES: [&str; 7] = ["", "r", "rel", "release", "releases", "ver", "version"];
/// Suffixes that only mark a version as a release.
const PLAIN_SUFFIXES: [&str; 6] = ["", "final", "ga", "lts", "release", "stable"];
const PRERELEASES: [&str; 9] =
    ["snapshot", "nightly", "dev", "alpha", "a", "beta", "b", "pre", "rc"];

/// `1.2.3` as in `v1.2.3`, `release-1.2.3`, `curl-1_2_3` or `1.2.3-rc1`.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct TagVersion {
    /// In lower case, without a final `v` or separator.
    prefix: String,
    numbers: Vec<String>,
    suffix: String,
}

/// How a suffix places a version among those with the same numbers.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
enum Maturity {
    /// A word that is not known, such as a platform's name.
    Variant,
    Before(usize, u64),
    Release,
    /// `1.1.1w` or `9.6p1`.
    After(String, u64),
}

impl TagVersion {
    pub fn parse(tag: &str) -> Option<Self> {
        let tag = tag.to_ascii_lowercase();
        let is_break = |c: char| SEPARATORS.contains(&c) || matches!(c, '/' | '@');
        let starts = || {
            let digits = tag.char_indices().filter(|(_, c)| c.is_ascii_digit());
            digits.map(|(at, _)| at).filter(|&at| !tag[..at].ends_with(char::is_numeric))
        };
        let prefix_at = |at: usize| {
            let before = tag[..at].strip_suffix('v').unwrap_or(&tag[..at]);
            (before.is_empty() || before.ends_with(is_break)).then_some(before)
        };
        // The 2 of `pcre2-10.42` is part of the name, and that of `n2.1` is not.
        let is_dotted = |&at: &usize| split_numbers(&tag[at..], &['.']).0.len() > 1;
        let start = starts().find(|at| prefix_at(*at).is_some() || is_dotted(at))?;
        let prefix = prefix_at(start).unwrap_or(&tag[..start]).trim_end_matches(is_break);
        let (numbers, rest) = split_numbers(&tag[start..], &SEPARATORS);
        let suffix = rest.split('+').next()?.trim_start_matches(SEPARATORS);
        let is_commit = tag.len() >= 7
            && tag.bytes().all(|byte| byte.is_ascii_hexdigit())
            && (!suffix.is_empty() || tag.len() >= 40);
        let version = Self { prefix: prefix.into(), numbers, suffix: suffix.into() };
        (!is_commit && suffix != "x").then_some(version)
    }

    /// What comes before the numbers, in lower case and without a final `v` or separator.
    pub fn prefix(&self) -> &str {
        &self.prefix
    }

    /// Whether it is neither a pre-release nor marked with an unknown word.
    pub fn is_release(&self) -> bool {
        self.stage() >= Maturity::Release
    }

    pub fn is_prerelease(&self) -> bool {
        matches!(self.stage(), Maturity::Before(..))
    }

    /// Whether both have the same suffix, as `1.2-linux` and `1.3-linux` do.
    pub fn has_suffix_of(&self, other: &Self) -> bool {
        self.suffix == other.suffix
    }

    /// Whether it has no prefix but one such as `v` or `release-`, or the project's `name`.
    pub fn is_plain(&self, name: &str) -> bool {
        let name = name.to_ascii_lowercase();
        let bare = name.strip_prefix("lib").unwrap_or(&name);
        PLAIN_PREFIXES.contains(&&*self.prefix)
            || self.prefix.strip_prefix("lib").unwrap_or(&self.prefix) == bare
    }

    /// Whether both belong to one series of versions of the project called `name`. Tags with
    /// different prefixes, such as `v1.0` and `python-v2.0`, do not. Nor do a date and a version.
    pub fn is_comparable(&self, other: &Self, name: &str) -> bool {
        let kind = |version: &Self| (version.numbers.len() > 1, version.number(0) >= 1000);
        kind(self) == kind(other)
            && (self.prefix == other.prefix || self.is_plain(name) && other.is_plain(name))
    }

    /// Orders by version, whatever the prefixes. `1.2` equals `1.2.0`.
    pub fn compare(&self, other: &Self) -> Ordering {
        let places = 0..self.numbers.len().max(other.numbers.len());
        let numbers = places.clone().map(|place| self.number(place));
        numbers
            .cmp(places.map(|place| other.number(place)))
            .then_with(|| self.stage().cmp(&other.stage()))
    }

    fn number(&self, place: usize) -> u64 {
        self.numbers.get(place).map_or(0, |digits| digits.parse().unwrap_or(u64::MAX))
    }

    fn stage(&self) -> Maturity {
        let suffix = self.suffix.as_str();
        let (word, rest) =
            suffix.split_at(suffix.find(|c: char| !c.is_alphabetic()).unwrap_or(suffix.len()));
        let (digits, _) = split_numbers(rest.trim_start_matches(SEPARATORS), &[]);
        let count = digits.first().and_then(|digits| digits.parse().ok());
        let known = if word == "preview" { "pre" } else { word };
        match (PRERELEASES.iter().position(|name| *name == known), count) {
            _ if PLAIN_SUFFIXES.contains(&suffix) => Maturity::Release,
            (_, None) if suffix.len() == 1 => Maturity::After(word.into(), 0),
            (Some(rank), _) => Maturity::Before(rank, count.unwrap_or(0)),
            (None, count) if matches!(word, "" | "p" | "patch" | "post") => {
                Maturity::After(String::new(), count.unwrap_or(0))
            }
            (None, _) => Maturity::Variant,
        }
    }
}

/// The numbers at the start of `text`, all joined by the same one of `separators`, and the rest.
fn split_numbers<'a>(text: &'a str, separators: &[char]) -> (Vec<String>, &'a str) {
    let digits = |text: &str| text.bytes().take_while(u8::is_ascii_digit).count();
    let (first, mut rest) = text.split_at(digits(text));
    let mut numbers = vec![first.to_owned()];
    let separator = rest.chars().next().filter(|c| separators.contains(c));
    while let Some(after) = separator.and_then(|separator| rest.strip_prefix(separator))
        && digits(after) > 0
    {
        numbers.push(after[..digits(after)].to_owned());
        rest = &after[digits(after)..];
    }
    (numbers, rest)
}

impl fmt::Display for TagVersion {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.numbers.join("."))?;
        match self.stage() {
            Maturity::Release => Ok(()),
            Maturity::After(..) if self.suffix.starts_with(char::is_alphabetic) => {
                f.write_str(&self.suffix)
            }
            _ => write!(f, "-{}", self.suffix),
        }
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;
    use proptest::test_runner::RngSeed;

    use super::*;

    fn version(tag: &str) -> TagVersion {
        TagVersion::parse(tag).unwrap_or_else(|| panic!("{tag} has no version"))
    }

    #[test]
    fn the_usual_spellings_are_read() {
        for (tag, expected) in [
            ("v1.2", "1.2"),
            ("release-1.2.3", "1.2.3"),
            ("1_2_3", "1.2.3"),
            ("curl-8_5_0", "8.5.0"),
            ("asio-1-28-0", "1.28.0"),
            ("pcre2-10.42", "10.42"),
            ("hdf5_1.14.4", "1.14.4"),
            ("n6.1", "6.1"),
            ("R_2_5_0", "2.5.0"),
            ("OpenSSL_1_1_1w", "1.1.1w"),
            ("release-2.1.12-stable", "2.1.12"),
            ("v3.0.0-RC.1+build", "3.0.0-rc.1"),
            ("2022-06-01", "2022.06.01"),
            ("20220623", "20220623"),
        ] {
            assert_eq!(version(tag).to_string(), expected, "{tag}");
        }
        for other in ["main", "1.2.x", "utf8", "1a2b3c4", &"1".repeat(40)] {
            assert_eq!(TagVersion::parse(other), None, "{other}");
        }
    }

    #[test]
    fn versions_are_ordered() {
        let tags =
            "1.9 v1.10-alpha 1.10b2 1.10-rc2 1.10-rc.10 release-1.10.0 1.10a 1.10b 1_10_1 v2.0";
        let versions: Vec<_> = tags.split(' ').map(version).collect();
        for pair in versions.windows(2) {
            assert!(pair[0].compare(&pair[1]).is_lt(), "{pair:?}");
        }
    }

    #[test]
    fn other_series_are_kept_apart() {
        for (tag, expected) in [
            ("release-2.0", true),
            ("libfoo-2.0", true),
            ("python-v2.0", false),
            ("2020.01.01", false),
            ("v7", false),
        ] {
            assert_eq!(version("v1.0").is_comparable(&version(tag), "Foo"), expected, "{tag}");
        }
    }

    proptest! {
        #![proptest_config(ProptestConfig {
            rng_seed: RngSeed::Fixed(9),
            failure_persistence: None,
            ..ProptestConfig::default()
        })]

        #[test]
        fn a_version_equals_its_own_text(tag in "[vré_/.-]{0,3}[0-9][0-9abcprxé._+-]{0,12}") {
            if let Some(found) = TagVersion::parse(&tag).filter(|found| found.suffix.is_empty()) {
                prop_assert!(found.compare(&version(&found.to_string())).is_eq());
            }
        }
    }
}
