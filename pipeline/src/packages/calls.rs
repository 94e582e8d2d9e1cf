//! The `find_package` and pkg-config calls of the latest configure, as the hook reported them.

use std::collections::BTreeSet;
use std::fs;
use std::path::Path;

use larder_core::PackageName;
use larder_registry_index::Range;

use super::library::Library;
use crate::context::Project;
use crate::protocol::{CallResult, PackageCall, Site, Way};
use crate::provenance::Provenance;

#[derive(Default)]
pub(super) struct Calls {
    /// In the order in which they started.
    pub all: Vec<Call>,
    /// The range of a required call that ruled out the chosen version.
    pub narrowing: Option<(PackageName, Range)>,
    /// What the builds of the registry's packages looked for on the machine, and did not find.
    pub unfound_by_packages: BTreeSet<PackageName>,
}

#[derive(Clone)]
pub(super) struct Call {
    pub asked: PackageCall,
    /// `None` for a call in which the configure stopped.
    pub result: Option<CallResult>,
}

/// "asked for at FILE:LINE, needed by NAME". CMake tells only the file, so the line is a guess.
pub(super) fn asked_at(
    project: &Project,
    provenance: &Provenance,
    site: &Site,
    name: &str,
) -> String {
    let (file, sender) = (provenance.file_of(site, name), provenance.sender(site, name).name);
    let is_call = |line: &str| {
        let code = line.split('#').next().unwrap_or_default();
        let (command, arguments) = code.split_once('(').unwrap_or_default();
        let mut words = arguments.split(|c: char| c.is_whitespace() || "\"<>=)".contains(c));
        ["find_", "pkg_"].iter().any(|start| command.to_lowercase().contains(start))
            && words.any(|word| word == name)
    };
    // A file that is gone leaves the place without a line.
    let text = fs::read(&file).unwrap_or_default();
    let line = String::from_utf8_lossy(&text).lines().position(is_call);
    let line = line.map(|index| format!(":{}", index + 1)).unwrap_or_default();
    if sender.is_project() {
        return format!("asked for at {}{line}", project.shown(&file));
    }
    let file = provenance.in_package(&sender, &file).unwrap_or(file);
    format!("asked for at {}{line}, needed by {sender}", project.shown(&file))
}

impl Calls {
    pub fn add(&mut self, asked: PackageCall, result: Option<CallResult>) {
        self.all.push(Call { asked, result });
    }

    /// The latest call that the configure with this state directory made at this depth.
    pub fn latest(&mut self, state: &Path, depth: u32) -> Option<&mut Call> {
        let is_it =
            |call: &&mut Call| call.asked.site.state == state && call.asked.depth == Some(depth);
        self.all.iter_mut().rfind(is_it)
    }

    pub fn libraries(&self) -> Vec<Library> {
        self.found(|call| call.is_from_machine() && call.asked.way != Way::Tool)
    }

    pub fn tools(&self) -> Vec<Library> {
        self.found(|call| call.is_found() && call.asked.way == Way::Tool)
    }

    /// The names that were looked for on the machine, and never found.
    pub fn unfound(&self) -> BTreeSet<PackageName> {
        let names = |wanted: &dyn Fn(&&Call) -> bool| -> BTreeSet<PackageName> {
            self.all.iter().filter(wanted).filter_map(|call| call.asked.name.parse().ok()).collect()
        };
        let unfound =
            &names(&|call| call.asked.way == Way::System) - &names(&|call| call.is_found());
        &unfound | &self.unfound_by_packages
    }

    fn found(&self, wanted: impl Fn(&&Call) -> bool) -> Vec<Library> {
        let found = self.all.iter().filter(wanted).filter_map(|Call { asked, result }| {
            let result = result.as_ref()?;
            Some(Library {
                name: asked.name.clone(),
                version: result.version.clone(),
                path: result.path.clone().unwrap_or_default(),
                indirect: matches!(asked.outer_way, Some(Way::System | Way::Tool)),
            })
        });
        Library::distinct(found)
    }
}

impl Call {
    /// Whether it is optional, and is the project's own and not a part of another call.
    pub fn is_optional(&self) -> bool {
        !self.asked.is_required && self.asked.outer_way.is_none()
    }

    pub fn is_found(&self) -> bool {
        self.result.as_ref().is_some_and(|result| result.is_found)
    }

    pub fn is_from_machine(&self) -> bool {
        self.result.as_ref().is_some_and(|result| result.is_found && result.path.is_some())
    }

    /// The machine's copy that it came upon and may not use.
    pub fn refused_path(&self) -> Option<&Path> {
        self.result.as_ref().filter(|result| result.is_refused)?.path.as_deref()
    }
}
