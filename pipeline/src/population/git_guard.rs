//! Keeps git, when it runs inside a dependency, from climbing out into the user's repository.
//!
//! git stops its search for a repository below each directory in `GIT_CEILING_DIRECTORIES`, so the
//! guard is the parent of the dependency's directory. That also hides the user's repository from
//! the directory's siblings, so how widely it applies depends on what the siblings may be.
//! `git_guard.cmake` applies it in a configure, and `step.sh` in a build.

use std::path::{Path, PathBuf};

use larder_os::process::HAS_POSIX_SHELL;
use serde::{Deserialize, Serialize};

use crate::cmake::text;
use crate::copies::Shared;
use crate::process::shell;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
enum Reach {
    /// The siblings are other dependencies, as in `_deps`.
    Always,
    /// Everywhere except in the siblings, which may be the project's own, as in `third_party`.
    Usually,
    /// Only in the dependency's own code, since the project or its build directory is a sibling.
    Inside,
}

/// When a dependency's own code runs.
#[derive(Clone, Copy)]
pub(super) enum Runs<'a> {
    /// Its CMake code is part of this configure.
    InConfigure,
    /// It is the ExternalProject `name`, whose steps leave their stamps in the directory `stamps`.
    InSteps { name: &'a str, stamps: Option<&'a Path> },
}

/// A line of `git_guard.jsonl`, which stands for one of `git_guard.sh` where there is no shell for that.
#[derive(Serialize, Deserialize)]
pub(crate) struct StepGuard {
    reach: Reach,
    pub ceiling: PathBuf,
    directories: [PathBuf; 2],
}

impl StepGuard {
    /// Whether a command that runs in `place` is the dependency's own.
    pub fn holds(&self, place: &Path) -> bool {
        self.directories.iter().any(|directory| place.starts_with(directory))
    }

    pub fn applies_in(&self, place: &Path) -> bool {
        let is_beside = place.starts_with(&self.ceiling) && place != self.ceiling;
        self.holds(place)
            || self.reach == Reach::Always
            || self.reach == Reach::Usually && !is_beside
    }
}

/// The directories around a dependency.
pub(super) struct Surroundings<'a> {
    pub project: &'a Path,
    pub build: &'a Path,
    /// The binary directory of the code that declares it.
    pub base: &'a Path,
    /// If its source is a link. git climbs from the real directory, in the store.
    pub shared: Option<&'a Shared>,
}

impl Surroundings<'_> {
    fn is_shelf(&self, ceiling: &Path) -> bool {
        self.shared.is_some_and(|shared| shared.shelf == ceiling)
    }

    fn reach(&self, ceiling: &Path) -> Reach {
        if self.is_shelf(ceiling) {
            Reach::Always
        } else if self.project.starts_with(ceiling) || self.build.starts_with(ceiling) {
            Reach::Inside
        } else if ceiling.starts_with(self.build) && self.build != self.project {
            if ceiling == self.base { Reach::Usually } else { Reach::Always }
        } else if ceiling.starts_with(self.project) {
            Reach::Usually
        } else {
            Reach::Always
        }
    }

    /// The code that guards a dependency's `directories`, of which the first is its source.
    pub fn guard_code(&self, directories: &[PathBuf], runs: Runs<'_>) -> String {
        let (Some(source), Some(binary)) = (directories.first(), directories.last()) else {
            return String::new();
        };
        let mut ceilings: Vec<&Path> = directories.iter().filter_map(|it| it.parent()).collect();
        // A binary directory inside the copy must still find the copy's own repository.
        ceilings.retain(|ceiling| !ceiling.starts_with(source));
        ceilings.dedup();
        ceilings.extend(self.shared.map(|shared| shared.shelf.as_path()));
        let mut code = String::new();
        for ceiling in ceilings {
            // The source has two paths, so each gets a guard.
            let other = self.shared.filter(|_| !self.is_shelf(ceiling));
            let source = other.map_or(source, |shared| &shared.source);
            let reach = format!("{:?}", self.reach(ceiling)).to_lowercase();
            let mut paths = [ceiling, source, binary].map(shell::quote_path).join(" ");
            if let Runs::InSteps { name, stamps: Some(stamps) } = runs {
                let stamps = stamps.file_name().unwrap_or_default().to_string_lossy();
                paths += &format!(" {} {}", shell::quote(&stamps), shell::quote(name));
            }
            let line = if HAS_POSIX_SHELL {
                format!("_larder_guard {reach} {paths}\n")
            } else {
                let guard = StepGuard {
                    reach: self.reach(ceiling),
                    ceiling: ceiling.to_owned(),
                    directories: [source.clone(), binary.clone()],
                };
                serde_json::to_string(&guard).unwrap_or_default() + "\n"
            };
            let line = text::quote(line);
            code += &format!("  _larder_guard_steps({line})\n");
            if matches!(runs, Runs::InConfigure) {
                let [ceiling, source] = [ceiling, source].map(text::quote_path);
                code += &format!("  _larder_guard_git({reach} {ceiling} {source})\n");
            }
        }
        // After an upgrade, one more configure may run with the hook of the earlier larder.
        format!("if(COMMAND _larder_guard_git)\n{code}endif()\n")
    }
}

#[test]
fn a_ceiling_reaches_as_far_as_it_hides_nothing_of_the_projects() {
    let [project, build, base] = ["/a/app", "/a/app/build", "/a/app/build/src"].map(Path::new);
    for (ceiling, expected) in [
        ("/a/app/build/_deps", Reach::Always),
        ("/a/app/build/src/dep-prefix/src", Reach::Always),
        ("/a/cache", Reach::Always),
        ("/a/app/build/src", Reach::Usually),
        ("/a/app/third_party", Reach::Usually),
        ("/a/app/build", Reach::Inside),
        ("/a/app", Reach::Inside),
        ("/a", Reach::Inside),
    ] {
        assert_eq!(
            Surroundings { project, build, base, shared: None }.reach(Path::new(ceiling)),
            expected,
            "{ceiling}"
        );
    }
}

#[test]
fn a_step_is_guarded_as_far_as_its_ceiling_reaches() {
    let places = ["/a/third/dep/src", "/a/out", "/a/third/own", "/a/build"].map(Path::new);
    for (reach, expected) in [
        (Reach::Always, [true, true, true, true]),
        (Reach::Usually, [true, true, false, true]),
        (Reach::Inside, [true, true, false, false]),
    ] {
        let directories = ["/a/third/dep".into(), "/a/out".into()];
        let guard = StepGuard { reach, ceiling: "/a/third".into(), directories };
        assert_eq!(places.map(|place| guard.applies_in(place)), expected, "{reach:?}");
    }
}
