//! What only a configure knows: which declaration won, and where each is.

use super::locks::rows;
use crate::support::{Forge, Project, Tree};

/// The project declares `dep` at `ours`, and then `lib` declares it at `theirs`.
fn contested(forge: &Forge, ours: &str, theirs: &str) -> Project {
    let dep = forge.repo("acme/dep").commit().tag("v1.9").commit().tag("release-1.10");
    let code = Project::fetch_code("dep", dep.at(theirs));
    let lib = forge.repo("acme/lib").file("CMakeLists.txt", code).tag("v1.0");
    Project::new().fetches("dep", dep.at(ours)).fetches("lib", lib.at("v1.0"))
}

#[test]
fn a_loser_that_wanted_a_newer_version_is_named() {
    let forge = Forge::start();
    let app = contested(&forge, "v1.9", "release-1.10");
    let configure = app.larder("configure").succeeds().says(
        "warning: `dep` is older than a later declaration asks for
           1.9 is used: CMakeLists.txt:5, by the project
           1.10 is wanted: build/_deps/lib-src/CMakeLists.txt:2, by lib",
    );
    assert_eq!(configure.stderr.matches("is older than").count(), 1);

    app.larder("why dep").succeeds().stdout_is(
        "
dep 1.9 from http://127.0.0.1:[PORT]/acme/dep.git at v1.9
  . → dep
  . → lib → dep

Declarations, in the order that CMake saw them:
  won   CMakeLists.txt:5: the project asks for [..]/acme/dep.git at v1.9
  lost  build/_deps/lib-src/CMakeLists.txt:2: lib asks for [..]/acme/dep.git at release-1.10",
    );
    let why = app.larder("why dep -B build --json").succeeds().json();
    assert_eq!(
        rows(&why, "declarations", &["by", "line", "won", "version"]),
        ". 5 true 1.9\nlib 2 false 1.10\n"
    );
    app.larder("outdated").succeeds().says("dep v1.9 → release-1.10 edit CMakeLists.txt:5");

    let lock = app.read("larder.lock");
    app.edit("CMakeLists.txt", "project(app NONE)", "project(app NONE)\n\n")
        .larder("configure")
        .succeeds();
    app.larder("why dep").succeeds().says("won CMakeLists.txt:7:");
    assert_eq!(app.read("larder.lock"), lock);
}

#[test]
fn a_loser_that_wanted_an_older_version_is_no_news() {
    let forge = Forge::start();
    contested(&forge, "release-1.10", "v1.9").larder("configure").succeeds().never_says("warning");
}

#[test]
fn one_repository_under_two_names_is_named() {
    let forge = Forge::start();
    let files = Tree::new().file("a.h", "");
    let repo = forge.repo("acme/json").files(&files).tag("v1.0");
    let app = Project::new()
        .fetches("json", repo.at("v1.0"))
        .fetches("acme_json", forge.archive("acme/json/archive/v1.0.zip", &files))
        .fetches("data", forge.archive("acme/json/releases/download/v1.0/data.zip", &files));
    app.larder("configure").succeeds().says(&format!(
        "warning: {}/acme/json is fetched under 2 names
           `acme_json`: CMakeLists.txt:9, by the project
           `json`: CMakeLists.txt:5, by the project",
        forge.host()
    ));
}

#[test]
fn branches_that_moved_are_outdated() {
    let forge = Forge::start();
    let repo = forge.repo("acme/dep").file("a.h", "old").commit();
    let snapshot =
        |text| forge.archive("acme/dep/archive/master.zip", &Tree::new().file("a.h", text));
    let app = Project::new()
        .fetches("branch", repo.at("master"))
        .fetches("remote", repo.at("origin/master"))
        .fetches("snapshot", snapshot("old"));
    app.larder("lock").succeeds();
    app.larder("outdated --check")
        .succeeds()
        .stdout_is("3 sources: 0 outdated, 0 unchecked, 3 up to date");

    repo.file("a.h", "new").commit();
    snapshot("new");
    app.larder("outdated").succeeds().stdout_is(
        "
branch    master at [HEX] → [HEX]  run `larder update branch`
remote    master at [HEX] → [HEX]  run `larder update remote`
snapshot  master → other files [..] run `larder update snapshot`

3 sources: 3 outdated, 0 unchecked, 0 up to date",
    );
}
