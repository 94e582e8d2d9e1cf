//! Configures, builds and installs one package, unless the binary cache has it.
//!
//! It runs in a session of its own under the project's lock, so that what it downloads and what it
//! takes from the machine are known apart from what other packages do at the same time.

use std::collections::{BTreeMap, BTreeSet};
use std::fs::{self, File};
use std::io::{Read, Seek, SeekFrom};
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};
use std::sync::Arc;

use larder_core::{
    Error, IoContext, Level, PackageName, Reporter, Result, Sha256, Transfer, files,
};
use serde_json::json;

use super::binaries::{self, Binary, Order};
use super::inputs::Inputs;
use super::selection::Selection;
use super::toolchain::Toolchain;
use super::{missing, prelude};
use crate::child::{self, Reach};
use crate::cmake::text;
use crate::declaration::Fetch;
use crate::hook::State;
use crate::population::copy;
use crate::session::{Choices, Host, Session, Terms, Work, hold};

const LOG_LINES: usize = 25;
const LOG_WIDTH: usize = 240;

/// What the project's toolchain and a recipe's options may change.
const DEFAULTS: [(&str, &str); 6] = [
    ("BUILD_TESTING", "OFF"),
    ("CMAKE_EXPORT_NO_PACKAGE_REGISTRY", "ON"),
    ("CMAKE_INSTALL_LIBDIR", "lib"),
    ("CMAKE_POLICY_VERSION_MINIMUM", "3.5"),
    ("CMAKE_POSITION_INDEPENDENT_CODE", "ON"),
    ("CMAKE_INSTALL_RPATH_USE_LINK_PATH", "ON"),
];

/// They are meant for the project. What of them matters has come through its variables.
const UNSET: &str = "\
    DESTDIR MAKEFLAGS CMAKE_BUILD_TYPE CMAKE_CONFIG_TYPE CMAKE_CONFIGURATION_TYPES CMAKE_INSTALL_MODE \
    CMAKE_INSTALL_PREFIX CMAKE_TOOLCHAIN_FILE CLICOLOR_FORCE";

/// What a session that builds a package is given.
pub(super) struct Assignment {
    pub name: PackageName,
    pub directory: PathBuf,
    pub needs: Vec<Binary>,
}

pub(super) struct Job<'a> {
    pub session: &'a Arc<Session>,
    pub selection: &'a Selection,
    pub toolchain: &'a Toolchain,
    pub name: &'a PackageName,
    /// All that it needs, directly or not.
    pub needs: &'a [Binary],
    /// How many compilers it may run now.
    pub jobs: &'a dyn Fn() -> usize,
}

/// The project's reporter, for a session whose programs write to a log and not to the terminal.
struct Aside(Arc<dyn Reporter>);

impl Reporter for Aside {
    fn say(&self, level: Level, text: &str) {
        self.0.say(level, text);
    }

    fn transfer(&self, label: &str) -> Box<dyn Transfer> {
        self.0.transfer(label)
    }
}

impl Job<'_> {
    /// The package, for use in the build directory `user`.
    pub fn run(&self, user: &Path) -> Result<Binary> {
        let (session, recipe) = (self.session, &self.selection.releases[self.name].recipe);
        let needs: Vec<_> =
            self.needs.iter().map(|it| (it.directory.file_name(), &it.inputs)).collect();
        let key = json!([
            binaries::VERSION,
            self.selection.pins[self.name].tree(),
            [json!(recipe.options), json!(recipe.subdirectory), json!(self.preferred())],
            needs,
            self.toolchain.key,
        ]);
        let order = Order { name: self.name, key: Sha256::of(key.to_string()), user };
        let fits = |inputs: &Inputs, is_in_use: bool| {
            // Like CMake's own cache, a build directory keeps what it found when its paths change.
            (is_in_use || inputs.were_searched_for_as(self.toolchain)) && inputs.hold_for(session)
        };
        let build = |directory: &Path| self.build(directory);
        let binary = order.fill(&session.project.store, &*session.reporter, fits, build)?;
        hold(&self.selection.used).absorb(&binary.inputs.lock()?);
        Ok(binary)
    }

    /// Those of the packages that it needs which come from the machine.
    fn preferred(&self) -> BTreeSet<PackageName> {
        let family = self.selection.needs[self.name].iter().chain([self.name]);
        let needed = family.flat_map(|name| self.selection.releases[name].needs.keys());
        needed.filter(|name| self.selection.preferred.contains(name)).cloned().collect()
    }

    fn build(&self, directory: &Path) -> Result<Inputs> {
        let (session, release) = (self.session, &self.selection.releases[self.name]);
        let [source, build, prefix, log] =
            ["source", "build", "prefix", "build.log"].map(|it| directory.join(it));
        self.copy_source(&source)?;
        session.reporter.say(Level::Status, &format!("Building {} {}", self.name, release.version));
        let host = self.host(directory, &build)?;
        let output = File::create(&log).at("create", &log)?;
        let step = |what: &str, work: Work, arguments: &dyn Fn(&mut Command)| {
            if child::interruption().is_some() {
                return Err(Error::failed("interrupted"));
            }
            let mut cmake = Command::new(&session.cmake);
            arguments(&mut cmake);
            let to_log = || output.try_clone().at("write", &log);
            cmake.current_dir(&build).stdin(Stdio::null()).stdout(to_log()?).stderr(to_log()?);
            for name in UNSET.split_whitespace() {
                cmake.env_remove(name);
            }
            cmake
                .env("GIT_CEILING_DIRECTORIES", directory)
                .env("CMAKE_POLICY_VERSION_MINIMUM", "3.5");
            let succeeded = host.run(cmake, work, Reach::Descendants)?.success();
            let unfound = hold(&host.session.packages.calls).unfound();
            hold(&session.packages.calls).unfound_by_packages.extend(unfound);
            if !succeeded {
                missing::explain(&host.session);
            }
            host.session
                .verdict((!succeeded).then(|| Error::failed(format_args!("its {what} failed"))))
        };
        let top = source.join(release.recipe.subdirectory.as_deref().unwrap_or_default());
        let steps = step("configure", Work::Configure, &|cmake| {
            cmake.arg("-S").arg(&top).arg("-B").arg(&build).args(["-G", &self.toolchain.generator]);
            cmake.args(
                self.settings(&prefix).iter().map(|(name, value)| format!("-D{name}={value}")),
            );
            cmake.args(host.session.state.entry(&Default::default(), None));
        })
        .and_then(|()| {
            step("build", Work::Build, &|cmake| {
                cmake.args(["--build", ".", "--parallel", &(self.jobs)().to_string()]);
            })
        })
        .and_then(|()| {
            step("installation", Work::Build, &|cmake| {
                cmake.args(["--install", ".", "--prefix"]).arg(&prefix);
            })
        })
        .and_then(|()| match prefix.is_dir() {
            true => Ok(()),
            false => Err(Error::failed("it installed nothing")
                .hint("its recipe may need an option that turns installation on")),
        });
        let headline = format!("cannot build `{}` {}", self.name, release.version);
        steps.map_err(|error| self.with_log(error.context(headline), directory, &log))?;
        let inputs = Inputs::of(&host.session, self.name, self.toolchain);
        drop(host);
        files::remove(&build).map(|()| inputs)
    }

    fn copy_source(&self, source: &Path) -> Result<()> {
        let pin = &self.selection.pins[self.name];
        let fetch = Fetch::plain(self.name.clone(), pin.source());
        let copy = || {
            self.session.fetch_again(&fetch, pin)?;
            files::remove(source)?;
            fs::create_dir(source).at("create", source)?;
            copy::fill(self.session, &fetch, pin, source)
        };
        // The store drops what it finds damaged, so a second try fetches it.
        copy().or_else(|error| {
            if error.kind() == larder_core::ErrorKind::Damaged { copy() } else { Err(error) }
        })
    }

    fn host(&self, directory: &Path, build: &Path) -> Result<Host> {
        let parent = self.session;
        fs::create_dir(build).at("create", build)?;
        let session = Session::new(Terms {
            choices: Choices::default(),
            state: State::of(build),
            reporter: Arc::new(Aside(parent.reporter.clone())),
            ..Terms::clone(parent)
        })?;
        let (name, directory, needs) =
            (self.name.clone(), directory.to_owned(), self.needs.to_vec());
        session.packages.assignment.get_or_init(|| Assignment { name, directory, needs });
        let mut selection = Selection { preferred: self.preferred(), ..Selection::default() };
        for name in &self.selection.needs[self.name] {
            selection.releases.insert(name.clone(), self.selection.releases[name].clone());
            selection.needs.insert(name.clone(), self.selection.needs[name].clone());
        }
        prelude::adopt(&session, selection);
        let host = Host::start(session, None)?;
        host.session.state.install(&host.session.run())?;
        host.prepare_configure(&|_| false)?;
        Ok(host)
    }

    fn settings(&self, prefix: &Path) -> BTreeMap<String, String> {
        let text = |path: &Path| path.to_string_lossy().into_owned();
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
        let end = String::from_utf8_lossy(&read_end().unwrap_or_default()).into_owned();
        let lines: Vec<&str> = end.lines().filter(|line| !line.trim().is_empty()).collect();
        let error = lines[lines.len().saturating_sub(LOG_LINES)..]
            .iter()
            .fold(error, |error, line| error.detail(format_args!("| {line:.LOG_WIDTH$}")));
        let logs = self.session.project.store.cache_directory("logs");
        let kept = logs.join(format!("{}.log", entry.file_name().unwrap_or_default().display()));
        match fs::create_dir_all(&logs).and_then(|()| fs::rename(log, &kept)) {
            Ok(()) => error.detail(format_args!("the whole log is in {}", kept.display())),
            Err(_) => error,
        }
    }
}
