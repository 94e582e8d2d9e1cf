//! The graph as an indented tree.

use larder_lockfiles::{CondaEnvironment, CondaPackage};

use super::nodes::{Graph, ROOT};
use crate::plain;

impl Graph<'_> {
    /// A package's dependencies are shown once. Where it appears again, it is marked `(*)`.
    pub fn text(&self) -> String {
        let mut out = String::from(".\n");
        let mut is_shown = vec![false; self.len()];
        let mut levels = vec![self.children(ROOT).iter()];
        while let Some(siblings) = levels.last_mut() {
            let Some(&node) = siblings.next() else {
                levels.pop();
                continue;
            };
            for (depth, rest) in (1..).zip(&levels) {
                out += match (depth == levels.len(), rest.len() == 0) {
                    (false, false) => "│   ",
                    (false, true) => "    ",
                    (true, false) => "├── ",
                    (true, true) => "└── ",
                };
            }
            let altered = self.entry(node).map(|entry| self.alterations(entry).remark(entry));
            out += &plain(self.label(node) + &self.remark(node) + &altered.unwrap_or_default());
            if !std::mem::replace(&mut is_shown[node], true) {
                levels.push(self.children(node).iter());
            } else if !self.children(node).is_empty() {
                out += " (*)";
            }
            out.push('\n');
        }
        out
    }

    /// The note after a label: a download's address, or the scenarios of a name that repeats.
    fn remark(&self, node: usize) -> String {
        let Some(entry) = self.entry(node) else { return String::new() };
        if let Some(package) = entry.conda() {
            return conda_remark(package);
        }
        let Some(package) = entry.package() else {
            return format!(" ({} {})", entry.kind(), entry.origin());
        };
        let mut neighbours = [node - 1, node + 1].into_iter().filter(|&other| other < self.len());
        let is_twin = |other| Some(self.entry(other)?.package()?.name == package.name);
        if !neighbours.any(|other| is_twin(other) == Some(true)) {
            return String::new();
        }
        format!(" ({})", Vec::from_iter(package.used_in.iter().cloned()).join(", "))
    }
}

/// Says which solution starts at a package that the settings ask for.
fn conda_remark(package: &CondaPackage) -> String {
    let CondaPackage { channel, platform, requested_as, .. } = package;
    let names = Vec::from_iter(requested_as.iter().map(|name| name.as_str())).join(", ");
    match package.environment {
        _ if names.is_empty() => String::new(),
        CondaEnvironment::Libraries => format!(" ({names} from {channel}, {platform})"),
        CondaEnvironment::Toolchain => format!(" (toolchain from {channel}, {platform})"),
    }
}
