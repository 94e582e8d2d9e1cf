//! What a project asks of a channel.

use std::fmt;

use larder_core::settings::{Extended, PROJECT_FILE, is_conda_word};
use larder_core::{Error, PackageName, Result};
use larder_registry_index::{Range, Version};

use crate::records::parse_spec;

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Request {
    /// The name in `larder.toml` that it answers.
    pub name: PackageName,
    /// The channel's name for it.
    pub package: String,
    /// A match spec, which starts with the package.
    pub(crate) spec: String,
    /// A further limit on its version.
    pub(crate) range: Option<Range>,
}

impl Request {
    /// For a line of `[dependencies]`. The range means what it does for a registry's package.
    pub fn with_range(name: PackageName, package: &str, range: &str) -> Result<Self> {
        if !is_conda_word(package) || package.contains(['!', '+']) {
            return Err(Error::invalid(format_args!("{package:?} is not a conda package's name")));
        }
        let package = package.to_ascii_lowercase();
        Ok(Self { name, spec: package.clone(), package, range: Some(range.parse()?) })
    }

    /// One for each conda package under `[dependencies]`.
    pub fn all_in(settings: &Extended) -> Result<Vec<Self>> {
        let request = |(name, package, range): (&PackageName, &str, &str)| {
            Self::with_range(name.clone(), package, range)
                .map_err(|error| error.field("for", format_args!("{name}, in {PROJECT_FILE}")))
        };
        settings.conda_dependencies().map(request).collect()
    }

    /// For one of conda's own match specs, such as `gxx 14.*`.
    pub fn parse(text: &str) -> Result<Self> {
        let spec = parse_spec(text)?;
        let is_plain = spec.channel.is_none() && spec.url.is_none();
        let Some(package) = spec.name.as_exact().filter(|_| is_plain) else {
            return Err(Error::invalid(format_args!("{text:?} must start with a package's name"))
                .hint("write a spec such as \"gxx 14.*\"; a channel is a [[provider]]"));
        };
        let package = package.as_normalized().to_owned();
        Ok(Self { name: package.parse()?, package, spec: text.to_owned(), range: None })
    }

    /// Whether its range, if it has one, takes a version of the package.
    pub fn admits(&self, version: &str) -> bool {
        let Some(range) = &self.range else { return true };
        comparable_version(version).map_or(*range == Range::any(), |it| range.contains(&it))
    }
}

impl fmt::Display for Request {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match &self.range {
            Some(range) => write!(f, "{} {range}", self.package),
            None => f.write_str(&self.spec),
        }
    }
}

/// A conda version as ranges see it: its leading numbers, as in `1.1.1` for `1.1.1w`. What ends like
/// `2.0rc1` or `2.0.0a1` is a pre-release.
pub fn comparable_version(text: &str) -> Option<Version> {
    let without_epoch = text.rsplit('!').next()?;
    let end = without_epoch.find(|c: char| !c.is_ascii_digit() && c != '.');
    let (numbers, rest) = without_epoch.split_at(end.unwrap_or(without_epoch.len()));
    let numbers = numbers.trim_end_matches('.');
    let rest = rest.trim_start_matches('_');
    let word = rest.split(|c: char| !c.is_ascii_alphabetic()).next()?;
    let is_prerelease = matches!(word, "alpha" | "beta" | "dev" | "pre" | "rc")
        || matches!(word, "a" | "b") && rest != word;
    if is_prerelease {
        format!("{numbers}-{}", rest.replace(|c: char| !c.is_ascii_alphanumeric(), "")).parse().ok()
    } else {
        numbers.parse().ok()
    }
}

#[test]
fn a_range_reads_conda_s_versions() {
    for (range, version, is_admitted) in [
        ("^1.86", "1.91.0", true),
        ("^1.86", "1.85.0", false),
        ("^1.1", "1.1.1w", true),
        ("^1.1", "1.1.1a", true),
        ("^9", "9e", true),
        ("^20260526", "20260526.0", true),
        ("^2", "1!2.3", true),
        ("*", "2.0rc1", false),
        ("*", "2.0.0.dev3", false),
        (">=2.0-rc1", "2.0rc2", true),
        ("*", "nightly", true),
        ("^1", "nightly", false),
    ] {
        let request = Request::with_range(PackageName::project(), "x", range).unwrap();
        assert_eq!(request.admits(version), is_admitted, "{range} {version}");
    }
}
