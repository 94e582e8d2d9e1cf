//! Finds the user's CMake.

use std::path::{Path, PathBuf};
use std::{env, fs};

use larder_core::{files, settings};
use larder_os::files::HAS_MODES;
use larder_os::process::program_names;

/// `LARDER_CMAKE`, or the first `cmake` on `PATH` that is not larder's own launcher.
pub fn cmake_program() -> Option<PathBuf> {
    find_program(&settings::variable("LARDER_CMAKE").unwrap_or_else(|| "cmake".into()))
}

/// The absolute path of a program that is given by its path, or by its name on `PATH`.
pub fn find_program(name: &Path) -> Option<PathBuf> {
    let candidates = match name.components().count() {
        1 => env::split_paths(&env::var_os("PATH").unwrap_or_default())
            .filter(|directory| !directory.ends_with(".larder/bin"))
            .map(|directory| directory.join(name))
            .collect(),
        _ => vec![name.to_owned()],
    };
    let runs = |path: &PathBuf| {
        fs::metadata(path).is_ok_and(|it| it.is_file() && (!HAS_MODES || files::is_executable(&it)))
    };
    let found = candidates.iter().flat_map(|path| program_names(path)).find(runs);
    std::path::absolute(found?).ok()
}
