//! The programs through which a build reaches larder, on a system that runs no shell scripts.
//!
//! A batch file cannot pass its arguments on unchanged. So each is larder itself under another name:
//! one copy, and hard links to that where the disk allows them. A link to the installed larder could
//! not be removed while any larder runs, and so neither could the build directory.

use std::env::consts::EXE_SUFFIX;
use std::fs;
use std::io;
use std::path::{Path, PathBuf};

use larder_core::{IoContext, Result, files};

use super::state::State;
use crate::protocol::STEP_BATCH_FILE;

/// Projects look for the last two beside `CMAKE_COMMAND`.
const TOOLS: [&str; 3] = ["cmake", "ctest", "cpack"];

/// Gives the text that goes before each custom command.
pub(super) fn install(state: &State, larder: &Path) -> Result<String> {
    let own = state.step_runner();
    place(larder, &own, copy).at("write", &own)?;
    for path in TOOLS.map(|tool| path_of(state, tool)) {
        place(&own, &path, link_or_copy).at("write", &path)?;
    }
    let step = state.path("step.cmd");
    files::update(&step, STEP_BATCH_FILE.replace('\n', "\r\n"))?;
    Ok(format!("call \"{}\" &&", PathBuf::from_iter(step.components()).display()))
}

/// The build directory's state and the tool's name, if `program` stands in for one of CMake's tools.
pub(crate) fn stand_in_at(program: &Path) -> Option<(State, &'static str)> {
    let state = State::of(program.ancestors().nth(3)?);
    let is_program = |tool: &&str| {
        let path = path_of(&state, tool);
        path.parent() == program.parent()
            && path
                .file_name()
                .zip(program.file_name())
                .is_some_and(|(a, b)| a.eq_ignore_ascii_case(b))
    };
    TOOLS.into_iter().find(is_program).map(|tool| (state, tool))
}

fn path_of(state: &State, tool: &str) -> PathBuf {
    state.path("bin").join(format!("{tool}{EXE_SUFFIX}"))
}

fn place(program: &Path, path: &Path, make: fn(&Path, &Path) -> io::Result<()>) -> io::Result<()> {
    let facts = |path: &Path| fs::metadata(path).and_then(|it| Ok((it.len(), it.modified()?)));
    let wanted = facts(program)?;
    if facts(path).is_ok_and(|found| found == wanted) {
        return Ok(());
    }
    let directory = path.parent().unwrap_or(path);
    fs::create_dir_all(directory)?;
    let draft = tempfile::Builder::new()
        .prefix(files::TEMPORARY_PREFIX)
        .make_in(directory, |draft| make(program, draft))?;
    files::rename(draft.path(), path)
}

fn copy(program: &Path, path: &Path) -> io::Result<()> {
    fs::copy(program, path)?;
    files::set_modified(path, fs::metadata(program)?.modified()?)
}

fn link_or_copy(program: &Path, path: &Path) -> io::Result<()> {
    fs::hard_link(program, path).or_else(|_| copy(program, path))
}

#[test]
fn only_the_tools_of_a_build_directory_are_stand_ins() {
    for (path, expected) in [
        ("/a/build/.larder/bin/cmake", Some("cmake")),
        ("/a/build/.larder/bin/CTest", Some("ctest")),
        ("/a/build/.larder/bin/larder", None),
        ("/a/build/.larder/cmake", None),
        ("/a/build/other/bin/cmake", None),
        ("cmake", None),
    ] {
        let found = stand_in_at(Path::new(&format!("{path}{EXE_SUFFIX}")));
        assert_eq!(found, expected.map(|tool| (State::of(Path::new("/a/build")), tool)), "{path}");
    }
}
