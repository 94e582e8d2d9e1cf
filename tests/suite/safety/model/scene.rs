//! The project of a walk, and the three versions of its one dependency, `dep`.

use std::collections::{BTreeMap, BTreeSet};
use std::fs;
use std::path::PathBuf;

use crate::support::{Download, Forge, Node, Project, Repo, Tree};

/// In this file of its directory, each build lists every line of the sources that it was given.
pub const USED: &str = "used.txt";

/// The dependency's own code. Where it has no repository, its `git reset` would find the user's.
const OWN_STEP: &str = r#"cd "$(dirname "$0")"
test -e .git || git reset -q --hard 2>/dev/null
test "$2" = true || exit 0
echo "$1" > "generated-by-$1.txt"
test ! -e generated.in || mv generated.in generated.out
"#;

const OWN_CMAKE: &str = "\
execute_process(COMMAND sh ${CMAKE_CURRENT_SOURCE_DIR}/step.sh configure ${WRITES}
  WORKING_DIRECTORY ${CMAKE_CURRENT_SOURCE_DIR})
add_custom_target(dep ALL sh ${CMAKE_CURRENT_SOURCE_DIR}/step.sh build ${WRITES})
";

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Source {
    Git,
    Archive,
    CloningCommand,
}

#[derive(Clone, Copy, Debug)]
pub struct Shape {
    pub source: Source,
    /// ExternalProject, and otherwise FetchContent.
    pub is_external: bool,
    /// Whether both build directories use `third_party/dep`.
    pub is_shared: bool,
    pub writes_into_sources: bool,
    /// Whether the settings say `copy = "shared"`.
    pub is_linked: bool,
}

impl Shape {
    /// Any twelve seeds in a row give each combination of the first three fields.
    pub fn of(seed: u64) -> Self {
        Self {
            source: [Source::Git, Source::Archive, Source::CloningCommand][(seed % 3) as usize],
            is_external: seed / 3 % 2 == 1,
            is_shared: seed / 6 % 2 == 1,
            writes_into_sources: (seed + seed / 24) % 2 == 1,
            is_linked: seed / 12 % 2 == 1,
        }
    }
}

pub struct Upstream {
    repo: Repo,
    archives: BTreeMap<u8, Download>,
    _forge: Forge,
}

impl Upstream {
    pub fn start() -> Self {
        let forge = Forge::start();
        let repo = forge.repo("dep");
        let mut archives = BTreeMap::new();
        for version in 1..=3 {
            if version > 1 {
                repo.remove(&format!("only-in-{}.txt", version - 1));
            }
            let tree = sources(version);
            repo.files(&tree).tag(&format!("v{version}"));
            archives
                .insert(version, forge.archive(&format!("{version}.tar.gz"), &tree.under("dep")));
        }
        Self { repo, archives, _forge: forge }
    }
}

fn sources(version: u8) -> Tree {
    Tree::new()
        .file("CMakeLists.txt", OWN_CMAKE)
        .file("step.sh", OWN_STEP)
        .file(".gitignore", "*.log\n")
        .file("generated.in", "template\n")
        .file("value.txt", format!("version {version}\n"))
        .file("src/deep/inner.txt", "the same in each version\n")
        .file(&format!("only-in-{version}.txt"), "here\n")
}

pub struct Scene<'a> {
    pub app: Project,
    pub shape: Shape,
    upstream: &'a Upstream,
    version: u8,
    is_patched: bool,
    /// The lock as it was when the user last left each version.
    locks: BTreeMap<u8, String>,
}

impl<'a> Scene<'a> {
    pub fn new(upstream: &'a Upstream, shape: Shape) -> Self {
        let app = Project::new()
            .git_config("[maintenance]\nauto = false")
            .file(".gitignore", "debug\nrelease\nthird_party\n")
            .file("notes.txt", "committed\n")
            .file("patch.sh", "echo patched >> value.txt\n")
            .file("use.sh", "cd \"$1\" && grep -r --exclude-dir=.git '' > \"$2\"\n");
        if shape.is_linked {
            app.settings("[build]\ncopy = \"shared\"\n");
        }
        let scene =
            Self { app, shape, upstream, version: 1, is_patched: false, locks: BTreeMap::new() };
        scene.declare();
        scene.app.sh("git init -q --template=; git add -A; git commit -qm Start").succeeds();
        scene
    }

    pub fn retag(&mut self, version: u8, restores_lock: bool) {
        if let Ok(lock) = fs::read_to_string(self.app.path("larder.lock")) {
            self.locks.insert(self.version, lock);
        }
        self.version = version;
        self.declare();
        if let Some(lock) = self.locks.get(&version).filter(|_| restores_lock) {
            self.app.file("larder.lock", lock);
        }
    }

    pub fn toggle_patch(&mut self) {
        self.is_patched = !self.is_patched;
        self.declare();
    }

    /// The copy that a build directory uses, from the top of the project.
    pub fn copy(&self, build: &str) -> PathBuf {
        match self.shape {
            Shape { is_shared: true, .. } => "third_party/dep".into(),
            Shape { is_external: true, .. } => format!("{build}/dep-prefix/src/dep").into(),
            _ => format!("{build}/_deps/dep-src").into(),
        }
    }

    /// Whether the lock has the declared version. A command's entry does not show which one it is.
    pub fn is_locked(&self) -> bool {
        let wanted = match self.shape.source {
            Source::Git => format!("\"v{}\"", self.version),
            Source::Archive => self.upstream.archives[&self.version].sha256.clone(),
            Source::CloningCommand => "\"dep\"".into(),
        };
        fs::read_to_string(self.app.path("larder.lock")).is_ok_and(|lock| lock.contains(&wanted))
    }

    /// The lines that the last build had too many or too few of, against the declared version and
    /// patch. The files that the dependency itself writes do not count.
    pub fn wrong_lines(&self, build: &str) -> Vec<String> {
        let mut lines = Vec::new();
        for (path, node) in sources(self.version).nodes {
            if let Node::File { content, .. } = node {
                let text = String::from_utf8(content).unwrap();
                lines.extend(text.lines().map(|line| format!("{path}:{line}")));
            }
        }
        if self.is_patched {
            lines.push("value.txt:patched".into());
        }
        let used = self.app.read(format!("{build}/{USED}"));
        let used: Vec<String> = used.lines().map(str::to_owned).collect();
        let count = |lines: &[String], line| lines.iter().filter(|other| **other == line).count();
        let all: BTreeSet<String> = lines.iter().chain(&used).cloned().collect();
        let wrong = all.into_iter().filter(|line| {
            !line.starts_with("generated")
                && count(&lines, line.clone()) != count(&used, line.clone())
        });
        wrong.collect()
    }

    fn declare(&self) {
        let Self { upstream, version, shape, .. } = self;
        let mut options = match shape.source {
            Source::Git => upstream.repo.at(&format!("v{version}")),
            Source::Archive => upstream.archives[version].to_string(),
            Source::CloningCommand => {
                format!(
                    "DOWNLOAD_COMMAND git clone -q -b v{version} {} <SOURCE_DIR>",
                    upstream.repo.url
                )
            }
        };
        if shape.is_shared {
            options += " SOURCE_DIR ${CMAKE_SOURCE_DIR}/third_party/dep";
        }
        if self.is_patched {
            options += " PATCH_COMMAND sh ${CMAKE_SOURCE_DIR}/patch.sh";
        }
        let declaration = if shape.is_external {
            format!(
                "include(ExternalProject)\nExternalProject_Add(dep {options}\n  \
                 CONFIGURE_COMMAND sh <SOURCE_DIR>/step.sh configure ${{WRITES}}\n  \
                 BUILD_COMMAND sh <SOURCE_DIR>/step.sh build ${{WRITES}} INSTALL_COMMAND \"\")\n\
                 ExternalProject_Get_Property(dep SOURCE_DIR)\nset(dep_SOURCE_DIR ${{SOURCE_DIR}})\n"
            )
        } else {
            Project::fetch_code("dep", options)
        };
        self.app.cmakelists(format_args!(
            "set(WRITES {})\n{declaration}add_custom_target(use ALL\n  \
             sh ${{CMAKE_SOURCE_DIR}}/use.sh ${{dep_SOURCE_DIR}} ${{CMAKE_BINARY_DIR}}/{USED})\n\
             add_dependencies(use dep)",
            shape.writes_into_sources
        ));
    }
}
