//! A locked project with a source of each common kind, and the files that a build must get.

use crate::support::{Download, Forge, Project, Run, Tree};

pub struct Pantry {
    pub forge: Forge,
    /// Its store is empty.
    pub app: Project,
    pub tarball: Download,
    commit: String,
    expected: [(&'static str, Tree); 3],
}

/// Bytes that do not compress.
pub fn noise(seed: u64, size: usize) -> Vec<u8> {
    let mut bytes = vec![0; size];
    fastrand::Rng::with_seed(seed).fill(&mut bytes);
    bytes
}

fn sources(seed: u64) -> Tree {
    let start = Tree::new().file("value.txt", "plain\n").executable("run", "").link("link", "run");
    (0..24).fold(start, |tree, n| tree.file(&format!("{}/{n}", n % 4), noise(seed + n, 4000)))
}

impl Pantry {
    pub fn new() -> Self {
        let forge = Forge::start();
        let tarball = forge.archive("tarball.tar.gz", &sources(100).under("top"));
        let zip = forge.archive("zip.zip", &sources(200).under("top"));
        let inner = forge.repo("inner").file("inner.txt", "inner").commit();
        let repo = forge.repo("repo").files(&sources(300)).submodule("inner", &inner).tag("v1");
        // Run twice, or not at all, this patch gives another file.
        let patch = "PATCH_COMMAND sh ${CMAKE_SOURCE_DIR}/patch.sh";
        let app = (Project::new().file("patch.sh", "echo patched >>value.txt\n"))
            .fetches("tarball", format!("{} {patch}", tarball.hashed()))
            .fetches("zip", zip)
            .fetches("repo", repo.at("v1"));
        app.with_empty_store().larder("lock").succeeds();
        forge.clear_log();
        let expected = [
            ("tarball", sources(100).file("value.txt", "plain\npatched\n")),
            ("zip", sources(200)),
            ("repo", Tree::read(&repo.path).file("inner/inner.txt", "inner")),
        ];
        Self { forge, app, tarball, commit: repo.id("v1"), expected }
    }

    /// Checks every file of every copy in a build directory, and the git copy's `.git`.
    #[track_caller]
    pub fn assert_built(&self, build: &str) {
        for (name, tree) in &self.expected {
            self.app.tree(format!("{build}/_deps/{name}-src")).assert_same(tree);
        }
        let copy = self.app.at(format!("{build}/_deps/repo-src"));
        let mut git = copy.command("git");
        git.args(["describe", "--dirty", "--always", "--abbrev=40", "--exclude=*"]);
        git.run().succeeds().says(&self.commit).never_says("dirty");
    }
}
