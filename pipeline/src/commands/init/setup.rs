//! The preset with which plain CMake uses the lock, and what that CMake then asks of larder.

use std::fs;
use std::path::{Path, PathBuf};

use larder_core::json::sorted;
use larder_core::{Error, ErrorKind, IoContext, Result, files, settings, text};
use serde::Serialize;
use serde_json::Value;

use super::json_edit;
use crate::build_dir::{self, State};
use crate::cmake;
use crate::cmake::presets::{self, Presets};
use crate::commands::options::OWN_PRESET as PRESET;
use crate::context::{Choices, Project};
use crate::copies::unused_name;

const PRESETS_FILE: &str = "CMakePresets.json";
const DIRECTORY: &str = "cmake/larder";
pub(in crate::commands) const BASE: &str = "use-larder";
/// How each file that `init` may replace starts.
const SIGNATURE: &str = "# Written by `larder init`";
const BYTE_ORDER_MARK: char = '\u{feff}';

const FILES: [(&str, &str); 2] = [
    ("bootstrap.cmake", include_str!("bootstrap.cmake")),
    ("FetchContent.cmake", include_str!("stand_in.cmake")),
];

/// Written with its name first.
#[derive(Serialize)]
struct Preset {
    name: &'static str,
    #[serde(flatten)]
    fields: Value,
}

/// Writes what is missing, and returns the files that changed. If it fails, none has.
pub fn init(project: &Project) -> Result<Vec<PathBuf>> {
    let top = &project.directory;
    if !top.join("CMakeLists.txt").is_file() {
        let message = format!("{} has no CMakeLists.txt", top.display());
        return Err(
            Error::new(ErrorKind::Missing, message).hint("name the project's directory with -S")
        );
    }
    let mut changes = Vec::new();
    for (name, code) in FILES {
        let path = Path::new(DIRECTORY).join(name);
        match text::read(&top.join(&path), project.settings.limits.document_size)? {
            Some(old) if old == code => {}
            Some(old) if !old.starts_with(SIGNATURE) => {
                return Err(Error::invalid(format_args!("{} is not larder's", path.display()))
                    .hint("move it away; nothing was changed"));
            }
            Some(old) => {
                // It may have been edited, so its text is kept.
                let saved = unused_name(&top.join(&path));
                changes.push((path.with_file_name(saved.file_name().unwrap_or_default()), old));
                changes.push((path, code.to_owned()));
            }
            None => changes.push((path, code.to_owned())),
        }
    }
    if top.join(settings::PROJECT_FILE).symlink_metadata().is_err() {
        changes.push((settings::PROJECT_FILE.into(), include_str!("larder.toml").into()));
    }
    changes.extend(with_presets(project)?.map(|text| (PRESETS_FILE.into(), text)));
    for (path, text) in &changes {
        files::replace_durably(&top.join(path), text)?;
    }
    Ok(changes.into_iter().map(|(path, _)| path).collect())
}

/// Whether plain CMake keeps to the lock with this preset.
pub(in crate::commands) fn enters_hook(preset: &presets::Preset) -> bool {
    let entry = preset.variables.get("CMAKE_PROJECT_INCLUDE_BEFORE");
    entry.is_some_and(|entry| entry.contains(DIRECTORY))
}

/// The new text of `CMakePresets.json`, unless it has larder's presets already.
fn with_presets(project: &Project) -> Result<Option<String>> {
    let top = &project.directory;
    let path = top.join(PRESETS_FILE);
    let known = Presets::read(top)?;
    if let Ok(preset) = known.configure(PRESET).or_else(|_| known.configure(BASE)) {
        if enters_hook(&preset) {
            return Ok(None);
        }
        let message =
            format!("the project has a preset `{}` that does not use larder", preset.name);
        return Err(Error::invalid(message).hint("rename it; nothing was changed"));
    }
    let old = if path.exists() {
        fs::read_to_string(&path).at("read", &path)?
    } else {
        "{\n  \"version\": 3\n}\n".to_owned()
    };
    let json = old.trim_start_matches(BYTE_ORDER_MARK);
    let malformed = |cause| Error::invalid(format_args!("{}: {cause}", path.display()));
    let document = presets::parse(&path, json.to_owned())?;
    let version = document["version"]
        .as_u64()
        .ok_or_else(|| Error::invalid(format_args!("{} has no `version`", path.display())))?;

    let mut new = json.to_owned();
    let has_build_preset = version < 2 || known.configured_by(PRESET).is_some();
    for (kind, preset) in
        presets(project, version).iter().take(if has_build_preset { 2 } else { 3 })
    {
        new = json_edit::append(&new, kind, preset).map_err(malformed)?;
    }
    Ok(Some(old[..old.len() - json.len()].to_owned() + &new))
}

fn presets(project: &Project, version: u64) -> [(&'static str, Preset); 3] {
    let mut base = serde_json::json!({
        "hidden": true,
        "cacheVariables": {
            "CMAKE_PROJECT_INCLUDE_BEFORE": format!("${{sourceDir}}/{DIRECTORY}/bootstrap.cmake"),
            "CMAKE_MODULE_PATH": format!("${{sourceDir}}/{DIRECTORY}"),
        },
    });
    let lock = project.lockfile.path();
    if lock != project.directory.join(larder_lockfiles::FILE_NAME) {
        // A relative path starts from the project.
        let lock = lock.strip_prefix(&project.directory).unwrap_or(lock);
        base["cacheVariables"]["LARDER_LOCKFILE"] = files::spell(lock).into();
    }
    let mut visible = serde_json::json!({
        "displayName": "Dependencies from larder.lock",
        "inherits": BASE,
        "binaryDir": "${sourceDir}/build",
    });
    if version < 3 {
        visible["generator"] = "Unix Makefiles".into();
    }
    let build = serde_json::json!({ "configurePreset": PRESET });
    [
        ("configurePresets", Preset { name: BASE, fields: sorted(base) }),
        ("configurePresets", Preset { name: PRESET, fields: sorted(visible) }),
        ("buildPresets", Preset { name: PRESET, fields: build }),
    ]
}

/// Gives a build directory its copy of the hook, and returns the CMake code that enters it.
pub fn enter(project: &Project, build: &Path, program: &Path) -> Result<String> {
    let state = State::of(build);
    build_dir::install(&state, &project.run_record(program, &Choices::default()))?;
    let entry = cmake::text::quote_path(&state.path("project.cmake"));
    // What CPM.cmake finds in its own cache would be hidden from the lock.
    Ok(format!("unset(CPM_SOURCE_CACHE CACHE)\ninclude({entry} NO_POLICY_SCOPE)\n"))
}
