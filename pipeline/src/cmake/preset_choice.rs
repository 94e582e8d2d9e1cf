//! The presets that a command line chooses from, and where CMake says that one of them builds.

use std::ffi::OsString;
use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;

use larder_core::{IoContext, LogFailure, Result, files};

use super::arguments::Arguments;
use super::paths::absolute;
use super::presets::{Preset, Presets};

/// An initial-cache script, which CMake runs once it has chosen the build directory.
const PROBE: &str = r#"file(WRITE "${CMAKE_CURRENT_LIST_DIR}/answer" "${CMAKE_BINARY_DIR}")"#;

/// The presets of the project in `source`, or those of the command line's `--presets-file`.
pub(crate) fn presets_for(source: &Path, arguments: &Arguments) -> Result<Presets> {
    match presets_file(arguments)? {
        Some(file) => Presets::read_files(source, vec![file]),
        None => Presets::read(source),
    }
}

/// The configure preset that CMake's command line `words` chooses, itself or through a workflow.
pub(crate) fn chosen_preset(source: &Path, words: &[OsString]) -> Option<Preset> {
    let arguments = Arguments::parse(words).ok()?;
    let presets = presets_for(source, &arguments).or_log("read the presets")?;
    let mut name = arguments.preset.as_deref();
    if words.first()? == "--workflow" {
        // The name may also stand directly after `--workflow`.
        name = presets.first_of_workflow(name.or_else(|| words.get(1)?.to_str())?);
    }
    presets.configure(name?).ok()
}

pub(crate) fn presets_file(arguments: &Arguments) -> Result<Option<PathBuf>> {
    arguments.value("--presets-file").map(absolute).transpose()
}

/// The build directory that a preset gives, if it gives one. CMake is asked unless the text is
/// plain, since the meaning of the other macros depends on its version. If it refuses the preset,
/// the configure will say why.
pub(crate) fn build_directory_of(
    preset: &Preset,
    cmake: &Path,
    source: &Path,
    arguments: &Arguments,
) -> Option<PathBuf> {
    let expected = preset.build.clone()?;
    if presets_for(source, arguments).is_ok_and(|it| it.has_plain_directory(&preset.name)) {
        return Some(expected);
    }
    let answer = ask(&preset.name, cmake, source, arguments);
    Some(answer.or_log("ask CMake for a preset's build directory").unwrap_or(expected))
}

fn ask(name: &str, cmake: &Path, source: &Path, arguments: &Arguments) -> Result<PathBuf> {
    let scratch = tempfile::tempdir().doing("make a temporary directory")?;
    let [probe, answer] = ["probe.cmake", "answer"].map(|name| scratch.path().join(name));
    fs::write(&probe, PROBE).at("write", &probe)?;
    let mut command = Command::new(cmake);
    command.args(["-N", &format!("--preset={name}"), "-S"]).arg(source).arg("-C").arg(probe);
    if let Some(file) = presets_file(arguments)? {
        command.arg("--presets-file").arg(file);
    }
    command.output().at("run", cmake)?;
    Ok(files::path_from_bytes(&fs::read(&answer).at("read", &answer)?).to_owned())
}
