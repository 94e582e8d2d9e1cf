//! `larder vendor`, and larder's use of the directory.

use super::sample::{archive, locked_archives};
use crate::support::{Forge, Project, Tree};

/// All that git would drop, convert or refuse.
pub fn awkward_tree() -> Tree {
    Tree::new()
        .file(".gitignore", "*.gen\nbuild/\n")
        .file(".gitignore.vendored", "not a disguise")
        .file(".gitattributes", "* text eol=lf ident\n")
        .file(".gitmodules", "[submodule \"x\"]\npath = x\nurl = ../x\n")
        .file("docs/.gitignore/.gitattributes", "* export-ignore")
        .file("git~1", "short name")
        .file("table.gen", "generated")
        .file("build/rules.mk", "$Id$")
        .file("libold.a", "archive")
        .file("dos.txt", "one\r\ntwo\r\n")
        .file("unix.txt", "one\ntwo\n")
        .file("odd ;[ \"name\" ${x} 100% é.txt", "odd")
        .executable("tools/run;it", "#!/bin/sh\n")
        .link("latest", "tools")
        .link("dangling", "nowhere")
        .directory("empty/inside")
}

/// Commits the project under rules of its own, and clones it as a user on Windows would.
pub fn committed_and_cloned(app: &Project, name: &str) -> Project {
    app.file(".gitignore", "build/\n*.a\n.*\n")
        .file(".gitattributes", "vendor/** text=auto eol=crlf\n");
    app.sh("git init -q; git add -A; git commit -qm Vendor; git tag project-tag").succeeds();
    app.sh(format!("git -c core.autocrlf=true clone -q . '../{name}'")).succeeds();
    app.at(app.root().join(name)).with_empty_store()
}

fn vendored(forge: &Forge, names: &[&str]) -> Project {
    let app = locked_archives(forge, names);
    app.larder("vendor").succeeds();
    app
}

#[test]
fn vendoring_twice_touches_nothing() {
    let forge = Forge::start();
    let app = vendored(&forge, &["dep"]);
    assert_eq!(app.read("vendor/dep/value.txt"), "dep");
    assert!(!app.exists("larder.toml"));
    let listing = || app.sh("find vendor -printf '%p %i %C@\\n' | sort").succeeds().stdout;
    let before = listing();
    forge.stop();

    let again = app.with_empty_store().larder("vendor").succeeds();

    again.stderr_is("Vendored 1 source in vendor/: nothing changed");
    assert_eq!(listing(), before);
}

#[test]
fn the_directory_survives_a_commit_and_a_clone() {
    let forge = Forge::start();
    let app =
        Project::new().fetches("dep", forge.archive("dep.tar.gz", &awkward_tree().under("dep")));
    app.sh("larder lock; larder vendor").succeeds();
    forge.stop();

    let clone = committed_and_cloned(&app, "clone");

    clone.larder("verify").succeeds().says("Verified 1 source of larder.lock in vendor/");
    clone.larder("configure --frozen").succeeds().never_says("warning:");
    clone.tree("build/_deps/dep-src").assert_same(&awkward_tree());
    clone.larder("vendor").succeeds().says("nothing changed");

    // Without links and modes, as some file systems are.
    clone.sh("rm -r vendor; git -c core.symlinks=false checkout -q vendor; chmod -x vendor/dep/tools/*").succeeds();
    clone.with_empty_store().larder("configure --frozen -B other").succeeds();
    clone.tree("other/_deps/dep-src").assert_same(&awkward_tree());
}

#[test]
fn what_the_lock_dropped_goes_and_other_peoples_files_stay() {
    let forge = Forge::start();
    let app = vendored(&forge, &["gone", "noted", "moved"]);
    app.file("vendor/README.md", "ours").file("vendor/noted/NOTES", "ours");
    let next = forge
        .archive("moved-2.tar.gz", &Tree::new().file("value.txt/now", "a directory").under("m"));
    app.cmakelists("").fetches("moved", next).larder("lock").succeeds();

    app.larder("vendor").succeeds().says("vendor/noted/NOTES");

    assert!(!app.exists("vendor/gone") && !app.exists("vendor/noted/value.txt"));
    assert_eq!(app.read("vendor/README.md") + &app.read("vendor/noted/NOTES"), "oursours");
    assert_eq!(app.read("vendor/moved/value.txt/now"), "a directory");
    app.larder("verify").succeeds();
}

#[test]
fn a_file_in_the_way_stops_it_before_any_change() {
    let forge = Forge::start();
    let app = vendored(&forge, &["dep"]).file("vendor/new/mine.txt", "ours");
    app.cmakelists("").fetches("new", archive(&forge, "new")).larder("lock").succeeds();
    let before = app.tree("vendor");

    app.larder("vendor").fails_with(
        "
error: files that larder did not write are in the way in vendor/
  vendor/new/mine.txt

hint: move them elsewhere; nothing was changed",
    );

    app.tree("vendor").assert_same(&before);
}

#[test]
fn nothing_is_written_or_removed_through_a_link() {
    let forge = Forge::start();
    let app = vendored(&forge, &["dep"]);
    app.sh("mv vendor/dep ../outside; ln -s ../../outside vendor/dep").succeeds();
    app.larder("vendor").fails().says("are in the way");

    app.cmakelists("").sh("larder lock; larder vendor").succeeds();

    assert_eq!(app.read("../outside/value.txt"), "dep");
}

#[test]
fn the_projects_own_vendor_is_refused_and_another_directory_is_remembered() {
    let forge = Forge::start();
    let app = locked_archives(&forge, &["dep"]).file("vendor/dep/value.txt", "the project's own");
    app.settings("# Ours.\r\n[policy]\r\nsystem = \"allow\" # For now.\r\n");

    app.larder("vendor").fails().says("vendor is already used for something else");
    app.larder("vendor .").fails().says("is already used for something else");
    app.at("..").larder("vendor app/third_party/larder -S app").succeeds();

    assert_eq!(
        app.read("larder.toml"),
        "vendor = \"third_party/larder\"\r\n# Ours.\r\n[policy]\r\nsystem = \"allow\" # For now.\r\n"
    );
    forge.stop();
    app.larder("vendor").succeeds().says("in third_party/larder/: nothing changed");
    app.with_empty_store().larder("configure --frozen").succeeds();
    assert_eq!(app.read("build/_deps/dep-src/value.txt"), "dep");
    assert_eq!(app.read("vendor/dep/value.txt"), "the project's own");
}

#[test]
fn an_edited_file_is_named_never_built_and_never_lost() {
    let forge = Forge::start();
    let app = vendored(&forge, &["dep"]);
    app.larder("configure").succeeds().never_says("warning:");
    app.file("vendor/dep/value.txt", "edited");

    app.larder("configure").succeeds().says("vendor/dep/value.txt was edited");
    assert_eq!(app.read("build/_deps/dep-src/value.txt"), "dep");
    let cold = app.with_empty_store();
    cold.larder("configure --frozen -B other").fails().says("vendor/dep/value.txt was edited");

    app.larder("vendor").succeeds().says("vendor/dep/value.txt is kept as vendor/.larder/edited/");
    app.sh("cat vendor/.larder/edited/*/dep/value.txt").succeeds().stdout_is("edited");
    cold.larder("verify").succeeds();
}

#[test]
fn verify_names_every_difference() {
    let forge = Forge::start();
    let app = vendored(&forge, &["a", "b", "c", "d", "e"]);
    app.file("vendor/a/value.txt", "edited")
        .file("vendor/a/new.txt", "")
        .remove("vendor/b/value.txt");
    app.sh("chmod +x vendor/c/value.txt; echo >>vendor/larder.cmake").succeeds();
    app.edit("CMakeLists.txt", "(e", "(f").larder("lock").succeeds();
    app.edit("larder.lock", &app.locked("f", "tree"), &"0".repeat(64));
    // An edit whose records were brought up to date.
    let list = crate::support::sha256(app.read("vendor/.larder/lists/d"));
    app.file("vendor/d/value.txt", "hidden");
    app.edit(
        "vendor/.larder/lists/d",
        &crate::support::sha256("d"),
        &crate::support::sha256("hidden"),
    );
    app.edit(
        "vendor/larder-vendor.txt",
        &list,
        &crate::support::sha256(app.read("vendor/.larder/lists/d")),
    );

    app.larder("verify").fails_with(
        "
error: the sources do not match larder.lock
  vendor/a/value.txt was edited
  vendor/a/new.txt was added
  vendor/b/value.txt is missing
  vendor/c/value.txt has another mode
  vendor/d does not have the digest that the lock gives
  vendor/e is not what the lock names
  vendor/larder.cmake was edited
  `f` is not vendored

hint: run `larder vendor`; it sets edited files aside, and leaves added ones for you to remove",
    );
}

#[test]
fn it_resolves_a_merge_of_two_branches_that_each_vendored() {
    let forge = Forge::start();
    let app = vendored(&forge, &["base"]);
    app.sh("git init -q; git add -A; git commit -qm Base; git branch other").succeeds();
    for (name, next) in [("left", "checkout -q other"), ("lest", "merge master || true")] {
        app.fetches(name, archive(&forge, name));
        app.sh(format!("larder lock; larder vendor; git add -A; git commit -qm More; git {next}"))
            .succeeds();
    }
    assert!(app.read("vendor/larder-vendor.txt").contains("<<<<<<<"));

    app.sh("git checkout --ours CMakeLists.txt larder.lock; larder vendor; larder verify")
        .succeeds();

    assert!(app.exists("vendor/lest") && !app.exists("vendor/left"));
}

#[test]
fn a_run_that_stopped_halfway_is_finished_by_the_next() {
    let forge = Forge::start();
    let app = vendored(&forge, &["dep"]);
    let (before, lock) = (app.tree("vendor"), app.read("larder.lock"));
    let big = Tree::new().file("a.txt", "small").file("z.bin", vec![7; 1 << 20]);
    app.cmakelists("").fetches("big", forge.archive("big.tar.gz", &big)).larder("lock").succeeds();

    // The system kills it as it writes the large file.
    assert!(!app.sh("ulimit -f 512; larder vendor").status.success());

    assert!(app.exists("vendor/big/a.txt") && !app.exists("vendor/dep"));
    app.larder("verify").fails().says("was not written to its end");
    app.cmake("-C vendor/larder.cmake -B build").fails().says("was not written to its end");
    app.file("larder.lock", lock).larder("vendor").succeeds().never_says("warning");
    app.tree("vendor").assert_same(&before);
}

#[test]
fn a_newer_directory_is_refused_and_left_untouched() {
    let forge = Forge::start();
    let app = vendored(&forge, &["dep"])
        .file("vendor/larder-vendor.txt", "larder-vendor 2\nnew things\n");
    let before = app.tree("vendor");

    for command in ["vendor", "verify", "configure --frozen"] {
        app.with_empty_store().larder(command).fails().says("was written by a newer larder");
    }

    app.tree("vendor").assert_same(&before);
}

#[test]
fn a_link_that_became_a_file_is_a_link_again_without_larder() {
    let forge = Forge::start();
    let tree = Tree::new().file("a b;c", "text").link("in/link", "../a b;c").link("dir", "in");
    let app = Project::new().fetches("dep", forge.archive("dep.tar.gz", &tree));
    app.sh("larder lock; larder vendor").succeeds();
    app.remove("vendor/dep/in/link").file("vendor/dep/in/link", "../a b;c");

    app.cmake("-C vendor/larder.cmake -B build").succeeds().never_says("Warning");

    app.tree("build/_deps/dep-src").assert_same(&tree);
    app.larder("verify").fails().says("in/link is a file in place of a link");
}
