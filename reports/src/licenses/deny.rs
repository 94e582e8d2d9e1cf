//! The licences that a project does not accept.

use std::collections::BTreeSet;

use larder_core::{Error, Result, text};
use spdx::identifiers::LICENSES;
use spdx::{Expression, LicenseReq};

use super::detect::family;
use super::files::LicenseFile;
use super::report::{Basis, Licensed, Licenses, UNKNOWN};
use crate::{Entry, plain};

/// SPDX identifiers in lower case, each perhaps ending in `*`, and `unknown`.
pub struct DenyList(Vec<String>);

fn matches(pattern: &str, id: &str) -> bool {
    let id = id.to_lowercase();
    match pattern.strip_suffix('*') {
        Some(start) => id.starts_with(start),
        None => family(pattern) == family(&id),
    }
}

impl DenyList {
    /// Refuses a pattern that matches no licence, since it would let all of them pass.
    pub fn new<'a>(patterns: impl IntoIterator<Item = &'a String>) -> Result<Self> {
        let ids = || LICENSES.iter().map(|license| license.name).chain([UNKNOWN]);
        let checked = patterns.into_iter().map(|given| {
            let pattern = given.trim().to_lowercase();
            if pattern.starts_with("licenseref-") || ids().any(|id| matches(&pattern, id)) {
                return Ok(pattern);
            }
            let hint = match text::closest(given, ids()) {
                Some(likely) => format!("did you mean `{likely}`?"),
                None => "give one such as `GPL-3.0`, a family such as `GPL-*`, or `unknown`".into(),
            };
            let message = format!("{given:?} in the deny list is not an SPDX identifier");
            Err(Error::invalid(message).hint(hint))
        });
        checked.collect::<Result<_>>().map(Self)
    }

    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    fn denies(&self, id: &str) -> bool {
        self.0.iter().any(|pattern| matches(pattern, id))
    }

    /// The denied terms of an expression. There are none if an `OR` offers an allowed licence.
    fn objections(&self, expression: &str) -> Vec<String> {
        let Ok(parsed) = Expression::parse_mode(expression, spdx::ParseMode::LAX) else {
            return Vec::from_iter(self.denies(expression).then(|| expression.to_owned()));
        };
        let allows = |term: &LicenseReq| !self.denies(&term.license.to_string());
        let failures = parsed.evaluate_with_failures(allows).err().unwrap_or_default();
        failures.iter().map(|failure| failure.req.to_string()).collect()
    }
}

impl Licenses<'_> {
    pub fn mark_denied(&mut self, list: &DenyList) {
        for package in self.packages.iter_mut().filter(|it| !it.entry.is_build_tool()) {
            let in_files = |bundled| -> BTreeSet<String> {
                let files = package.files.iter().filter(|file| file.bundled == bundled);
                files.flat_map(|file| &file.licenses).flat_map(|id| list.objections(id)).collect()
            };
            let mut denied = BTreeSet::from_iter(list.objections(&package.license));
            if package.basis.is_none() {
                denied.extend(in_files(false));
            }
            if package.basis != Some(Basis::Settings) {
                let mut bundled = &in_files(true) | &in_files(false);
                bundled.extend(package.tags.iter().flat_map(|tag| list.objections(tag)));
                if package.files.iter().any(LicenseFile::is_in_doubt) {
                    bundled.extend(list.objections(UNKNOWN));
                }
                package.denied_bundled = &bundled - &denied;
            }
            package.denied = denied;
        }
    }

    /// A line for each source to which `list` could not be applied in full. There are none if the
    /// list is empty, or if it denies `unknown` and so has already objected to them.
    pub fn unchecked(&self, list: &DenyList) -> Vec<String> {
        if list.is_empty() || list.denies(UNKNOWN) {
            return Vec::new();
        }
        let line = |package: &Licensed| {
            let mut doubtful = package.files.iter().filter(|file| file.is_in_doubt());
            let reason = match (package.basis, package.entry.entry()) {
                (Some(Basis::Settings), _) => return None,
                (_, Some(Entry::Clone(_))) => {
                    "only a build directory, given with -B, tells which commit is used".to_owned()
                }
                (None, _) => "its licence is unknown".to_owned(),
                (Some(_), _) => {
                    let first = &doubtful.next()?.path;
                    match doubtful.count() {
                        0 => format!("{first} was not recognised in full"),
                        more => format!("{first} and {more} more were not recognised in full"),
                    }
                }
            };
            Some(plain(format_args!("`{}`: {reason}", package.entry.name())))
        };
        self.shipped().filter_map(line).collect()
    }

    /// A line for each package whose own licence is denied.
    pub fn denied(&self) -> Vec<String> {
        self.describe("is under", |package| &package.denied)
    }

    /// A line for each package that holds other code under a denied licence.
    pub fn denied_bundled(&self) -> Vec<String> {
        self.describe("holds files under", |package| &package.denied_bundled)
    }

    fn describe(
        &self,
        verb: &str,
        denied: impl for<'a> Fn(&'a Licensed) -> &'a BTreeSet<String>,
    ) -> Vec<String> {
        let line = |package: &Licensed| {
            let ids = Vec::from_iter(denied(package).iter().cloned()).join(", ");
            let ids = if ids == UNKNOWN { "an unknown licence" } else { &ids };
            plain(format_args!("`{}` {verb} {ids}", package.entry.name()))
        };
        // A conda package is listed once for each platform and environment.
        let mut seen = BTreeSet::new();
        let lines = self.packages.iter().filter(|package| !denied(package).is_empty()).map(line);
        lines.filter(|line| seen.insert(line.clone())).collect()
    }
}
