//! The `find_package` and pkg-config calls of the latest configure, as the hook reported them.

use std::collections::BTreeSet;
use std::fs;

use larder_core::PackageName;
use larder_registry_index::Range;

use super::record::Library;
use crate::hook::Message;
use crate::session::Session;

#[derive(Default)]
pub(super) struct Calls {
    /// In the order in which they started.
    pub all: Vec<Call>,
    /// The range of a required call that ruled out the chosen version.
    pub narrowing: Option<(PackageName, Range)>,
    /// What the builds of the registry's packages looked for on the machine in vain.
    pub unfound_by_packages: BTreeSet<PackageName>,
}

#[derive(Clone)]
pub(super) struct Call {
    pub asked: Message,
    /// `None` for one in which the configure stopped.
    pub result: Option<Message>,
}

/// "asked for at FILE:LINE, needed by NAME". CMake tells only the file, so the line is a guess.
pub(super) fn asked_at(session: &Session, message: &Message) -> String {
    let (file, sender) = (session.file_of(message), session.sender(message).name);
    let is_call = |line: &str| {
        let code = line.split('#').next().unwrap_or_default();
        let (command, arguments) = code.split_once('(').unwrap_or_default();
        let mut words = arguments.split(|c: char| c.is_whitespace() || "\"<>=)".contains(c));
        ["find_", "pkg_"].iter().any(|start| command.to_lowercase().contains(start))
            && words.any(|word| word == message.get("name"))
    };
    let text = fs::read(&file).unwrap_or_default();
    let line = String::from_utf8_lossy(&text).lines().position(is_call);
    let line = line.map(|index| format!(":{}", index + 1)).unwrap_or_default();
    match file.strip_prefix(&session.project.directory).unwrap_or(&file).display() {
        file if sender.is_project() => format!("asked for at {file}{line}"),
        file => format!("asked for at {file}{line}, needed by {sender}"),
    }
}

impl Calls {
    pub fn start(&mut self, message: &Message) {
        self.all.push(Call { asked: message.clone(), result: None });
    }

    pub fn end(&mut self, message: &Message) {
        let is_same = |call: &&mut Call| {
            ["state", "depth"].iter().all(|key| call.asked.get(key) == message.get(key))
        };
        if let Some(call) = self.all.iter_mut().rfind(is_same) {
            call.result = Some(message.clone());
        }
    }

    /// pkg-config's modules are reported once, with their result.
    pub fn module(&mut self, message: &Message) {
        self.all.push(Call { asked: message.clone(), result: Some(message.clone()) });
    }

    pub fn libraries(&self) -> Vec<Library> {
        self.found(|call| call.is_from_machine() && call.way() != "tool")
    }

    pub fn tools(&self) -> Vec<Library> {
        self.found(|call| call.is_found() && call.way() == "tool")
    }

    /// The names that were looked for on the machine, and never found.
    pub fn unfound(&self) -> BTreeSet<PackageName> {
        let names = |wanted: &dyn Fn(&&Call) -> bool| -> BTreeSet<_> {
            self.all.iter().filter(wanted).filter_map(|call| call.asked.name().ok()).collect()
        };
        let unfound = &names(&|call| call.way() == "system") - &names(&|call| call.is_found());
        &unfound | &self.unfound_by_packages
    }

    fn found(&self, wanted: impl Fn(&&Call) -> bool) -> Vec<Library> {
        let found = self.all.iter().filter(wanted).filter_map(|call| {
            let result = call.result.as_ref()?;
            Some(Library {
                name: call.name().to_owned(),
                version: Some(result.get("version").to_owned()).filter(|text| !text.is_empty()),
                path: result.path("path"),
                indirect: matches!(call.asked.get("context"), "system" | "tool"),
            })
        });
        Library::distinct(found)
    }
}

impl Call {
    /// As the project spells it.
    pub fn name(&self) -> &str {
        self.asked.get("name")
    }

    /// One of those that `package_ways.cmake` lists.
    pub fn way(&self) -> &str {
        self.asked.get("way")
    }

    pub fn is_required(&self) -> bool {
        self.asked.is_on("required")
    }

    /// Whether it is optional, and a project's own rather than part of another call.
    pub fn is_a_try(&self) -> bool {
        !self.is_required() && self.asked.get("context").is_empty()
    }

    pub fn is_found(&self) -> bool {
        self.result.as_ref().is_some_and(|result| result.is_on("found"))
    }

    pub fn is_from_machine(&self) -> bool {
        self.is_found() && self.result.as_ref().is_some_and(|it| !it.get("path").is_empty())
    }

    /// The machine's copy that it came upon and may not use.
    pub fn refused_path(&self) -> Option<&str> {
        self.result.as_ref().filter(|result| result.is_on("refused")).map(|it| it.get("path"))
    }
}
