//! `patches = […]`.

use super::samples::{library, patch, two_versions};
use crate::support::{Forge, Project, Repo, Tree, sha256};

#[test]
#[ignore = "tier 2: takes more than a few seconds"]
fn patches_follow_the_declarations_own_and_count_as_no_edit() {
    let forge = Forge::start();
    let repo = two_versions(&forge, "dep");
    let archive = forge.archive("dep.tar.gz", &library("packed", "one", ""));
    let own = "PATCH_COMMAND ${CMAKE_COMMAND} -E copy ${CMAKE_SOURCE_DIR}/own.txt value.txt";
    let file = forge.file("value.txt", "own\n");
    let app = (Project::new().file("own.txt", "own\n"))
        .fetches("dep", format!("{} {own}", repo.at("v1.0")))
        .external("packed", format!("{archive} {own}"))
        .fetches("file", format!("{file} DOWNLOAD_NO_EXTRACT ON"))
        .file("p/1.patch", patch("own", "first"))
        .file("p/2.patch", patch("first", "second"));
    let list = "patches = ['p/1.patch', 'p/2.patch']";
    app.settings(["dep", "packed", "file"].map(|name| format!("package.{name}.{list}\n")).concat());
    for program in ["git", "patch"] {
        app.executable(format!("bin/{program}"), "#!/bin/sh\nexit 1\n");
    }
    let copies = ["_deps/dep-src", "packed-prefix/src/packed", "_deps/file-src"];
    let values = || copies.map(|copy| app.read(format!("build/{copy}/value.txt")));

    app.sh("PATH=$PWD/bin:$PATH larder build").succeeds().never_says("warning");
    assert_eq!(values(), ["second\n"; 3]);
    let locked = &app.lock_entries("patched")[0]["patches"][1];
    assert_eq!(locked["path"].as_str(), Some("p/2.patch"));
    assert_eq!(locked["sha256"].as_str(), Some(&*sha256(app.read("p/2.patch"))));
    app.larder("build --locked").succeeds().says("no work to do").never_says("warning");

    app.file("p/2.patch", patch("first", "third"));
    for refused in [app.larder("build --locked"), app.cmake("--build build")] {
        refused.fails().says("the patches of `dep` are not those in larder.lock");
    }
    app.larder("lock").succeeds().says("Updated the patches of dep");
    app.cmake("--build build").succeeds().never_says("warning");
    assert_eq!(values(), ["third\n"; 3]);

    app.settings("").larder("build").succeeds().never_says("warning");
    assert_eq!(values(), ["own\n"; 3]);
    assert!(app.read("larder.lock").contains("version = 1\n"), "{}", app.read("larder.lock"));
}

#[test]
fn a_patch_that_no_longer_applies_names_the_hunk_and_changes_nothing() {
    let forge = Forge::start();
    let tree = Tree::new().file("value.txt", "one\n").file("list.txt", "a\nb\nc\nd\ne\nf\ng\n");
    let app = Project::new().fetches("dep", forge.archive("dep.tar.gz", &tree));
    let hunks = "@@ -1,2 +1,2 @@\n-a\n+A\n b\n@@ -6,2 +6,2 @@\n f\n-x\n+G\n";
    app.file("1.patch", patch("one", "two"));
    app.file("2.patch", format!("--- a/list.txt\n+++ b/list.txt\n{hunks}"));
    app.settings("package.dep.patches = ['1.patch', '2.patch']");

    (app.larder("configure").fails())
        .says("cannot patch `dep`")
        .says("2.patch does not apply")
        .says("hunk 2 (@@ -6,2 +6,2 @@) does not match list.txt");
    app.tree("build/_deps/dep-src").assert_same(&tree);
    assert!(!app.exists("larder.lock"));

    app.edit("2.patch", "-x", "-g").larder("configure").succeeds().never_says("warning");
    assert_eq!(app.read("build/_deps/dep-src/list.txt"), "A\nb\nc\nd\ne\nf\nG\n");

    app.file("2.patch", patch("one", "two"));
    app.larder("configure").fails().says("seems to have this change already");
    app.remove("2.patch").larder("configure").fails().says("there is no patch 2.patch");
}

/// A repository whose tags `old` and `new` differ in every way that git can write down.
pub fn every_kind_of_change(forge: &Forge) -> Repo {
    let long: String = (0..40).map(|number| format!("line {number}; [\"${{x}}\\\r\n")).collect();
    let noise: Vec<u8> = (0..4000u32).map(|number| (number * number % 251) as u8).collect();
    let old = Tree::new()
        .file("crlf.txt", &long)
        .file("moved/from.txt", "the same words\nin another place\n")
        .file("gone/only.txt", "bye\n")
        .file("script", "#!/bin/sh\n")
        .executable("was-program", "old\n")
        .file("becomes-file/inside", "inside\n")
        .file("becomes-link", "file\n")
        .file("no newline é", b"caf\xe9")
        .file("data.bin", &noise)
        .link("link", "script");
    let new = Tree::new()
        .file("crlf.txt", long.replace("line 3;", "three").replace("line 30;", "a\nb"))
        .file("to.txt", "the same words\nin another place\n")
        .executable("script", "#!/bin/sh\n")
        .file("was-program", "new\n")
        .executable("new/dir/tool", "#!/bin/sh\nexit 0\n")
        .file("becomes-file", "a file now\n")
        .link("becomes-link", "to.txt")
        .file("empty", "")
        .file("no newline é", b"th\xe9")
        .file("data.bin", [&noise[..], b"\0more"].concat())
        .file("new.bin", b"\0\x01\x02")
        .link("link", "to.txt");
    let repo = forge.repo("dep").files(&old).tag("old");
    repo.git(&["rm", "-rq", "."]);
    repo.files(&new).tag("new")
}

/// Writes the patch from `old` to `new`, as `git format-patch` mails it, and names it for `names`.
pub fn save_patch(app: &Project, repo: &Repo, names: &[&str]) {
    let output = format!("--output={}", app.path("all.patch").display());
    repo.git(&["format-patch", "-1", "-M", "--binary", &output, "HEAD"]);
    let tables = names.iter().map(|name| format!("package.{name}.patches = ['all.patch']\n"));
    app.settings(String::from_iter(tables));
}

#[test]
fn every_kind_of_change_that_git_writes_is_applied() {
    let forge = Forge::start();
    let repo = every_kind_of_change(&forge);
    let app = Project::new().fetches("dep", repo.at("old"));
    save_patch(&app, &repo, &["dep"]);

    app.larder("configure").succeeds();

    app.tree("build/_deps/dep-src").assert_same(&Tree::read(&repo.path));
    app.larder("configure").succeeds().never_says("warning");
}

#[test]
fn a_source_that_is_left_to_cmake_cannot_be_patched() {
    let app = Project::new().file("1.patch", patch("one", "two"));
    library("dep", "one", "").write(&app.root().join("dep"));
    app.fetches("dep", format!("URL {}/dep", app.root().display()));

    app.settings("package.dep.patches = ['1.patch']");

    app.larder("configure").fails().says("larder cannot change `dep`, which comes from");
}

#[test]
fn a_patch_fits_a_file_with_the_other_line_ends_also_without_larder() {
    let forge = Forge::start();
    let tree =
        Tree::new().file("dos", "a\r\nb\r\n").file("unix", "a\nb\n").file("both", "a\r\nb\n");
    let app = Project::new().fetches("dep", forge.archive("dep.tar.gz", &tree));
    let change = |file: &str, end: &str| {
        format!("--- a/{file}\n+++ b/{file}\n@@ -1,2 +1,3 @@\n a{end}-b{end}+c{end}+d{end}")
    };
    app.file("1.patch", change("dos", "\n") + &change("unix", "\r\n"));
    app.settings("package.dep.patches = ['1.patch']");

    app.sh("larder configure; larder vendor; cmake -C vendor/larder.cmake -B plain").succeeds();

    for build in ["build", "plain"] {
        assert_eq!(app.read(format!("{build}/_deps/dep-src/dos")), "a\r\nc\r\nd\r\n");
        assert_eq!(app.read(format!("{build}/_deps/dep-src/unix")), "a\nc\nd\n");
    }
    app.file("1.patch", change("both", "\n"));
    app.larder("configure").fails().says("does not match both");
}
