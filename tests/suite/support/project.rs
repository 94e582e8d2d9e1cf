//! A CMake project in a temporary directory, with a home, a store and an environment of its own.
//!
//! ```text
//! [ROOT]/app     the project, and the directory in which commands run
//! [ROOT]/home    HOME, with .config/larder/config.toml and .gitconfig
//! [ROOT]/store   LARDER_STORE
//! ```
//!
//! The `with_` methods give another view of the same files, and leave the first as it was.

use std::collections::BTreeMap;
use std::env;
use std::ffi::{OsStr, OsString};
use std::fmt::Display;
use std::fs;
use std::os::unix::fs::PermissionsExt;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};
use std::sync::Arc;

use tempfile::TempDir;

use super::forge::{Forge, Tree};
use super::outcome::{Outcome, Run};
use super::tools::{CMake, LARDER, search_path};
use super::windows;

const HEADER: &str = "cmake_minimum_required(VERSION 3.24)\nproject(app NONE)\n";

const GIT_CONFIG: &str = "\
[user]\n\tname = Test\n\temail = test@example.com
[init]\n\tdefaultBranch = master
[advice]\n\tdetachedHead = false
";

#[derive(Clone)]
pub struct Project {
    temporary: Arc<TempDir>,
    directory: PathBuf,
    cmake: CMake,
    is_on_windows: bool,
    environment: BTreeMap<OsString, OsString>,
}

impl Project {
    /// A project with no languages and no targets, for Ninja and the newest CMake that is tested.
    pub fn new() -> Self {
        let parent = env::temp_dir().canonicalize().unwrap();
        let temporary = TempDir::with_prefix_in("larder-test-", parent).unwrap();
        let root = temporary.path().to_owned();
        fs::create_dir(root.join("tmp")).unwrap();
        let paths = [
            ("HOME", "home"),
            ("XDG_CONFIG_HOME", "home/.config"),
            ("LARDER_STORE", "store"),
            ("LARDER_MACHINE_CONFIG", "machine.toml"),
            // No test may reach for the real channel.
            ("LARDER_CONDA_FORGE", "no-channel"),
            ("TMPDIR", "tmp"),
        ];
        let texts = [
            ("CMAKE_GENERATOR", "Ninja"),
            ("LANG", "C.UTF-8"),
            ("GIT_CONFIG_NOSYSTEM", "1"),
            ("GIT_TERMINAL_PROMPT", "0"),
            ("AWS_EC2_METADATA_DISABLED", "true"),
        ];
        let paths = paths.map(|(name, path)| (name.into(), root.join(path).into()));
        let texts = texts.map(|(name, text)| (name.into(), text.into()));
        let project = Self {
            temporary: Arc::new(temporary),
            directory: root.join("app"),
            cmake: CMake::Newest.or_system(),
            is_on_windows: windows::is_default(),
            environment: paths.into_iter().chain(texts).collect(),
        };
        project.file(root.join("home/.gitconfig"), GIT_CONFIG).cmakelists("")
    }

    // Writing. Paths are relative to the project, or absolute.

    pub fn file(&self, path: impl AsRef<Path>, content: impl AsRef<[u8]>) -> Self {
        let path = self.path(path);
        fs::create_dir_all(path.parent().unwrap()).unwrap();
        fs::write(path, content).unwrap();
        self.clone()
    }

    pub fn executable(&self, path: impl AsRef<Path>, content: impl AsRef<[u8]>) -> Self {
        // `cp` writes the file. If this process had it open while another test forked, running it
        // would fail with "Text file busy".
        let path = self.path(path);
        let draft = tempfile::NamedTempFile::new().unwrap();
        fs::write(&draft, content).unwrap();
        fs::create_dir_all(path.parent().unwrap()).unwrap();
        Command::new("cp").arg(draft.path()).arg(&path).run().succeeds();
        fs::set_permissions(path, fs::Permissions::from_mode(0o755)).unwrap();
        self.clone()
    }

    /// Replaces `CMakeLists.txt` with `project(app NONE)` and then `code`.
    pub fn cmakelists(&self, code: impl Display) -> Self {
        self.file("CMakeLists.txt", format!("{HEADER}{code}\n"))
    }

    /// Adds `code` to the end of `CMakeLists.txt`.
    pub fn code(&self, code: impl Display) -> Self {
        self.append("CMakeLists.txt", format_args!("{code}\n"))
    }

    /// Declares `name` to FetchContent with the download options `source`, and makes it available.
    pub fn fetches(&self, name: &str, source: impl Display) -> Self {
        self.code(Self::fetch_code(name, source))
    }

    /// What [`Self::fetches`] adds, for the `CMakeLists.txt` of a dependency.
    pub fn fetch_code(name: &str, source: impl Display) -> String {
        format!(
            "include(FetchContent)\nFetchContent_Declare({name} {source})\n\
             FetchContent_MakeAvailable({name})\n"
        )
    }

    /// Adds an ExternalProject that only downloads, into `build/NAME-prefix/src/NAME`.
    pub fn external(&self, name: &str, source: impl Display) -> Self {
        self.code(format_args!(
            "include(ExternalProject)\nExternalProject_Add({name} {source}\n  \
             CONFIGURE_COMMAND \"\" BUILD_COMMAND \"\" INSTALL_COMMAND \"\")"
        ))
    }

    /// Writes `larder.toml`.
    pub fn settings(&self, toml: impl AsRef<[u8]>) -> Self {
        self.file("larder.toml", toml)
    }

    pub fn user_settings(&self, toml: impl AsRef<[u8]>) -> Self {
        self.file(self.home().join(".config/larder/config.toml"), toml)
    }

    pub fn machine_settings(&self, toml: impl AsRef<[u8]>) -> Self {
        self.file(self.root().join("machine.toml"), toml)
    }

    /// Adds to the user's `.gitconfig`.
    pub fn git_config(&self, text: impl Display) -> Self {
        self.append(self.home().join(".gitconfig"), format_args!("{text}\n"))
    }

    pub fn append(&self, path: impl AsRef<Path>, text: impl Display) -> Self {
        self.file(&path, format!("{}{text}", self.read(&path)))
    }

    /// Replaces each `old` in a file, which must hold one.
    #[track_caller]
    pub fn edit(&self, path: impl AsRef<Path>, old: &str, new: &str) -> Self {
        let text = self.read(&path);
        assert!(text.contains(old), "{} has no {old:?}:\n{text}", path.as_ref().display());
        self.file(path, text.replace(old, new))
    }

    /// Removes a file or a directory, which must exist.
    pub fn remove(&self, path: impl AsRef<Path>) -> Self {
        let path = self.path(path);
        fs::remove_file(&path).or_else(|_| fs::remove_dir_all(&path)).unwrap();
        self.clone()
    }

    // Reading.

    pub fn path(&self, path: impl AsRef<Path>) -> PathBuf {
        self.directory.join(path).components().collect()
    }

    /// The temporary directory, for files that belong outside the project.
    pub fn root(&self) -> &Path {
        self.temporary.path()
    }

    pub fn home(&self) -> PathBuf {
        self.root().join("home")
    }

    pub fn store(&self) -> PathBuf {
        self.environment[OsStr::new("LARDER_STORE")].clone().into()
    }

    pub fn exists(&self, path: impl AsRef<Path>) -> bool {
        self.path(path).symlink_metadata().is_ok()
    }

    #[track_caller]
    pub fn read(&self, path: impl AsRef<Path>) -> String {
        let path = self.path(path);
        match fs::read_to_string(&path) {
            // CMake writes text files there with both signs at the end of a line.
            Ok(text) if windows::is_default() => text.replace("\r\n", "\n"),
            Ok(text) => text,
            Err(error) => panic!("cannot read {}: {error}", path.display()),
        }
    }

    /// All that a directory holds, less any `.git`.
    pub fn tree(&self, path: impl AsRef<Path>) -> Tree {
        Tree::read(&self.path(path))
    }

    /// The lock's `[[kind]]` tables, such as those of `package` or `download`.
    #[track_caller]
    pub fn lock_entries(&self, kind: &str) -> Vec<toml::Value> {
        let lock: toml::Table = self.read("larder.lock").parse().unwrap();
        lock.get(kind).and_then(toml::Value::as_array).cloned().unwrap_or_default()
    }

    /// The names of the lock's packages, in its order.
    #[track_caller]
    pub fn locked_names(&self) -> Vec<String> {
        let entries = self.lock_entries("package");
        entries.iter().map(|entry| entry["name"].as_str().unwrap().to_owned()).collect()
    }

    /// The text that `key` has in the lock's first package called `name`.
    #[track_caller]
    pub fn locked(&self, name: &str, key: &str) -> String {
        let entries = self.lock_entries("package");
        let entry = entries.iter().find(|entry| entry["name"].as_str() == Some(name));
        match entry.and_then(|entry| entry.get(key)) {
            Some(value) => value.as_str().map_or_else(|| value.to_string(), str::to_owned),
            None => panic!("`{name}` has no `{key}` in the lock:\n{}", self.read("larder.lock")),
        }
    }

    // Other views.

    pub fn with_env(&self, name: &str, value: impl AsRef<OsStr>) -> Self {
        let mut view = self.clone();
        view.environment.insert(name.into(), value.as_ref().into());
        view
    }

    pub fn without_env(&self, name: &str) -> Self {
        let mut view = self.clone();
        view.environment.remove(OsStr::new(name));
        view
    }

    /// With that CMake first on `PATH`.
    pub fn with_cmake(&self, cmake: CMake) -> Self {
        Self { cmake, ..self.clone() }
    }

    /// With the Windows builds of larder, CMake and Ninja, also for [`Self::sh`].
    pub fn on_windows(&self) -> Self {
        Self { is_on_windows: true, ..self.clone() }
    }

    pub fn with_empty_store(&self) -> Self {
        let parent = TempDir::with_prefix_in("store-", self.root()).unwrap().keep();
        self.with_env("LARDER_STORE", parent.join("store"))
    }

    /// With the forge's certificate authority in place of the system's.
    pub fn trusting(&self, forge: &Forge) -> Self {
        ["SSL_CERT_FILE", "GIT_SSL_CAINFO", "CURL_CA_BUNDLE"]
            .iter()
            .fold(self.clone(), |view, name| view.with_env(name, forge.ca_file()))
    }

    /// With another directory as the one in which commands run and paths start.
    pub fn at(&self, path: impl AsRef<Path>) -> Self {
        let directory = self.path(path);
        fs::create_dir_all(&directory).unwrap();
        Self { directory, ..self.clone() }
    }

    /// A copy of the project, less `build`, in `[ROOT]/name`. It shares the home and the store.
    pub fn copied_to(&self, name: &str) -> Self {
        let copy = self.at(self.root().join(name));
        let entries = fs::read_dir(&self.directory).unwrap().map(|entry| entry.unwrap().path());
        let entries = entries.filter(|path| !path.ends_with("build"));
        Command::new("cp").arg("-a").args(entries).arg(&copy.directory).run().succeeds();
        copy
    }

    // Running. Arguments are split at spaces, except between single quotes.

    pub fn larder(&self, arguments: impl AsRef<str>) -> Outcome {
        self.command(LARDER).args(split(arguments.as_ref())).run()
    }

    /// Plain CMake.
    pub fn cmake(&self, arguments: impl AsRef<str>) -> Outcome {
        self.command(self.cmake.program()).args(split(arguments.as_ref())).run()
    }

    /// A shell line, with `larder` on `PATH`.
    pub fn sh(&self, line: impl AsRef<str>) -> Outcome {
        self.command("sh").args(["-ec", line.as_ref()]).run()
    }

    /// Any program, in the project's directory and environment, to spawn or to [`Run::run`].
    pub fn command(&self, program: impl AsRef<OsStr>) -> Command {
        let mut program = PathBuf::from(program.as_ref());
        let mut first =
            [self.cmake.program(), LARDER.into()].map(|it| it.with_file_name("")).to_vec();
        let mut environment = self.environment.clone();
        if self.is_on_windows {
            first = vec![windows::programs()];
            environment.extend(windows::wine_variables());
            let twin = windows::programs().join(program.file_name().unwrap());
            if twin.exists() {
                program = twin;
            }
        }
        let path = env::join_paths(first.into_iter().chain(search_path())).unwrap();
        let mut command = Command::new(program);
        command.current_dir(&self.directory).stdin(Stdio::null());
        command.env_clear().env("PATH", path).envs(environment);
        command
    }
}

fn split(line: &str) -> Vec<String> {
    let mut quoted = false;
    let words = line.split(|character: char| {
        quoted ^= character == '\'';
        character.is_whitespace() && !quoted
    });
    words.filter(|word| !word.is_empty()).map(|word| word.replace('\'', "")).collect()
}
