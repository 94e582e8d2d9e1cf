//! Gives the files of a new copy the times that they had in the old one, where they are the same,
//! so that a change of version recompiles only what changed.

use std::collections::HashSet;
use std::fs;
use std::path::{Path, PathBuf};

use larder_core::{IoContext, Result, files};

use super::manifest::fingerprint_of_file;

const COMPILED: [&str; 16] = [
    "c", "cc", "cpp", "cxx", "h", "hh", "hpp", "hxx", "inc", "inl", "ipp", "m", "mm", "cu", "s",
    "S",
];

/// Says whether any time was changed.
pub(super) fn carry_over(old: &Path, new: &Path) -> Result<bool> {
    let mut paths = Vec::new();
    list(new, &mut paths)?;
    // Makefiles regenerate a shipped file that is older than its input. Where there are any, only
    // code keeps its time, and not code such as `parser.c` beside `parser.y`.
    if paths.iter().any(|path| is_for_make(path)) {
        let (code, others): (Vec<_>, Vec<_>) = paths.into_iter().partition(|path| is_code(path));
        let stems: HashSet<PathBuf> = others.iter().map(|path| stem(path)).collect();
        paths = code.into_iter().filter(|path| !stems.contains(&stem(path))).collect();
    }
    let mut has_changed = false;
    for path in paths {
        let before = old.join(path.strip_prefix(new).unwrap_or(&path));
        let (Ok(was), Ok(is)) = (before.symlink_metadata(), path.metadata()) else { continue };
        let is_same = || match (fingerprint_of_file(&before), fingerprint_of_file(&path)) {
            (Ok(old), Ok(new)) => old == new,
            _ => false,
        };
        if was.is_file() && was.len() == is.len() && is_same() {
            let set = || files::set_modified(&path, was.modified()?);
            set().at("set the time of", &path)?;
            has_changed = true;
        }
    }
    Ok(has_changed)
}

fn list(directory: &Path, paths: &mut Vec<PathBuf>) -> Result<()> {
    for path in files::children(directory)?.into_iter().filter(|path| !path.ends_with(".git")) {
        match fs::symlink_metadata(&path).at("read", &path)? {
            found if found.is_dir() => list(&path, paths)?,
            found if found.is_file() => paths.push(path),
            _ => {}
        }
    }
    Ok(())
}

fn is_for_make(path: &Path) -> bool {
    ["Makefile", "makefile", "GNUmakefile", "configure"]
        .iter()
        .any(|name| stem(path).ends_with(name))
}

fn is_code(path: &Path) -> bool {
    path.extension().is_some_and(|found| COMPILED.iter().any(|known| found == *known))
}

/// The path without any of its extensions.
fn stem(path: &Path) -> PathBuf {
    path.with_file_name(path.file_prefix().unwrap_or_default())
}
