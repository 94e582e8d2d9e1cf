//! One configure of the project: which CMake, which directories, and how it is run.

use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;
use std::sync::Arc;

use larder_core::{Error, ErrorKind, IoContext, PackageName, Reporter, Result};
use larder_lockfiles::Document;

use super::options::Options;
use super::repeating::until_git_has_enough;
use crate::build_dir::{self, PinnedToolchain, Reproducible, RunRecord, State, Tools};
use crate::cmake::presets::{Preset, Presets};
use crate::cmake::{self, Arguments, text};
use crate::context::{Choices, Mode, Project, Purpose, Remedy, RunSettings, Work, command_line};
use crate::gateway::Environment;
use crate::process::child::{Reach, check_interruption};
use crate::session::Host;
use crate::{copies, packages, toolchain};

/// What the command line says.
#[derive(Clone, Debug, Default)]
pub struct RunOptions {
    pub arguments: Arguments,
    pub lockfile: Option<PathBuf>,
    pub mode: Mode,
    pub choices: Choices,
}

impl RunOptions {
    /// The project that these options name.
    pub fn project(&self) -> Result<Project> {
        Ok(Invocation::locate(self.clone())?.0.project)
    }
}

#[derive(Clone)]
pub(super) struct Invocation {
    pub project: Project,
    pub build: PathBuf,
    pub arguments: Arguments,
    pub preset: Option<Preset>,
    pub mode: Mode,
    pub choices: Choices,
    pub remedy: Remedy,
    /// Changes to the environment in which CMake configures.
    pub environment: Environment,
    /// Whether CMake's output goes to standard error.
    pub spares_stdout: bool,
}

impl Invocation {
    pub fn new(options: RunOptions, reporter: &Arc<dyn Reporter>) -> Result<Self> {
        let (mut invocation, is_build_given) = Self::locate(options)?;
        if invocation.arguments.needs_check() {
            invocation.arguments.check(&invocation.cmake(reporter)?)?;
        }
        invocation.choose_preset(invocation.arguments.preset.clone())?;
        if let Some(mut preset) = invocation.preset.clone().filter(|_| !is_build_given) {
            let (cmake, source) = (invocation.cmake(reporter)?, &invocation.project.directory);
            preset.build =
                cmake::build_directory_of(&preset, &cmake, source, &invocation.arguments);
            invocation.build = preset.build.clone().unwrap_or(invocation.build);
            invocation.preset = Some(preset);
        }
        if !invocation.arguments.has("--fresh") {
            invocation.keep_configured_names();
        }
        Ok(invocation)
    }

    /// All that can be known without a CMake, and whether the build directory is other than a default.
    fn locate(options: RunOptions) -> Result<(Self, bool)> {
        let RunOptions { arguments, lockfile, mode, choices } = options;
        let current = cmake::absolute("")?;
        let build = match &arguments.build {
            Some(given) => Some(cmake::absolute(given)?),
            None => is_build_directory(&current, &arguments).then(|| current.clone()),
        };
        let configured =
            || cmake::cached(build.as_ref()?, "CMAKE_HOME_DIRECTORY").map(PathBuf::from);
        let source =
            arguments.source.clone().or_else(configured).unwrap_or_else(|| current.clone());
        let project = Project::open(&source, lockfile.as_deref())?;
        let file = arguments.value("--project-file").map(str::to_owned);
        let file = file.or_else(|| cmake::cached(build.as_ref()?, "CMAKE_LIST_FILE_NAME"));
        let file = file.as_deref().unwrap_or("CMakeLists.txt");
        if !project.directory.join(file).exists() {
            let message = format!("there is no {file} in {}", project.directory.display());
            return Err(Error::new(ErrorKind::Missing, message)
                .hint("give the project's directory with -S"));
        }
        let invocation = Self {
            project,
            build: build.clone().unwrap_or_else(|| current.join("build")),
            arguments,
            preset: None,
            mode,
            choices,
            remedy: Remedy::same_command(),
            environment: Environment::new(),
            spares_stdout: false,
        };
        Ok((invocation, build.is_some()))
    }

    /// The CMake for a question that comes before any session. It may have to be installed first.
    pub fn cmake(&self, reporter: &Arc<dyn Reporter>) -> Result<PathBuf> {
        if !toolchain::is_pinned(&self.project)? {
            return cmake::program();
        }
        let document = self.project.lockfile.repairing().read_document()?.unwrap_or_default();
        toolchain::cmake_for(&self.run_settings(document, Purpose::Build)?, reporter)
    }

    /// Goes on with the names by which the last configure knew the two directories. Through a link
    /// they have others, and a change of name would rebuild everything.
    fn keep_configured_names(&mut self) {
        let configured = |entry, path: &Path| {
            let known = PathBuf::from(cmake::cached(&self.build, entry)?);
            (known != path && cmake::is_same_place(&known, path)).then_some(known)
        };
        let source = configured("CMAKE_HOME_DIRECTORY", &self.project.directory);
        let build = configured("CMAKE_CACHEFILE_DIR", &self.build);
        if let Some(source) = source {
            self.project.directory = source;
        }
        if let Some(build) = build {
            self.build = build;
        }
    }

    /// Chooses the configure preset of this name, or else that of the build preset of this name.
    pub fn choose_preset(&mut self, name: Option<String>) -> Result<()> {
        let Some(name) = name else { return Ok(()) };
        let presets = cmake::presets_for(&self.project.directory, &self.arguments)?;
        let of_build = |error| presets.configure(&presets.configured_by(&name).ok_or(error)?);
        self.preset = Some(presets.configure(&name).or_else(of_build)?);
        Ok(())
    }

    pub fn definition(&self, name: &str) -> Option<&str> {
        self.arguments.definition(self.preset.as_ref(), name)
    }

    /// Whether a cache variable will be true, by the arguments, the preset or else the cache.
    fn is_on(&self, name: &str) -> bool {
        let cached = || cmake::cached(&self.build, name).filter(|_| !self.arguments.has("--fresh"));
        self.definition(name).map(str::to_owned).or_else(cached).is_some_and(|it| text::is_on(&it))
    }

    fn reproducible(&self) -> Result<Option<Reproducible>> {
        if !self.is_on("LARDER_REPRODUCIBLE") {
            return Ok(None);
        }
        if !larder_os::machine::USES_ELF {
            let message = format!("--reproducible does not work on {}", cmake::host_system());
            return Err(Error::new(ErrorKind::Usage, message).hint("build without it"));
        }
        let record = RunRecord::load(&State::of(&self.build)).ok();
        let earlier = record.and_then(|record| record.tools.reproducible);
        let Project { directory, store, .. } = &self.project;
        Reproducible::new(directory, &self.build, store.root(), earlier).map(Some)
    }

    /// The names of the variables that the arguments and the preset define.
    pub fn defined(&self) -> impl Iterator<Item = &String> {
        let of_preset = self.preset.iter().flat_map(|preset| preset.variables.keys());
        self.arguments.definitions.iter().map(|(name, _)| name).chain(of_preset)
    }

    /// The options that the command line gives, on top of the `earlier` ones.
    pub fn options(&self, earlier: Options) -> Options {
        let options = earlier.with(&self.arguments, self.preset.as_ref());
        let is_shared = |preset: &&Preset| {
            Presets::read_shared(&self.project.directory)
                .is_ok_and(|it| it.configure(&preset.name).is_ok())
        };
        match self.preset.as_ref().filter(|preset| !is_shared(preset)) {
            Some(of_user) => options.spelling_out(of_user),
            None => options,
        }
    }

    /// A command of larder's for this project, as the user would type it here.
    pub fn command_line(&self, command: &str, words: &[String]) -> String {
        let current = cmake::absolute("").unwrap_or_default();
        command_line(command, &current, &self.project, words)
    }

    /// Sets the commands that pin what a run with these options and targets needs.
    pub fn with_remedy(mut self, options: &Options, targets: &[String]) -> Self {
        let words = options.significant().words();
        let run = |command, first: &[String]| {
            format!("run `{}`", self.command_line(command, &[first, &words].concat()))
        };
        let mut of_targets = vec!["-B".to_owned(), self.build.to_string_lossy().into_owned()];
        of_targets.extend(targets.iter().flat_map(|target| ["--target".into(), target.clone()]));
        let of_build = match targets {
            [] => run("lock", &["--build".into()]),
            _ => run("build", &of_targets),
        };
        self.remedy = Remedy { of_configure: run("lock", &[]), of_build };
        self
    }

    /// Starts a session for the build directory, and puts the hook there.
    pub fn host(
        &self,
        document: Document,
        purpose: Purpose,
        reporter: &Arc<dyn Reporter>,
    ) -> Result<Host> {
        let mut run = self.run_settings(document, purpose)?;
        let solutions = toolchain::select(&mut run, reporter)?;
        fs::create_dir_all(&self.build).at("create", &self.build)?;
        let (cpm_cache, is_fresh) =
            (self.definition("CPM_SOURCE_CACHE"), self.arguments.has("--fresh"));
        copies::note_cpm_cache(&State::of(&self.build), cpm_cache, is_fresh)?;
        Ok(Host::start(run, reporter.clone())?.with_toolchain(&solutions))
    }

    /// They still lack the CMake and the toolchain.
    fn run_settings(&self, document: Document, purpose: Purpose) -> Result<RunSettings> {
        let is_disconnected = self.is_on("FETCHCONTENT_FULLY_DISCONNECTED");
        Ok(RunSettings {
            project: self.project.clone(),
            locked: document.lock,
            annex: document.annex,
            mode: Mode { offline: self.mode.offline || is_disconnected, ..self.mode },
            purpose,
            remedy: self.remedy.clone(),
            choices: self.choices.clone(),
            cmake: PathBuf::new(),
            tools: Tools { reproducible: self.reproducible()?, ..Tools::default() },
            state: State::of(&self.build),
        })
    }

    /// Starts on what the configure will need, and gives a reason why the last one no longer holds.
    pub fn prepare(&self, host: &Host) -> Result<Option<String>> {
        host.prepare_configure(&|name| self.may_fetch(name))
    }

    /// The same, for a run that is sure to configure.
    pub fn prepare_meanwhile(&self, host: &Host) -> Result<()> {
        host.prepare_meanwhile(&|name| self.may_fetch(name))
    }

    fn may_fetch(&self, name: &PackageName) -> bool {
        let variable = format!("FETCHCONTENT_SOURCE_DIR_{}", name.as_str().to_ascii_uppercase());
        !self.choices.prefer_system && self.definition(&variable).is_none_or(str::is_empty)
    }

    pub fn configure(&self, host: &Host) -> Result<()> {
        let (session, cx) = (&host.session, &host.session.cx);
        cx.run.state.sweep();
        if self.spares_stdout {
            cx.transcript.spare_stdout();
        }
        let run_once = |more: &[String]| {
            let mut cmake = Command::new(&cx.run.cmake);
            cmake.envs(cx.run.tools.toolchain.as_ref().and_then(PinnedToolchain::generator));
            cmake.arg("-S").arg(&self.project.directory).arg("-B").arg(&self.build);
            cmake::keep_spelling(&mut cmake, &[&self.project.directory, &self.build])?;
            cmake.args(self.preset.iter().map(|preset| format!("--preset={}", preset.name)));
            // A further pass must not throw away the cache and the generated files of the first.
            let is_first = !cx.phase.has_configured();
            cmake
                .args(self.arguments.rest.iter().filter(|word| is_first || *word != "--fresh"))
                .args(more);
            // When CMake 4 starts over for another compiler, it reads these and no `PreLoad.cmake`.
            let (state, preset) = (&cx.run.state, self.preset.as_ref());
            cmake.args(build_dir::entry_arguments(state, &self.arguments, preset));
            for (name, value) in &self.environment {
                match value {
                    Some(value) => cmake.env(name, value),
                    None => cmake.env_remove(name),
                };
            }
            cx.transcript
                .follow(cmake, |cmake| host.run(cmake, Work::Configure, Reach::Descendants))
        };
        let mut run = |more: &[String]| {
            let is_fresh = self.arguments.has("--fresh") && !cx.phase.has_configured();
            until_git_has_enough(host, is_fresh, |_| run_once(more))
        };
        let mut status = run(&[])?;
        check_interruption()?;
        if !cx.phase.has_configured() {
            cmake::version(&cx.run.cmake)?;
            if status.success() {
                return Err(Error::failed("CMake ended without having run larder's hook, so nothing was pinned")
                    .hint("the project must leave CMAKE_MODULE_PATH or CMAKE_PROJECT_INCLUDE_BEFORE alone until project()"));
            }
        }
        if status.success() && session.populator.needs_second_configure() {
            tracing::info!(
                "running CMake again, since it has generated files that a download command names"
            );
            status = run(&[])?;
        }
        let status = packages::after_configure(&session.packages, status, &mut run)?;
        check_interruption()?;
        cx.diagnostics.verdict(
            (!status.success()).then(|| Error::failed("CMake could not configure the project")),
        )
    }

    /// Runs `cmake --build` with these arguments, in `directory` if one is given.
    pub fn build(
        &self,
        host: &Host,
        arguments: &[std::ffi::OsString],
        directory: Option<&Path>,
    ) -> Result<()> {
        let (session, cx) = (&host.session, &host.session.cx);
        let run_once = |is_repeat| {
            let mut cmake = Command::new(&cx.run.cmake);
            cmake.arg("--build").args(arguments);
            if let Some(directory) = directory {
                cmake.current_dir(directory);
            }
            if is_repeat {
                self.configure(host)?;
                // Any output may hold git's wrong answer.
                cmake.arg("--clean-first");
            }
            cx.transcript.follow(cmake, |cmake| host.run(cmake, Work::Build, Reach::Descendants))
        };
        let had_configured = cx.phase.has_configured();
        let mut status = until_git_has_enough(host, false, run_once)?;
        check_interruption()?;
        let has_regenerated = !had_configured && cx.phase.has_configured();
        if !status.success()
            && has_regenerated
            && packages::after_failed_regeneration(&session.packages)
        {
            tracing::info!("running CMake, since --add-missing may add a package");
            self.configure(host)?;
            status = until_git_has_enough(host, false, run_once)?;
            check_interruption()?;
        }
        cx.diagnostics.verdict((!status.success()).then(|| Error::failed("the build failed")))
    }
}

/// Whether the user stands in a build directory that CMake or larder has configured.
fn is_build_directory(current: &Path, arguments: &Arguments) -> bool {
    let has = |name: &str| current.join(name).exists();
    if arguments.preset.is_some() || has("CMakeLists.txt") || has("build/CMakeCache.txt") {
        return false;
    }
    has("CMakeCache.txt") || State::of(current).launcher().exists()
}
