//! `[licenses]` and `[audit]`.

use serde::Deserialize;

#[derive(Clone, Debug, Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct LicenseSettings {
    /// SPDX identifiers that fail `larder licenses`.
    pub deny: Vec<String>,
}

#[derive(Clone, Debug, Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct AuditSettings {
    /// The reason for ignoring a finding, by its identifier.
    pub ignore: std::collections::BTreeMap<String, String>,
}

impl LicenseSettings {
    pub(super) fn extend(&mut self, later: Self) {
        self.deny.extend(later.deny);
    }
}

impl AuditSettings {
    pub(super) fn extend(&mut self, later: Self) {
        self.ignore.extend(later.ignore);
    }
}
