//! The version that a `find_package` call asks for, as a range.

use larder_core::{Compatibility, Result};

use crate::{Range, Version};

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Wanted {
    Any,
    /// `find_package(name 1.2)`
    Compatible(Version),
    /// `find_package(name 1.2 EXACT)`
    Exact(Version),
    /// `find_package(name 1.2...3)`, or `1.2...<3` without the end.
    Between {
        start: Version,
        end: Version,
        includes_end: bool,
    },
}

impl Wanted {
    /// Reads the call's version argument, which is empty if it has none.
    pub fn parse(argument: &str, exact: bool) -> Result<Self> {
        Ok(match argument.split_once("...") {
            None if argument.is_empty() => Self::Any,
            None if exact => Self::Exact(leading_version(argument)?),
            None => Self::Compatible(leading_version(argument)?),
            Some((start, end)) => Self::Between {
                start: leading_version(start)?,
                end: leading_version(end.trim_start_matches('<'))?,
                includes_end: !end.starts_with('<'),
            },
        })
    }

    /// The versions of a package with this rule that can answer the call.
    pub fn range(&self, compatibility: Compatibility) -> Result<Range> {
        match self {
            Self::Any => "*".to_owned(),
            // Find modules compare only the numbers that the call gives.
            Self::Exact(version) => format!("={version}"),
            Self::Between { start, end, includes_end: true } => {
                format!(">={start}, <={}", end.padded(3))
            }
            Self::Between { start, end, .. } => format!(">={start}, <{end}"),
            Self::Compatible(version) => match compatibility {
                Compatibility::AnyNewerVersion => format!(">={version}"),
                Compatibility::SameMajorVersion if version.number(0) == 0 => {
                    format!(">={version}, <1")
                }
                Compatibility::SameMajorVersion => format!("^{version}"),
                Compatibility::SameMinorVersion => format!("~{}", version.padded(2)),
                // CMake's rule of this name leaves the fourth number out.
                Compatibility::ExactVersion => {
                    format!("{}.{}.{}.*", version.number(0), version.number(1), version.number(2))
                }
            },
        }
        .parse()
    }
}

/// CMake takes `1.2.` and `1..2`, and reads them up to the first gap.
fn leading_version(text: &str) -> Result<Version> {
    text.split("..").next().unwrap_or_default().trim_end_matches('.').parse()
}
