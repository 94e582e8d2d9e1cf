//! What one system stores, the other uses.

use crate::support::{Forge, Project, Tree};

const PATCH: &str = "--- a/value.txt\n+++ b/value.txt\n@@ -1 +1 @@\n-old\n+patched\n";

/// All that Windows lacks, with both kinds of line end.
fn sources() -> Tree {
    let tree = Tree::new().file("value.txt", "old\n").file("dos.txt", "a\r\nb\r\n");
    tree.executable("bin/run", "#!/bin/sh\n").link("link.txt", "value.txt").file("é/ü.txt", "")
}

fn project(forge: &Forge) -> Project {
    let repo = forge.repo("cloned").files(&sources());
    repo.file(".gitattributes", "value.txt text\n").tag("v1");
    let data = forge.file("data.bin", "data");
    Project::new()
        .git_config("[core]\nautocrlf = true")
        .fetches("cloned", repo.at("v1"))
        .fetches("packed", forge.archive("packed.tar.gz", &sources().under("top")))
        .external("zipped", forge.archive("zipped.zip", &sources().under("top")))
        .code(format_args!("file(DOWNLOAD {} ${{CMAKE_BINARY_DIR}}/data.bin)", data.url))
}

#[track_caller]
fn assert_built(app: &Project) {
    for copy in ["_deps/cloned-src", "_deps/packed-src", "zipped-prefix/src/zipped"] {
        assert_eq!(app.read(format!("build/{copy}/value.txt")), "old\n");
        assert_eq!(app.read(format!("build/{copy}/dos.txt")), "a\r\nb\r\n");
        assert!(app.exists(format!("build/{copy}/é/ü.txt")));
    }
    assert_eq!(app.read("build/data.bin"), "data");
}

/// A copy of the project on each system, with a store of its own. Windows comes second.
fn on_both(app: &Project) -> [Project; 2] {
    [app.copied_to("linux"), app.copied_to("windows").on_windows()].map(|it| it.with_empty_store())
}

#[test]
#[ignore = "tier 4: needs Wine"]
fn both_systems_write_the_same_lock() {
    let forge = Forge::start();
    let locks = on_both(&project(&forge)).map(|app| {
        app.larder("lock").succeeds().never_says("warning");
        let lock = app.read("larder.lock");
        Vec::from_iter(lock.lines().filter(|line| !line.starts_with("used-in")).map(str::to_owned))
    });
    assert_eq!(locks[0], locks[1]);
}

#[test]
#[ignore = "tier 4: needs Wine"]
fn what_one_system_stores_builds_on_the_other() {
    for from_windows in [false, true] {
        let forge = Forge::start();
        let [linux, windows] = on_both(&project(&forge));
        let (maker, user) = if from_windows { (windows, linux) } else { (linux, windows) };
        maker.sh("larder lock; larder bundle ../bundle.tar; larder vendor").succeeds();
        forge.stop();
        let lock = maker.read("larder.lock");
        user.file("larder.lock", &lock);
        let build = |user: &Project| {
            user.larder("build --frozen").succeeds().never_says("warning");
            assert_built(user);
            if from_windows {
                user.tree("build/_deps/packed-src").assert_same(&sources());
            }
            assert_eq!(user.read("larder.lock"), lock);
            user.remove("build");
        };

        build(&user.with_env("LARDER_STORE", maker.store()));
        build(&user.with_empty_store().with_env("LARDER_MIRROR", "../bundle.tar"));
        // As Git for Windows checks it out, unless it is told otherwise.
        let options = if from_windows { "" } else { "-c core.symlinks=false" };
        maker.sh("git init -q; git add vendor; git commit -qm Vendor").succeeds();
        user.sh(format!("git {options} clone -q {:?} ../clone", maker.path(""))).succeeds();
        user.sh("mv ../clone/vendor .").succeeds();
        build(&user.with_empty_store());
        // Linux can tell that the modes are lost, and puts them back.
        user.sh(if from_windows { "larder vendor; larder verify" } else { "larder verify" })
            .succeeds();
    }
}

#[test]
#[ignore = "tier 4: needs Wine"]
fn a_vendor_directory_builds_without_larder() {
    let forge = Forge::start();
    let archive = forge.archive("packed.tar.gz", &Tree::new().file("top/value.txt", "old\n"));
    let app = Project::new().fetches("packed", &archive).external("other", &archive);
    app.file("fix.patch", PATCH).settings("package.packed.patches = ['fix.patch']");
    app.sh("larder lock; larder vendor").succeeds();
    forge.stop();

    let app = app.on_windows();
    app.sh("cmake -C vendor/larder.cmake -S . -B build; cmake --build build").succeeds();

    assert_eq!(app.read("build/_deps/packed-src/value.txt"), "patched\n");
    assert_eq!(app.read("build/other-prefix/src/other/value.txt"), "old\n");
}

#[test]
#[ignore = "tier 4: needs Wine"]
fn a_checkout_with_converted_line_ends_keeps_to_the_lock() {
    let forge = Forge::start();
    let archive = forge.archive("dep.tar.gz", &sources().under("top"));
    let make =
        "DOWNLOAD_COMMAND ${CMAKE_COMMAND} -Dto=<SOURCE_DIR> -P ${CMAKE_SOURCE_DIR}/make.cmake";
    let app = Project::new().fetches("dep", archive).fetches("made", make);
    app.file("make.cmake", "# A script.\nfile(WRITE ${to}/made.txt made)\n");
    app.file("fix.patch", PATCH).settings("[package.dep]\npatches = ['fix.patch']\n");
    app.larder("lock").succeeds();
    for file in ["CMakeLists.txt", "make.cmake", "fix.patch", "larder.toml", "larder.lock"] {
        app.edit(file, "\n", "\r\n");
    }
    let (app, lock) = (app.on_windows().with_empty_store(), app.read("larder.lock"));

    app.larder("configure --locked").succeeds().never_says("warning");

    assert_eq!(app.read("build/_deps/dep-src/value.txt"), "patched\n");
    assert_eq!(app.read("build/_deps/made-src/made.txt"), "made");
    assert_eq!(app.read("larder.lock"), lock);
}

#[test]
#[ignore = "tier 4: needs Wine"]
fn a_vendor_directory_that_windows_chose_is_found_on_linux() {
    let forge = Forge::start();
    let app = Project::new().fetches("dep", forge.repo("dep").file("n", "1").tag("v1").at("v1"));
    app.larder("lock").succeeds();

    app.on_windows().larder(r"vendor third_party\sources").succeeds();
    forge.stop();

    assert_eq!(app.read("larder.toml"), "vendor = \"third_party/sources\"\n");
    app.with_empty_store().larder("configure --frozen").succeeds();
}

#[test]
#[ignore = "tier 4: needs Wine"]
fn a_repository_of_many_megabytes_of_deltas_has_the_same_tree() {
    let forge = Forge::start();
    let lines = String::from_iter((0..40_000).map(|number| format!("{number}\n")));
    let similar =
        |tree: Tree, number| tree.file(&format!("{number}.txt"), format!("{lines}{number}"));
    let repo = forge.repo("dep").files(&(0..40).fold(Tree::new(), similar)).tag("v1");
    let app = Project::new().fetches("dep", repo.at("v1"));
    app.larder("lock").succeeds();

    let windows = app.with_empty_store().on_windows();

    windows.sh("larder fetch; larder store verify").succeeds();
}

#[test]
#[ignore = "tier 4: needs Wine"]
fn a_patch_of_a_file_that_cmake_wrote_on_windows_holds_in_every_clone() {
    let forge = Forge::start();
    let archive = forge.archive("dep.tar.gz", &Tree::new().file("top/a", ""));
    let own = "PATCH_COMMAND ${CMAKE_COMMAND} -P ${CMAKE_SOURCE_DIR}/fix.cmake";
    let app = Project::new().git_config("[core]\nautocrlf = true");
    app.fetches("dep", format!("{archive} {own}")).file("fix.cmake", r#"file(WRITE a "1\n2\n")"#);
    app.on_windows().larder("configure").succeeds();
    app.file("build/_deps/dep-src/a", "1\r\nthree\r\n").on_windows().larder("patch dep").succeeds();
    app.remove("build").sh("git init -q; git add .; git commit -qm All").succeeds();

    app.sh("git clone -q . ../linux; git clone -q . ../windows").succeeds();

    for (clone, expected) in
        [(app.at("../linux"), "1\nthree\n"), (app.at("../windows").on_windows(), "1\r\nthree\r\n")]
    {
        clone.larder("configure --locked").succeeds().never_says("warning");
        assert_eq!(clone.read("build/_deps/dep-src/a"), expected);
    }
}

#[test]
#[ignore = "tier 4: needs Wine"]
fn lock_and_update_need_no_nmake() {
    let forge = Forge::start();
    let app = Project::new().fetches("dep", forge.repo("dep").file("n", "1").tag("v1").at("v1"));
    let app = app.on_windows().without_env("CMAKE_GENERATOR");

    app.sh("larder lock; larder lock --locked; larder update dep").succeeds();

    assert_eq!(app.locked_names(), ["dep"]);
    app.sh("find ../store -name CMakeCache.txt -o -name '*.exe'").succeeds().stdout_is("");
}
