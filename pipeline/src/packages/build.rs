//! Configures, builds and installs one package, unless the binary cache has it.
//!
//! It runs in a session of its own under the project's lock, so that what it downloads and what it
//! takes from the machine are known apart from what other packages do at the same time.

use std::collections::{BTreeMap, BTreeSet};
use std::fs::{self, File};
use std::io::{Read, Seek, SeekFrom};
use std::path::Path;
use std::process::{Command, Stdio};
use std::sync::Arc;

use larder_core::{
    Error, IoContext, Level, LogFailure, PackageName, Reporter, Result, Sha256, Transfer, files,
};
use serde_json::{Value, json};

use super::binaries::{self, Binary, Made, Order};
use super::checkout::Checkout;
use super::conda::Conda;
use super::inputs::Inputs;
use super::missing;
use super::nested::{NestedBuild, NestedBuilds};
use super::portability;
use super::receiving::Request;
use super::selection::Selection;
use super::state::{Assignment, Packages};
use super::toolchain::Toolchain;
use crate::build_dir::{self, Choices, State};
use crate::changes;
use crate::cmake::{Arguments, text};
use crate::context::{RunSettings, Work};
use crate::copies::Copies;
use crate::patching;
use crate::process::child;
use crate::sync::hold;

const LOG_LINES: usize = 25;
const LOG_WIDTH: usize = 240;

/// Cache variables that the project's toolchain and a recipe's options may change.
const DEFAULTS: [(&str, &str); 6] = [
    ("BUILD_TESTING", "OFF"),
    ("CMAKE_EXPORT_NO_PACKAGE_REGISTRY", "ON"),
    ("CMAKE_INSTALL_LIBDIR", "lib"),
    ("CMAKE_POLICY_VERSION_MINIMUM", "3.5"),
    ("CMAKE_POSITION_INDEPENDENT_CODE", "ON"),
    ("CMAKE_INSTALL_RPATH_USE_LINK_PATH", "ON"),
];

/// Environment variables that are meant for the project. Whatever in them matters to a package has
/// reached it through the project's CMake variables.
const UNSET: &str = "\
    DESTDIR MAKEFLAGS CMAKE_BUILD_TYPE CMAKE_CONFIG_TYPE CMAKE_CONFIGURATION_TYPES CMAKE_INSTALL_MODE \
    CMAKE_INSTALL_PREFIX CMAKE_TOOLCHAIN_FILE CLICOLOR_FORCE";

/// What each part of a build's key stands for, in the key's order.
const KEY_PARTS: [&str; 5] =
    ["the cache's version", "its source", "its recipe", "a package that it needs", "the toolchain"];

pub(super) struct PackageBuild<'a> {
    pub packages: &'a Packages,
    pub copies: &'a Copies,
    pub nested: &'a dyn NestedBuilds,
    pub selection: &'a Selection,
    pub toolchain: &'a Toolchain,
    pub name: &'a PackageName,
    /// What it is built from, if not its locked source.
    pub checkout: Option<&'a Checkout>,
    /// All that it needs, directly or not.
    pub needs: &'a [Binary],
    /// How many compilers it may run now.
    pub jobs: &'a dyn Fn() -> usize,
}

/// The project's reporter, for a session whose programs write to a log and not to the terminal.
struct LoggedReporter(Arc<dyn Reporter>);

impl Reporter for LoggedReporter {
    fn say(&self, level: Level, text: &str) {
        self.0.say(level, text);
    }

    fn transfer(&self, label: &str) -> Box<dyn Transfer> {
        self.0.transfer(label)
    }

    fn lend_terminal(&self, lent: bool) {
        self.0.lend_terminal(lent);
    }
}

impl PackageBuild<'_> {
    /// The package, for use in the build directory `user`.
    pub fn run(&self, user: &Path) -> Result<Binary> {
        let cx = &self.packages.cx;
        let recipe = &self.selection.releases[self.name].recipe;
        let needs: Vec<_> =
            self.needs.iter().map(|it| (it.directory.file_name(), &it.inputs)).collect();
        let mut key = json!([
            binaries::VERSION,
            self.selection.pins[self.name].tree(),
            [json!(recipe.options), json!(recipe.subdirectory), json!(self.preferred())],
            needs,
            self.toolchain.key,
        ]);
        if let Some(environment) = self.conda().environment() {
            key[3] =
                json!([key[3], environment.directory().file_name().map(|it| it.to_string_lossy())]);
        }
        let patches = cx.changes.patches(self.name)?;
        if !patches.is_empty() {
            key[1] = json!([key[1], Vec::from_iter(patches.iter().map(|patch| &patch.sha256))]);
        }
        if let Some(checkout) = self.checkout {
            key[1] = json!(checkout.digest);
        }
        if let Some(options) = changes::option_script(&cx.changes, self.name) {
            key[2] = json!([key[2], Sha256::of(options)]);
        }
        if let Some(tools) = cx.run.tools.key() {
            key[4] = json!([key[4], tools]);
        }
        let binary = self.obtain(&key, user)?;
        if self.checkout.is_none() {
            hold(&self.selection.used).absorb(&binary.inputs.lock()?);
        }
        Ok(binary)
    }

    /// The build for `key`: from the store, from a mirror, or else a new one.
    fn obtain(&self, key: &Value, user: &Path) -> Result<Binary> {
        let (Packages { cx, pins, .. }, name) = (self.packages, self.name);
        let suppliers = self.packages.suppliers()?;
        let order = Order {
            name,
            key: Sha256::of(key.to_string()),
            shared_key: self.checkout.is_none().then(|| Sha256::of(format!("{name} {key}"))),
            trusted: &suppliers.trusted,
            user,
        };
        let find_difference = |inputs: &Inputs, is_in_use: bool| {
            // Like CMake's own cache, a build directory keeps what it found when its paths change.
            if self.checkout.is_some() && is_in_use {
                // What a checkout downloads is not in the lock, so there is no pin to compare.
                None
            } else if is_in_use || inputs.were_searched_for_as(self.toolchain) {
                inputs.find_difference(cx, pins)
            } else {
                Some("it looked for this machine's libraries in other paths".into())
            }
        };
        let fits = |inputs: &Inputs, is_in_use: bool| {
            let difference = find_difference(inputs, is_in_use);
            if let Some(difference) = &difference {
                tracing::info!("a cached build of `{name}` does not fit: {difference}");
            }
            difference.is_none()
        };
        let make = |directory: &Path| {
            let difference = &|inputs: &Inputs| find_difference(inputs, false);
            if let Some(key) = &order.shared_key
                && let Some(made) =
                    suppliers.receive(&Request { cx, name, key, directory, difference })?
            {
                return Ok(made);
            }
            self.log_reason(key);
            Ok(Made { inputs: self.build(directory)?, signer: None })
        };
        order.fill(&cx.run.project.store, &**cx.diagnostics.reporter(), fits, make)
    }

    fn conda(&self) -> Conda {
        let family = self.selection.needs[self.name].iter().chain([self.name]);
        self.selection.conda.seen_by(&self.selection.releases, family)
    }

    /// Those of the packages that it needs which come from the machine.
    fn preferred(&self) -> BTreeSet<PackageName> {
        let family = self.selection.needs[self.name].iter().chain([self.name]);
        let needed =
            family.flat_map(|name| self.selection.releases[name].recipe.dependencies.keys());
        needed.filter(|name| self.selection.preferred.contains(name)).cloned().collect()
    }

    /// Logs how this build's key differs from that of the store's last build of the package.
    fn log_reason(&self, key: &Value) {
        let (store, memo) = (&self.packages.cx.run.project.store, ("last build", self.name));
        let reason = match store.recall::<Value>(&memo) {
            None => "this store has never built it".to_owned(),
            Some(last) if last == *key => "no cached build of it can be used".to_owned(),
            Some(last) => {
                let parts =
                    KEY_PARTS.iter().enumerate().filter(|&(index, _)| last[index] != key[index]);
                let parts: Vec<&str> = parts.map(|(_, part)| *part).collect();
                format!("{} changed after its last build", parts.join(" and "))
            }
        };
        tracing::info!("building `{}`, since {reason}", self.name);
        store.remember(&memo, key);
    }

    fn build(&self, directory: &Path) -> Result<Inputs> {
        let (cx, release) = (&self.packages.cx, &self.selection.releases[self.name]);
        let [source, build, log] = ["source", "build", "build.log"].map(|it| directory.join(it));
        let pin = &self.selection.pins[self.name];
        if self.checkout.is_none() {
            self.copies.make_unrecorded(&self.selection.fetch(self.name), pin, &source)?;
            patching::apply(&source, cx.changes.patches(self.name)?)
                .map_err(|error| patching::blame(self.name, error))?;
        }
        let status = format!("Building {} {}", self.name, release.version);
        cx.diagnostics.reporter().say(Level::Status, &status);

        let session = self.start_session(directory, &build)?;
        let headline = format!("cannot build `{}` {}", self.name, release.version);
        let outcome = self.run_steps(&*session, directory, &File::create(&log).at("create", &log)?);
        outcome.map_err(|error| self.with_log(error.context(headline), directory, &log))?;
        let libraries = session.packages().calls().libraries();
        let inputs = Inputs::new(cx, self.name, session.used(), libraries, self.toolchain)?;
        drop(session);
        // On Windows it holds a copy of larder, which cannot go until its last process has ended.
        files::remove(&build).or_log("remove a package's build directory");
        Ok(inputs)
    }

    fn run_steps(&self, session: &dyn NestedBuild, directory: &Path, log: &File) -> Result<()> {
        let [source, build, prefix] = ["source", "build", "prefix"].map(|it| directory.join(it));
        let source = self.checkout.map_or(source, |checkout| checkout.directory.clone());
        let cmake = || {
            let mut cmake = Command::new(&self.packages.cx.run.cmake);
            let to_log = || log.try_clone().doing("write a build's log");
            cmake.current_dir(&build).stdin(Stdio::null()).stdout(to_log()?).stderr(to_log()?);
            for name in UNSET.split_whitespace() {
                cmake.env_remove(name);
            }
            cmake
                .env("GIT_CEILING_DIRECTORIES", directory)
                .env("CMAKE_POLICY_VERSION_MINIMUM", "3.5");
            Ok::<_, Error>(cmake)
        };
        let subdirectory = self.selection.releases[self.name].recipe.subdirectory.as_deref();
        let mut configure = cmake()?;
        configure
            .arg("-S")
            .arg(source.join(subdirectory.unwrap_or_default()))
            .arg("-B")
            .arg(&build);
        configure.args(["-G", &self.toolchain.generator]);
        let store = &self.packages.cx.run.project.store;
        let mut settings = self.settings(&prefix);
        let includes = settings.entry("CMAKE_PROJECT_TOP_LEVEL_INCLUDES".into()).or_default();
        let path_maps = portability::write_path_maps(store, &build)?;
        *includes = format!("{includes};{}", path_maps.display()).trim_matches(';').to_owned();
        configure.args(settings.iter().map(|(name, value)| format!("-D{name}={value}")));
        if let Some(script) = changes::option_script(&self.packages.cx.changes, self.name) {
            let path = build.join("larder-options.cmake");
            files::update(&path, script)?;
            configure.arg("-C").arg(path);
        }
        configure.args(build_dir::entry_arguments(&State::of(&build), &Arguments::default(), None));
        self.run_step(session, "configure", Work::Configure, configure)?;

        let mut compile = cmake()?;
        compile.args(["--build", ".", "--parallel", &(self.jobs)().to_string()]);
        self.run_step(session, "build", Work::Build, compile)?;

        let mut install = cmake()?;
        install.args(["--install", ".", "--prefix"]).arg(&prefix);
        self.run_step(session, "installation", Work::Build, install)?;
        if !prefix.is_dir() {
            let hint = "its recipe may need an option that turns installation on";
            return Err(Error::failed("it installed nothing").hint(hint));
        }
        if let Some(script) = portability::write_run_path_script(store, &build, &prefix)? {
            // If this fails, the package still works where it is.
            cmake()?.arg("-P").arg(script).status().or_log("make a package's run paths relative");
        }
        Ok(())
    }

    fn run_step(
        &self,
        session: &dyn NestedBuild,
        what: &str,
        work: Work,
        cmake: Command,
    ) -> Result<()> {
        child::check_interruption()?;
        let has_failed = !session.run(cmake, work)?.success();
        let unfound = session.packages().calls().unfound();
        self.packages.calls().unfound_by_packages.extend(unfound);
        if has_failed {
            missing::explain(session.packages());
        }
        let failure = has_failed.then(|| Error::failed(format_args!("its {what} failed")));
        session.packages().cx.diagnostics.verdict(failure)
    }

    fn start_session(&self, directory: &Path, build: &Path) -> Result<Box<dyn NestedBuild>> {
        let cx = &self.packages.cx;
        fs::create_dir(build).at("create", build)?;
        let mut run =
            RunSettings { choices: Choices::default(), state: State::of(build), ..cx.run.clone() };
        run.tools = run.tools.for_package();
        run.mode.locked &= self.checkout.is_none();
        let mut selection =
            Selection { preferred: self.preferred(), conda: self.conda(), ..Selection::default() };
        for name in &self.selection.needs[self.name] {
            selection.releases.insert(name.clone(), self.selection.releases[name].clone());
            selection.needs.insert(name.clone(), self.selection.needs[name].clone());
        }
        let assignment = Assignment {
            name: self.name.clone(),
            directory: directory.to_owned(),
            needs: self.needs.to_vec(),
            selection: Arc::new(selection),
        };
        self.nested.start(
            run,
            Arc::new(LoggedReporter(cx.diagnostics.reporter().clone())),
            assignment,
        )
    }

    fn settings(&self, prefix: &Path) -> BTreeMap<String, String> {
        let text = |path: &Path| files::spell(path);
        let mut settings =
            BTreeMap::from(DEFAULTS.map(|(name, value)| (name.into(), value.into())));
        settings.insert("CMAKE_INSTALL_RPATH".into(), "$ORIGIN/../lib".into());
        settings.extend(self.toolchain.settings.clone());
        settings.extend(self.selection.releases[self.name].recipe.options.clone());
        let prefixes = text::join_list(self.needs.iter().map(|binary| text(&binary.prefix())));
        let path = settings.entry("CMAKE_PREFIX_PATH".into()).or_default();
        *path = format!("{prefixes};{path}").trim_matches(';').to_owned();
        settings.insert("CMAKE_INSTALL_PREFIX".into(), text(prefix));
        settings
    }

    /// Adds the end of the log, and moves it to where it outlasts the failed entry.
    fn with_log(&self, error: Error, entry: &Path, log: &Path) -> Error {
        let read_end = || {
            let (mut file, mut bytes) = (File::open(log)?, Vec::new());
            file.seek(SeekFrom::Start(file.metadata()?.len().saturating_sub(1 << 16)))?;
            file.read_to_end(&mut bytes).map(|_| bytes)
        };
        let end =
            String::from_utf8_lossy(&read_end().or_log("read a build's log").unwrap_or_default())
                .into_owned();
        let lines: Vec<&str> = end.lines().filter(|line| !line.trim().is_empty()).collect();
        let error = lines[lines.len().saturating_sub(LOG_LINES)..]
            .iter()
            .fold(error, |error, line| error.detail(format_args!("| {line:.LOG_WIDTH$}")));
        let logs = self.packages.cx.run.project.store.cache_directory("logs");
        let kept = logs.join(format!("{}.log", entry.file_name().unwrap_or_default().display()));
        match fs::create_dir_all(&logs)
            .and_then(|()| fs::rename(log, &kept))
            .or_log("keep a build's log")
        {
            Some(()) => error.detail(format_args!("the whole log is in {}", kept.display())),
            None => error,
        }
    }
}
