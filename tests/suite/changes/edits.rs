//! `status`, `diff` and `patch`.

use serde_json::json;

use crate::support::{Forge, Project, Tree};

const COPY: &str = "build/_deps/dep-src";

fn files() -> Tree {
    Tree::new()
        .file("value.txt", "one\ntwo\nthree\n")
        .file("old.txt", "no last newline")
        .file("dos.txt", "a\r\nb\r\n")
        .file("run.sh", "true\n")
        .file("picture.bin", [0, 1, 2])
        .link("link", "value.txt")
}

#[test]
fn status_lists_each_kind_of_difference_and_changes_nothing() {
    let forge = Forge::start();
    let dep = forge.repo("dep").files(&files()).tag("v1").file("value.txt", "2").tag("v2");
    let app = Project::new().fetches("dep", dep.at("v1")).fetches("own", dep.at("v1"));
    app.larder("status").fails().says("larder has not configured build");
    app.larder("configure").succeeds();
    app.larder("status --check").succeeds().stderr_is("Nothing differs from the lock");

    app.file(format!("{COPY}/value.txt"), "mine").edit("CMakeLists.txt", "v1", "v2");
    app.file("../own/a", "").file("../far/a", "");
    app.fetches("far", format!("URL {}", app.root().join("far").display()));
    app.larder(format!(
        "configure -DFETCHCONTENT_SOURCE_DIR_OWN={}",
        app.root().join("own").display()
    ))
    .succeeds();
    app.file(format!("{COPY}/new.txt"), "").remove(format!("{COPY}/old.txt"));
    let before = app.tree("");

    app.larder("status --check").exits(1).stdout_is(
        "
edited    dep
            added    build/_deps/dep-src/new.txt
            removed  build/_deps/dep-src/old.txt
saved     dep: build/_deps/dep-src.saved-1
checkout  own: [ROOT]/own
unpinned  `far` [..]
            declared at CMakeLists.txt:[..]",
    );
    let report = app.larder("status --json").succeeds().json();
    assert_eq!(
        report["differences"][1],
        json!({"kind": "saved", "name": "dep", "path": "build/_deps/dep-src.saved-1"})
    );
    app.tree("").assert_same(&before);

    dep.file("value.txt", "3").tag("v2");
    app.larder("update dep").succeeds();
    app.larder("status").succeeds().says("outdated dep: build/_deps/dep-src is not what the lock");
    app.larder("patch dep").fails().says("is not of the version that larder.lock has now");
    app.larder("sbom -B build").succeeds().says("build differs from that");
    app.settings("[package.dep]\nref = 'v1'");
    app.larder("status").says("the override of `dep` is not in larder.lock");
}

#[test]
fn every_kind_of_edit_becomes_a_patch_that_larder_and_git_apply() {
    let forge = Forge::start();
    let dep = forge.repo("dep").files(&files()).tag("v1");
    let app = Project::new().fetches("dep", dep.at("v1")).settings("# Ours\r\n");
    app.larder("configure").succeeds();
    app.larder("diff dep").succeeds().stdout_is("");
    app.larder("patch dep").fails().says("has no edits to save");
    app.larder("diff dip").fails().says("did you mean `dep`?");

    let copy = app.at(COPY);
    copy.edit("value.txt", "two", "2");
    app.larder("diff dep").succeeds().stdout_is(
        "
diff --git a/value.txt b/value.txt
--- a/value.txt
+++ b/value.txt
@@ -1,3 +1,3 @@
 one
-two
+2
 three",
    );
    copy.edit("dos.txt", "b", "c").file("picture.bin", [0, 9]).file("new dir/é.txt", "x");
    copy.file("empty", "").sh("rm old.txt; chmod +x run.sh; ln -sfn dos.txt link").succeeds();
    let edited = copy.tree("");
    app.larder("patch dep -m 'Fix: the value!'").succeeds();

    let patch = "patches/dep/0001-fix-the-value.patch";
    let settings = format!("# Ours\r\n\r\n[package.dep]\r\npatches = [\"{patch}\"]\r\n");
    assert_eq!(app.read("larder.toml"), settings);
    app.larder("status --check").succeeds();
    app.larder("-v build --locked").succeeds().never_says("warning").never_says("copying");
    app.larder("lock --locked").succeeds();
    let elsewhere = app.copied_to("elsewhere").with_empty_store();
    elsewhere.larder("configure --locked").succeeds();
    elsewhere.tree(COPY).assert_same(&edited);
    dep.git(&["apply", "--whitespace=nowarn", app.path(patch).to_str().unwrap()]);
    Tree::read(&dep.path).assert_same(&edited);
}

#[test]
fn a_patch_follows_the_declarations_own_and_earlier_ones_in_an_external_project() {
    let forge = Forge::start();
    let archive = forge.archive("dep.tar.gz", &files().under("dep"));
    let app = Project::new()
        .external("dep", format!("{archive} PATCH_COMMAND sed -i s/one/declared/ value.txt"));
    let value = "build/dep-prefix/src/dep/value.txt";
    app.larder("configure").succeeds();
    app.larder("diff dep").fails().says("gets its copy from `larder build`");
    app.larder("build").succeeds();

    app.edit(value, "two", "first").larder("patch dep").succeeds();
    app.edit(value, "first", "second").larder("diff dep").says(" declared\n-first\n+second");
    app.larder("patch dep").succeeds().says("patches/dep/0002-edits.patch");

    for build in ["build", "other"] {
        app.larder(format!("build --locked -B {build}")).succeeds().never_says("warning");
        assert_eq!(app.read(value.replace("build", build)), "declared\nsecond\nthree\n");
        app.larder(format!("status --check -B {build}")).succeeds();
    }
}

#[test]
fn an_edit_to_a_generated_file_is_named_and_stays_an_edit() {
    let forge = Forge::start();
    let lists = "file(WRITE ${CMAKE_CURRENT_SOURCE_DIR}/made.h generated)";
    let archive = forge.archive("dep.tar.gz", &files().file("CMakeLists.txt", lists).under("dep"));
    let app = Project::new().fetches("dep", archive);
    app.larder("configure").succeeds();
    app.at(COPY).file("made.h", "mine").file("value.txt", "mine");

    app.larder("patch dep").succeeds().says("made.h is left out, since `dep` generates it");

    assert!(!app.read("patches/dep/0001-edits.patch").contains("made.h"));
    app.larder("status").says("made.h").never_says("value.txt");
}

#[test]
fn an_edit_to_an_external_project_is_built_once() {
    let forge = Forge::start();
    let archive = forge.archive("dep.tar.gz", &files().under("dep"));
    let app = Project::new().code(format_args!(
        "include(ExternalProject)
         ExternalProject_Add(dep {archive} CONFIGURE_COMMAND \"\" INSTALL_COMMAND \"\"
           BUILD_COMMAND cp <SOURCE_DIR>/value.txt ${{CMAKE_BINARY_DIR}}/built)"
    ));
    app.larder("build").succeeds();

    app.file("build/dep-prefix/src/dep/value.txt", "mine").larder("build").succeeds();

    assert_eq!(app.read("build/built"), "mine");
    app.larder("build").succeeds().says("no work to do").says("edited copy");
}

#[test]
fn a_vendored_build_warns_of_an_override_that_came_later() {
    let forge = Forge::start();
    let app = Project::new().fetches("dep", forge.repo("dep").files(&files()).tag("v1").at("v1"));
    app.sh("larder lock; larder vendor").succeeds();
    app.settings("[package.dep]\nref = 'v2'");
    app.cmake("-C vendor/larder.cmake -B build").succeeds().says("Run `larder vendor`");
}

#[test]
fn status_says_how_to_finish_a_configure_of_any_directory() {
    let forge = Forge::start();
    let app = Project::new().fetches("dep", forge.repo("dep").files(&files()).tag("v1").at("v1"));
    app.code("if(NOT EXISTS ${CMAKE_SOURCE_DIR}/mended)\nmessage(FATAL_ERROR no)\nendif()");
    app.larder("configure -B out").fails();

    app.larder("status -B out").fails().says("run `larder configure -B out`");

    app.file("mended", "").sh("larder configure -B out; larder status -B out").succeeds();
}
