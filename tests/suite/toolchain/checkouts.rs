//! Views of a project that have as little as possible in common with the first.

use crate::support::{LARDER, Project, Tree};

/// A copy at a longer path, with an empty store whose path is longer too.
pub fn second_checkout(app: &Project) -> Project {
    app.copied_to("a-second/and-much-longer/path-to-the-checkout")
        .with_env("LARDER_STORE", app.root().join("another-user/with-a-longer-name/store"))
        .with_env("USER", "another")
        .with_env("TZ", "Pacific/Auckland")
}

/// The files below `directory`, which hold no path of the test's.
#[track_caller]
pub fn without_paths(app: &Project, directory: &str) -> Tree {
    let root = app.root().display();
    app.sh(format!("grep -rlF {root} {directory} || true")).succeeds().stdout_is("");
    app.tree(directory)
}

/// As on a machine that has no program but larder.
pub fn with_only_larder(app: &Project) -> Project {
    let directory = app.root().join("only-larder");
    app.sh(format!("mkdir -p {0}; ln -sf {LARDER} {0}/larder", directory.display())).succeeds();
    app.with_env("PATH", directory).without_env("CMAKE_GENERATOR")
}
