//! A build directory's `.larder/`: its own copy of the hook, and what later runs need to know.
//!
//! ```text
//! *.cmake, modules/     the hook
//! bin/cmake             the launcher, which adds the hook to nested runs
//! step.sh               gives a custom command a host when larder did not start the build
//! run.json              the project, its lock, the store and the CMake
//! larder.{lock,toml}    links to the project's files, as dependencies of the configure
//! ```

use std::ffi::OsString;
use std::path::{Path, PathBuf};
use std::{env, fs};

use larder_core::{Error, IoContext, Result, files, layout, settings};
use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};

use crate::cmake::presets::Preset;
use crate::cmake::{Arguments, text};
use crate::session::Choices;
use crate::{Project, enclosure, packages, shell};

const VERSION: u64 = 1;

macro_rules! hook_files {
    ($($name:literal),*) => { &[$(($name, include_str!($name))),*] };
}
const FILES: &[(&str, &str)] = hook_files![
    "channel.cmake",
    "configure.cmake",
    "declarations.cmake",
    "enter.cmake",
    "fallback.cmake",
    "hook.cmake",
    "installed.cmake",
    "project.cmake",
    "script.cmake",
    "seams.cmake",
    "top_level.cmake"
];

/// `project()` includes the last one, which lets the hook in even if the project has its own
/// `CMAKE_PROJECT_INCLUDE_BEFORE`.
const STAND_INS: [&str; 3] = ["FetchContent", "ExternalProject", "CMakeSystemSpecificInitialize"];

/// What a run that larder did not start has to know.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Run {
    version: u64,
    project: PathBuf,
    lockfile: PathBuf,
    store: PathBuf,
    pub cmake: PathBuf,
    pub choices: Choices,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct State(PathBuf);

impl Run {
    pub fn new(project: &Project, cmake: &Path, choices: &Choices) -> Self {
        Self {
            version: VERSION,
            project: project.directory.clone(),
            lockfile: project.lockfile.path().to_owned(),
            store: project.store.root().to_owned(),
            cmake: cmake.to_owned(),
            choices: Choices { prefer_system: choices.prefer_system, ..Choices::default() },
        }
    }

    pub fn project(&self) -> Result<Project> {
        Project::with_store(&self.project, Some(&self.lockfile), self.store.clone())
    }
}

impl State {
    pub fn of(build: &Path) -> Self {
        Self(build.join(".larder"))
    }

    pub fn at(directory: impl Into<PathBuf>) -> Self {
        Self(directory.into())
    }

    pub fn directory(&self) -> &Path {
        &self.0
    }

    pub fn build(&self) -> &Path {
        self.0.parent().unwrap_or(&self.0)
    }

    pub fn path(&self, name: impl AsRef<Path>) -> PathBuf {
        self.0.join(name)
    }

    /// One of its JSON files; `None` if it is missing or unreadable, since each can be made again.
    pub fn load<T: DeserializeOwned>(&self, name: impl AsRef<Path>) -> Option<T> {
        serde_json::from_slice(&fs::read(self.path(name)).ok()?).ok()
    }

    pub fn save(&self, name: impl AsRef<Path>, value: &impl Serialize) -> Result<()> {
        files::update_private(&self.path(name), serde_json::to_vec(value).map_err(Error::invalid)?)
    }

    pub fn run(&self) -> Result<Run> {
        let run: Run = self.load("run.json").ok_or_else(|| {
            Error::invalid(format_args!("cannot read {}", self.path("run.json").display()))
                .hint("run `larder configure` again")
        })?;
        layout::check_version(self.build().display(), run.version, VERSION)?;
        Ok(run)
    }

    /// Writes what is missing or out of date, and touches nothing else.
    pub fn install(&self, run: &Run) -> Result<()> {
        for (name, code) in [FILES, enclosure::HOOK_FILES, packages::HOOK_FILES].concat() {
            files::update(&self.path(name), code)?;
        }
        for module in STAND_INS {
            files::update(
                &self.path(format!("modules/{module}.cmake")),
                include_str!("stand_in.cmake"),
            )?;
        }
        let larder = program()?;
        // Ninja and Make both read a single `$` as their own.
        let step = format!(". {} &&", shell::quote_path(&self.path("step.sh")).replace('$', "$$"));
        let properties = [
            ("program", text::quote_path(&larder)),
            ("state", text::quote_path(&self.0)),
            ("step_prefix", text::quote(step)),
        ];
        let properties = properties
            .map(|(name, value)| format!("set_property(GLOBAL PROPERTY _larder_{name} {value})\n"));
        files::update(&self.path("paths.cmake"), properties.concat())?;

        let script = |body: &str| {
            let [larder, state, cmake] =
                [&larder, &self.0, &run.cmake].map(|path| shell::quote_path(path));
            let (first, rest) = body.split_once('\n').unwrap_or_default();
            format!(
                "{first}\n_larder_program={larder} _larder_state={state} _larder_cmake={cmake}\n{rest}"
            )
        };
        files::update_executable(&self.path("bin/cmake"), script(include_str!("launcher.sh")))?;
        files::update(&self.path("step.sh"), script(include_str!("step.sh")))?;
        // Projects look for these beside CMAKE_COMMAND.
        for tool in ["ctest", "cpack"] {
            self.link(&format!("bin/{tool}"), &run.cmake.with_file_name(tool))?;
        }
        self.link_inputs(run)?;
        files::update(&self.path("run.json"), serde_json::to_vec(run).map_err(Error::invalid)?)
    }

    /// Removes the temporary files of runs that were killed.
    pub fn sweep(&self) {
        let children = files::children(&self.0).unwrap_or_default();
        children.iter().chain([&self.0]).for_each(|directory| files::sweep(directory));
    }

    /// CMake forgets a dependency that does not exist yet, so an empty file stands in for a lock
    /// until the run has written one.
    pub fn link_inputs(&self, run: &Run) -> Result<()> {
        let inputs = [
            (larder_lockfiles::FILE_NAME, run.lockfile.clone()),
            (settings::PROJECT_FILE, run.project.join(settings::PROJECT_FILE)),
        ];
        for (name, target) in inputs {
            match target.exists() {
                true => self.link(name, &target)?,
                false => files::update(&self.path(name), "")?,
            }
        }
        Ok(())
    }

    /// The arguments that bring the hook in. They go after the user's own.
    pub fn entry(&self, arguments: &Arguments, preset: Option<&Preset>) -> Vec<OsString> {
        // CMake applies a preset's variables last, unless the command line also has them.
        let given = ["CMAKE_PROJECT_INCLUDE_BEFORE", "CMAKE_MODULE_PATH", "CPM_SOURCE_CACHE"]
            .into_iter()
            .filter(|name| preset.is_some_and(|preset| preset.variables.contains_key(*name)))
            .filter_map(|name| {
                Some(format!("-D{name}={}", arguments.definition(preset, name)?).into())
            });
        given.chain(["-C".into(), self.path("enter.cmake").into()]).collect()
    }

    fn link(&self, name: &str, target: &Path) -> Result<()> {
        let path = self.path(name);
        if fs::read_link(&path).is_ok_and(|old| old == target) || !target.exists() {
            return Ok(());
        }
        let draft = self.path(format!("{name}.{}", std::process::id()));
        files::remove(&draft)?;
        files::symlink(target, &draft).and_then(|()| fs::rename(&draft, &path)).at("write", &path)
    }
}

/// The running larder.
pub(crate) fn program() -> Result<PathBuf> {
    env::current_exe().doing("find larder's own program")
}
