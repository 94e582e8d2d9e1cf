//! The files that a command names. When one of them changes, the command has to run again.

use std::env::consts::EXE_EXTENSION;
use std::fs::File;
use std::path::{Path, PathBuf, is_separator};

use larder_core::{Sha256, files};
use serde::{Deserialize, Serialize};

use crate::build_dir::stand_in_at;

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

/// The parts of the arguments that may be paths: each as a whole, what follows a `=`, and each
/// word of a shell line.
pub(crate) fn words(arguments: &[String]) -> impl Iterator<Item = &str> {
    let is_break = |c: char| c.is_whitespace() || "<>|&;=()".contains(c);
    arguments.iter().flat_map(move |argument| {
        let value = argument.split_once('=').unwrap_or_default().1;
        let quoted = argument.split(['"', '\'']);
        let words = quoted.flat_map(move |part| [part].into_iter().chain(part.split(is_break)));
        [argument.as_str(), value].into_iter().chain(words)
    })
}

/// The paths outside `copy` that the arguments may name. A program counts only if it is the project's.
pub(crate) fn named(arguments: &[String], copy: &Path, project: &Path) -> Vec<PathBuf> {
    let paths = words(arguments).filter(|word| word.contains(is_separator));
    let paths = paths.map(|word| files::normalise(copy, word));
    let is_tool = |path: &Path| {
        let is_program = path.metadata().is_ok_and(|found| files::is_executable(&found));
        stand_in_at(path).is_some()
            || path.extension().is_some_and(|it| it == EXE_EXTENSION) && !path.starts_with(project)
            || is_program && !path.starts_with(project) && path.extension().is_none()
    };
    let mut paths: Vec<PathBuf> =
        paths.filter(|path| !path.starts_with(copy) && !is_tool(path)).collect();
    paths.sort();
    paths.dedup();
    paths
}

pub(crate) fn read(paths: &[PathBuf]) -> Vec<Input> {
    paths.iter().filter_map(|path| Input::of(path)).collect()
}
