//! The places outside the build directory in which a project seems to keep what it has downloaded.
//!
//! Only a configure can tell what a project would download without them. The words of its CMake
//! code just decide whether such a configure is worth its time, and what to hide from it.

use std::collections::BTreeSet;
use std::env;
use std::ffi::OsString;
use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;
use std::time::SystemTime;

use larder_core::{IoContext, LogFailure, Result, files, settings};
use larder_os::files::HAS_MODES;

use crate::cmake::generated;
use crate::context::Project;
use crate::gateway::Environment;

/// In lower case, and without white space.
const DOWNLOADS: [&str; 5] =
    ["file(download", "externalproject_add", "fetchcontent_", "execute_process", "cpmaddpackage"];
const GUARDS: [&str; 3] = ["exists", "is_directory", "expected_"];
/// What a line holds that names the place of a download.
const PLACES: [&str; 5] = ["exists", "is_directory", "download", "set(", "_dir}"];
/// Variables with `CACHE` in their names that say nothing of a project's own downloads.
const OTHER_CACHES: [&str; 2] = ["CCACHE", "CPM_SOURCE_CACHE"];

#[derive(Default)]
pub(super) struct OwnCaches {
    /// Entries of the home directory.
    in_home: BTreeSet<PathBuf>,
    /// Environment variables that name a cache.
    variables: BTreeSet<String>,
    /// Files and directories in the project that git does not track.
    in_project: BTreeSet<PathBuf>,
}

impl OwnCaches {
    /// Those that existed at `start`, for the project as it has been configured in `build` since.
    pub fn find(project: &Project, build: &Path, start: SystemTime) -> Self {
        let is_warm = |path: &Path| {
            path.metadata().is_ok_and(|found| found.created().ok().is_none_or(|time| time < start))
                && !project.directory.starts_with(path)
                && path != project.store.root()
        };
        let mut caches = Self::default();
        let mut guarded_lines = String::new();
        let home = env::home_dir().and_then(|home| files::children(&home).or_log("list the home"));
        for file in generated::code_read_by(build) {
            let text = generated::read(&file);
            let code: Vec<_> =
                text.lines().filter(|it| !it.trim_start().starts_with('#')).collect();
            let has = |words: &[&str]| code.iter().any(|line| mentions(line, words));
            if !has(&DOWNLOADS) || !has(&GUARDS) {
                continue;
            }
            let code = code.join("\n");
            let variables = variables_in(&code);
            if variables.contains("HOME") {
                let named = home.iter().flatten().filter(|entry| is_named(entry, &code));
                caches.in_home.extend(named.filter(|entry| is_warm(entry)).cloned());
            }
            let is_cache = |name: &&str| {
                names_cache(name) && settings::variable(name).is_some_and(|path| path.is_dir())
            };
            caches.variables.extend(variables.into_iter().filter(is_cache).map(str::to_owned));
            if file.starts_with(&project.directory) && !file.starts_with(build) {
                let lines = code.lines().filter(|line| mentions(line, &PLACES));
                guarded_lines.extend(lines.map(|line| format!("{line}\n")));
            }
        }
        if !guarded_lines.is_empty() {
            let is_cache = |path: &PathBuf| {
                let folder = path.parent().filter(|folder| *folder != project.directory);
                let is_place = is_named(path, &guarded_lines)
                    || folder.is_some_and(|it| is_named(it, &guarded_lines)) && !is_code(path);
                is_place && is_warm(path) && !is_build_directory(path)
            };
            caches.in_project = untracked(&project.directory, &[]).filter(is_cache).collect();
        }
        caches
    }

    pub fn is_empty(&self) -> bool {
        self.in_home.is_empty() && self.variables.is_empty() && self.in_project.is_empty()
    }

    /// Their names, for a message.
    pub fn describe(&self, project: &Project) -> String {
        let in_home = self.in_home.iter().map(|path| path.display().to_string());
        let in_project = self.in_project.iter().map(|path| project.shown(path).to_string());
        let variables = self.variables.iter().map(|name| format!("${name}"));
        Vec::from_iter(in_home.chain(variables).chain(in_project)).join(", ")
    }

    /// Makes a home directory at `path` that has all of the user's but the caches, and gives the
    /// environment in which a program takes it for the user's.
    pub fn home_without_them(&self, path: &Path) -> Result<Environment> {
        fs::create_dir(path).at("create", path)?;
        let entries = env::home_dir().and_then(|it| files::children(&it).or_log("list the home"));
        // Without its variable, a cache moves to a default place in the home, which may be warm too.
        let is_default = |entry: &Path| {
            let name = name_of(entry).trim_start_matches('.').to_uppercase();
            self.variables.iter().any(|variable| variable.split('_').any(|word| word == name))
        };
        for entry in entries.into_iter().flatten() {
            if !self.in_home.contains(&entry) && !is_default(&entry) {
                let link = path.join(entry.file_name().unwrap_or_default());
                let linked = files::symlink(&entry, &link).at("create", &link);
                // Programs on Windows have their settings elsewhere, and links take a special right.
                linked.or_else(|error| if HAS_MODES { Err(error) } else { Ok(()) })?;
            }
        }
        let unset = self.variables.iter().map(|name| (OsString::from(name), None));
        Ok(unset.chain([("HOME".into(), Some(path.into()))]).collect())
    }

    /// The project's directory, or if that holds caches, a copy at `path` without them.
    pub fn project_without_them(&self, project: &Project, path: &Path) -> Result<PathBuf> {
        if self.in_project.is_empty() {
            return Ok(project.directory.clone());
        }
        let ignored = untracked(&project.directory, &["--ignored", "--exclude-standard"]);
        let mut left_out: BTreeSet<_> = ignored.chain(self.in_project.iter().cloned()).collect();
        left_out.remove(&project.directory.join("CMakeUserPresets.json"));
        left_out.extend([project.store.root().to_owned(), path.to_owned()]);
        copy(&project.directory, path, &left_out).map(|()| path.to_owned())
    }
}

fn mentions(line: &str, words: &[&str]) -> bool {
    let line = line.to_lowercase().replace(char::is_whitespace, "");
    words.iter().any(|word| line.contains(word))
}

/// The environment variables that CMake code reads.
fn variables_in(code: &str) -> BTreeSet<&str> {
    code.split("ENV{").skip(1).filter_map(|rest| Some(rest.split_once('}')?.0)).collect()
}

fn names_cache(variable: &str) -> bool {
    let is_cache = variable.contains("CACHE") || variable.contains("DOWNLOAD");
    variable == "HUNTER_ROOT" || is_cache && !OTHER_CACHES.iter().any(|it| variable.contains(it))
}

fn name_of(path: &Path) -> String {
    path.file_name().unwrap_or_default().to_string_lossy().into_owned()
}

/// Whether the last part of `path` is a whole part of some path in the code.
fn is_named(path: &Path, code: &str) -> bool {
    let name = name_of(path);
    code.split(|c: char| c.is_whitespace() || "/\"()".contains(c)).any(|part| part == name)
}

/// Whether it is likely to be the user's new work.
fn is_code(path: &Path) -> bool {
    let extension = path.extension().unwrap_or_default();
    ["c", "cc", "cpp", "cxx", "h", "hpp", "txt", "in", "md"].iter().any(|code| extension == *code)
}

fn is_build_directory(path: &Path) -> bool {
    path.join("CMakeCache.txt").exists()
}

/// What a clone would not have. Outside a repository that is nothing.
fn untracked(directory: &Path, options: &[&str]) -> impl Iterator<Item = PathBuf> {
    let mut git = Command::new("git");
    git.args(["-c", "core.fsmonitor=false", "ls-files", "-z", "--others", "--directory"]);
    let output = git.args(options).current_dir(directory).output().or_log("run git");
    let listed = output.map(|output| output.stdout).unwrap_or_default();
    let paths = listed.split(|&byte| byte == 0).map(files::path_from_bytes);
    let paths = paths.map(|path| files::normalise(directory, path));
    Vec::from_iter(paths.filter(|path| path != directory)).into_iter()
}

/// The copy has no `.git`, through which a configure could change the user's repository.
fn copy(from: &Path, to: &Path, left_out: &BTreeSet<PathBuf>) -> Result<()> {
    fs::create_dir(to).at("create", to)?;
    for entry in files::children(from)? {
        let target = to.join(entry.file_name().unwrap_or_default());
        if left_out.contains(&entry) || entry.ends_with(".git") || is_build_directory(&entry) {
            continue;
        }
        if entry.is_symlink() {
            fs::read_link(&entry).and_then(|it| files::symlink(it, &target)).at("copy", &entry)?;
        } else if entry.is_dir() {
            copy(&entry, &target, left_out)?;
        } else if entry.is_file() {
            fs::copy(&entry, &target).at("copy", &entry)?;
        }
    }
    Ok(())
}

#[test]
fn a_name_counts_only_as_a_whole_part_of_a_path() {
    let code = "set(root \"$ENV{HOME}/.hunter\")\nif(NOT EXISTS ${dir}/ext/a.zip)";
    for (name, expected) in [(".hunter", true), ("ext", true), ("a.zip", true), ("a", false)] {
        assert_eq!(is_named(Path::new(name), code), expected, "{name}");
    }
    assert_eq!(variables_in(code), ["HOME"].into());
}
