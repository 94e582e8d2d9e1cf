//! `[policy]`: what a build may contact and use. Each file can only tighten what came before.

use serde::Deserialize;

use super::scope::Scope;
use crate::PackageName;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Deserialize)]
#[serde(variant_identifier, rename_all = "lowercase", expecting = "`allow` or `deny`")]
pub enum Permission {
    #[default]
    Allow,
    Deny,
}

#[derive(Clone, Debug, Default)]
pub struct Policy {
    /// Whether upstream hosts may be contacted.
    pub origin: Permission,
    /// Whether this machine's libraries may be used.
    pub system: Permission,
    /// Packages for which the machine's copy wins over a declaration that permits it.
    pub prefer_system: Vec<PackageName>,
    /// Packages that `system = "deny"` lets through.
    pub allow_system: Vec<PackageName>,
    /// One list from each file that has one. A host must be on all of them.
    pub allowed_hosts: Vec<Vec<String>>,
    /// Set if the user's or the machine's file denies the origin: the number of `allowed_hosts`
    /// lists from those files. A project's own list or provider then cannot exempt a host.
    pub imposed_lists: Option<usize>,
}

#[derive(Default, Deserialize)]
#[serde(default, deny_unknown_fields, rename_all = "kebab-case")]
pub(super) struct PolicyTable {
    origin: Permission,
    system: Permission,
    prefer_system: Vec<PackageName>,
    allow_system: Vec<PackageName>,
    allowed_hosts: Option<Vec<String>>,
}

impl Policy {
    /// Whether the host is on every `allowed-hosts` list.
    pub fn allows_host(&self, host: &str, port: Option<u16>) -> bool {
        let with_port = port.map(|port| format!("{}:{port}", host.trim_end_matches('.')));
        let matches = |pattern: &String| {
            host_matches(pattern, host)
                || with_port.as_ref().is_some_and(|host| host_matches(pattern, host))
        };
        self.allowed_hosts.iter().all(|list| list.iter().any(matches))
    }

    /// Whether the host is exempt from `origin = "deny"`, because an `allowed-hosts` list names it
    /// and that list comes from a file that may make exemptions.
    pub fn vouches_for(&self, host: &str, port: Option<u16>) -> bool {
        self.imposed_lists.unwrap_or(self.allowed_hosts.len()) > 0 && self.allows_host(host, port)
    }

    pub(super) fn tighten(&mut self, scope: Scope, table: PolicyTable) {
        match (self.system, table.system) {
            (Permission::Allow, _) => self.allow_system.extend(table.allow_system),
            (Permission::Deny, Permission::Deny) => {
                self.allow_system.retain(|name| table.allow_system.contains(name))
            }
            (Permission::Deny, Permission::Allow) => {}
        }
        self.origin = self.origin.max(table.origin);
        self.system = self.system.max(table.system);
        self.prefer_system.extend(table.prefer_system);
        self.allowed_hosts.extend(table.allowed_hosts);
        if scope != Scope::Project && self.origin == Permission::Deny {
            self.imposed_lists = Some(self.allowed_hosts.len());
        }
    }
}

/// Whether `host` is `pattern`, or lies under a pattern of the form `*.example.com`.
pub fn host_matches(pattern: &str, host: &str) -> bool {
    let (pattern, host) =
        (pattern.to_ascii_lowercase(), host.trim_end_matches('.').to_ascii_lowercase());
    match pattern.strip_prefix('*') {
        Some(suffix) if suffix.starts_with('.') => host.ends_with(suffix),
        _ => pattern == host,
    }
}
