//! A project with one source of each kind that a route must carry.

use serde_json::json;

use crate::support::{Download, Forge, Project, Response, Tree, sha256};

const LARGE: &str = "kept in LFS";

pub struct Sample {
    pub forge: Forge,
    pub project: Project,
}

/// An archive of one file, `value.txt`, that holds its name.
pub fn archive(forge: &Forge, name: &str) -> Download {
    forge.archive(&format!("{name}.tar.gz"), &Tree::new().file("value.txt", name).under(name))
}

/// A project with a lock that names an archive of each name, and an empty store.
pub fn locked_archives(forge: &Forge, names: &[&str]) -> Project {
    let project = Project::new();
    for name in names {
        project.fetches(name, archive(forge, name).hashed());
    }
    project.larder("lock").succeeds();
    forge.clear_log();
    project.with_empty_store()
}

impl Sample {
    /// With no lock.
    pub fn new() -> Self {
        let forge = Forge::start();
        let (oid, size) = (sha256(LARGE), LARGE.len());
        serve_lfs(&forge);
        let inner = forge.repo("inner").file("value.txt", "inner").commit();
        let repo = (forge.repo("repo").submodule("inner", &inner))
            .file(".gitattributes", "*.bin filter=lfs -text\n")
            .file(
                "large.bin",
                format!(
                    "version https://git-lfs.github.com/spec/v1\noid sha256:{oid}\nsize {size}\n"
                ),
            )
            .file("CMakeLists.txt", Project::fetch_code("unhashed", archive(&forge, "unhashed")))
            .tag("v1");
        let model = forge.file("model.bin", "weights").url;
        let project = Project::new()
            .fetches("repo", repo.at("v1"))
            .external("hashed", archive(&forge, "hashed").hashed())
            .code(format_args!("file(DOWNLOAD {model} ${{CMAKE_BINARY_DIR}}/model.bin)"));
        Self { forge, project }
    }

    pub fn locked() -> Self {
        let sample = Self::new();
        sample.project.larder("lock").succeeds();
        sample
    }

    /// Builds a view of the project afresh, from an empty store, and checks every source.
    #[track_caller]
    pub fn assert_builds(project: &Project, flag: &str) {
        if project.exists("build") {
            project.remove("build");
        }
        project
            .with_empty_store()
            .larder(format!("build {flag}"))
            .succeeds()
            .never_says("warning:");
        for (path, content) in [
            ("_deps/repo-src/inner/value.txt", "inner"),
            ("_deps/repo-src/large.bin", LARGE),
            ("_deps/unhashed-src/value.txt", "unhashed"),
            ("hashed-prefix/src/hashed/value.txt", "hashed"),
            ("model.bin", "weights"),
        ] {
            assert_eq!(project.read(format!("build/{path}")), content);
        }
        project.sh("git -C build/_deps/repo-src describe --tags").succeeds().stdout_is("v1");
    }
}

/// The settings for a provider that has an address.
pub fn provider(kind: &str, url: impl std::fmt::Display) -> String {
    format!("[[provider]]\nkind = \"{kind}\"\nurl = \"{url}\"\n")
}

pub fn rewrite(from: &str, to: &str) -> String {
    format!("[[provider]]\nkind = \"rewrite\"\nfrom = \"{from}\"\nto = \"{to}\"\n")
}

/// A second forge with all that `forge` has, below `prefix`.
pub fn copy_of(forge: &Forge, prefix: &str) -> Forge {
    let copy = Forge::start();
    std::os::unix::fs::symlink(forge.root(), copy.root().join(prefix)).unwrap();
    copy
}

/// Serves the sample's LFS file from `forge`.
pub fn serve_lfs(forge: &Forge) {
    let href = forge.file("lfs/large", LARGE).url;
    let object =
        json!({"oid": sha256(LARGE), "size": LARGE.len(), "actions": {"download": {"href": href}}});
    let batch = json!({"objects": [object]}).to_string();
    forge.handle(move |request| {
        request.path.ends_with("/objects/batch").then(|| Response::ok(batch.clone()))
    });
}
