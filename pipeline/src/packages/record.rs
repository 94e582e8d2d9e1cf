//! What a configure took from the machine, kept in the build directory as `.larder/system.json`.

use std::path::PathBuf;

use larder_core::{Level, Result, files, text};
use serde::{Deserialize, Serialize};
use serde_json::json;

use crate::session::{Session, hold};

const FILE: &str = "system.json";
const VERSION: u64 = 1;

/// A library or a tool.
#[derive(Clone, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub(super) struct Library {
    pub name: String,
    /// Its config file, library, include directory, `.pc` file or program.
    pub path: PathBuf,
    /// Whether only another of the machine's packages asked for it.
    pub indirect: bool,
    pub version: Option<String>,
}

impl Library {
    /// Sorted, and each once.
    pub fn distinct(libraries: impl Iterator<Item = Self>) -> Vec<Self> {
        let mut libraries: Vec<Self> = libraries.collect();
        libraries.sort();
        libraries.dedup_by(|a, b| a.name == b.name && a.path == b.path);
        libraries
    }
}

/// Those of the project, and of the packages that were built for it.
fn libraries(session: &Session) -> Vec<Library> {
    let selection = session.packages.selection();
    let mut libraries = hold(&session.packages.calls).libraries();
    for binary in hold(&selection.builds).values().flat_map(|built| built.values().flatten()) {
        libraries.extend(binary.inputs.libraries.iter().cloned());
    }
    Library::distinct(libraries.into_iter())
}

pub(super) fn write(session: &Session) -> Result<()> {
    let tools = hold(&session.packages.calls).tools();
    let record = json!({"version": VERSION, "libraries": libraries(session), "tools": tools});
    files::update(&session.state.path(FILE), format!("{record:#}\n"))
}

pub(super) fn summarise(session: &Session) {
    let libraries = libraries(session);
    let label = |it: &Library| format!("{} {}", it.name, it.version.as_deref().unwrap_or_default());
    let Some(width) = libraries.iter().map(|library| label(library).len()).max() else { return };
    let rows =
        libraries.iter().map(|it| format!("\n  {:width$}  {}", label(it), it.path.display()));
    let count = text::count(libraries.len(), "package");
    let text =
        format!("the build takes {count} from this machine, unpinned{}", rows.collect::<String>());
    session.say(Level::Note, &text);
}
