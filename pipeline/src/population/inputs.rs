//! The files that a patch command names, whose change means that it has to run again.

use std::fs::File;
use std::path::{Path, PathBuf};

use larder_core::{Sha256, files};
use serde::{Deserialize, Serialize};

use crate::cmake::text;

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) struct Input {
    pub path: PathBuf,
    pub sha256: Sha256,
}

impl Input {
    pub fn of(path: &Path) -> Option<Self> {
        let file = path.is_file().then(|| File::open(path).ok())??;
        Some(Self { path: path.to_owned(), sha256: Sha256::of_reader(file).ok()? })
    }

    pub fn is_unchanged(&self) -> bool {
        Self::of(&self.path).as_ref() == Some(self)
    }
}

/// The paths outside `copy` that the arguments may name: as a whole, after a `=`, or as a word of
/// a shell line. Programs count only if they are the project's.
pub(super) fn named(arguments: &[String], copy: &Path, project: &Path) -> Vec<PathBuf> {
    let is_break = |c: char| c.is_whitespace() || "<>|&;=()".contains(c);
    let words = arguments.iter().flat_map(|argument| {
        let quoted = argument
            .split(['"', '\''])
            .flat_map(|part| [part].into_iter().chain(part.split(is_break)));
        [argument.as_str(), argument.split_once('=').unwrap_or_default().1]
            .into_iter()
            .chain(quoted)
    });
    let paths = words.filter(|word| word.contains('/')).map(|word| files::normalise(copy, word));
    let is_tool = |path: &Path| {
        let is_program = path.metadata().is_ok_and(|found| files::is_executable(&found));
        path.ends_with(".larder/bin/cmake")
            || is_program && !path.starts_with(project) && path.extension().is_none()
    };
    let mut paths: Vec<PathBuf> =
        paths.filter(|path| !path.starts_with(copy) && !is_tool(path)).collect();
    paths.sort();
    paths.dedup();
    paths
}

pub(super) fn read(paths: &[PathBuf]) -> Vec<Input> {
    paths.iter().filter_map(|path| Input::of(path)).collect()
}

/// Code that makes a change to one of the files configure the project again.
pub(super) fn dependencies(inputs: &[Input]) -> String {
    if inputs.is_empty() {
        return String::new();
    }
    let list =
        text::quote(text::join_list(inputs.iter().map(|input| input.path.to_string_lossy())));
    format!("set_property(DIRECTORY APPEND PROPERTY CMAKE_CONFIGURE_DEPENDS {list})\n")
}
