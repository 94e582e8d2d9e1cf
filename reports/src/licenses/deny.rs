//! The licences that a project does not accept.

use std::collections::BTreeSet;

use larder_core::{Error, Result, text};
use spdx::identifiers::LICENSES;
use spdx::{Expression, LicenseReq};

use super::{Basis, Licensed, Licenses, UNKNOWN};
use crate::plain;

/// SPDX identifiers in lower case, each perhaps ending in `*`, and `unknown`.
pub struct DenyList(Vec<String>);

/// An identifier without what says whether later versions will do.
pub(super) fn family(id: &str) -> &str {
    id.trim_end_matches('+').trim_end_matches("-only").trim_end_matches("-or-later")
}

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

    fn denies(&self, id: &str) -> bool {
        self.0.iter().any(|pattern| matches(pattern, id))
    }

    /// The denied terms of an expression, unless it offers a way round them.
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
        for package in &mut self.packages {
            let in_files = |bundled| -> BTreeSet<String> {
                let files = package.files.iter().filter(|file| file.bundled == bundled);
                files.flat_map(|file| &file.licenses).flat_map(|id| list.objections(id)).collect()
            };
            let mut denied = BTreeSet::from_iter(list.objections(&package.license));
            if package.basis.is_none() {
                denied.extend(in_files(false));
            }
            if package.basis != Some(Basis::Settings) {
                package.denied_bundled = &(&in_files(true) | &in_files(false)) - &denied;
            }
            package.denied = denied;
        }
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
        self.packages.iter().filter(|package| !denied(package).is_empty()).map(line).collect()
    }
}
