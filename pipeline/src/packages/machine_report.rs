//! What a configure took from the machine, kept in the build directory as `.larder/system.json`.

use larder_core::{Level, Result, files, text};
use serde_json::json;

use super::library::Library;
use super::state::Packages;

const FILE: &str = "system.json";
const VERSION: u64 = 1;

pub(super) fn write(packages: &Packages) -> Result<()> {
    let tools = packages.calls().tools();
    let record = json!({"version": VERSION, "libraries": libraries(packages), "tools": tools});
    files::update(&packages.cx.run.state.path(FILE), larder_core::json::pretty(record))
}

pub(super) fn summarise(packages: &Packages) {
    let libraries = libraries(packages);
    let label = |it: &Library| format!("{} {}", it.name, it.version.as_deref().unwrap_or_default());
    let Some(width) = libraries.iter().map(|library| label(library).len()).max() else { return };
    let rows =
        libraries.iter().map(|it| format!("\n  {:width$}  {}", label(it), it.path.display()));
    let (count, rows) = (text::count(libraries.len(), "package"), String::from_iter(rows));
    let text = format!("the build takes {count} from this machine, unpinned{rows}");
    packages.cx.diagnostics.say(Level::Note, &text);
}

/// The libraries that the project uses, and those that the packages built for it use.
fn libraries(packages: &Packages) -> Vec<Library> {
    let mut libraries = packages.calls().libraries();
    for binary in packages.selection().results().into_iter().flatten() {
        libraries.extend(binary.inputs.libraries);
    }
    Library::distinct(libraries.into_iter())
}
