//! `[licenses]` and `[audit]`.

use std::collections::BTreeMap;

use serde::Deserialize;

use crate::PackageName;

#[derive(Clone, Debug, Default, Deserialize)]
#[serde(default, deny_unknown_fields, rename_all = "kebab-case")]
pub struct LicenseSettings {
    /// SPDX identifiers that fail `larder licenses`.
    pub deny: Vec<String>,
    /// Whether they also fail it in code that a package bundles.
    pub deny_bundled: bool,
    /// The SPDX expression of a package, in place of what is detected.
    pub package: BTreeMap<PackageName, String>,
}

#[derive(Clone, Debug, Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct AuditSettings {
    /// The reason for ignoring a finding, by its identifier.
    pub ignore: BTreeMap<String, String>,
}

impl LicenseSettings {
    pub(super) fn extend(&mut self, later: Self) {
        self.deny.extend(later.deny);
        self.deny_bundled |= later.deny_bundled;
        self.package.extend(later.package);
    }
}

impl AuditSettings {
    pub(super) fn extend(&mut self, later: Self) {
        self.ignore.extend(later.ignore);
    }
}
