//! Names and paths that Windows treats in its own way.

use crate::support::{Forge, Project, Tree};

#[test]
#[ignore = "tier 4: needs Wine"]
fn a_name_that_windows_cannot_hold_is_an_error_and_escapes_nowhere() {
    let forge = Forge::start();
    for (names, cause) in [
        (&["aux.c"][..], "on Windows, `aux` names a device"),
        (&["a:b"], "Windows allows no ':' in a name"),
        (&[r"..\..\..\escaped"], "Windows allows no"),
        (&["end./a"], "Windows drops a dot or a space"),
        (&["Foo", "foo"], "foo`: it is taken for `Foo`"),
        (&["Dir/a", "dir/b"], "differ only in their letter case"),
    ] {
        let tree = names.iter().fold(Tree::new().file("a", ""), |tree, name| tree.file(name, "x"));
        let repo = forge.repo(&names.concat().replace(|c: char| !c.is_alphanumeric(), ""));
        let linux = Project::new().fetches("dep", repo.files(&tree).tag("v1").at("v1"));
        let app = linux.on_windows();

        app.larder("configure").fails().says(cause).says("declared at CMakeLists.txt:5");
        linux.larder("lock").succeeds();
        for _ in 0..2 {
            app.larder("vendor").fails().says(cause).says("dep");
        }

        app.sh("find .. -name '*escaped*' -o -name dep-src").succeeds().stdout_is("");
    }
}

#[test]
#[ignore = "tier 4: needs Wine"]
fn long_paths_spaces_and_other_scripts_work() {
    let forge = Forge::start();
    let deep = format!("{}/value.txt", ["a-long-name-for-a-directory"; 12].join("/"));
    let archive = |name| forge.archive(name, &Tree::new().file(&deep, "deep").under("top"));
    let app = Project::new().fetches("dep", archive("dep.zip")).external("other", archive("b.zip"));
    let app = app.copied_to("my app (é, ж)").on_windows();

    app.larder("build").succeeds().never_says("warning").never_says("error");
    app.sh("ninja -C build clean; ninja -C build").succeeds().never_says("error");

    assert_eq!(app.read(format!("build/_deps/dep-src/{deep}")), "deep");
    assert_eq!(app.read(format!("build/other-prefix/src/other/{deep}")), "deep");
    app.larder("status --check").succeeds();
}

#[test]
#[ignore = "tier 4: needs Wine"]
fn paths_may_have_a_drive_backslashes_and_another_letter_case() {
    let forge = Forge::start();
    let repo = forge.repo("dep").file("value.txt", "old").tag("v1");
    let app = Project::new().on_windows().fetches("dep", repo.at("v1"));
    let root = format!("z:{}", app.root().display()).replace('/', r"\");
    let configure = format!(r"configure -S {root}\APP -B {root}\out\debug");

    app.larder(&configure).succeeds().never_says("warning");
    app.file("../out/debug/_deps/dep-src/value.txt", "edited");

    app.larder(&configure).succeeds().says("uses an edited copy of `dep`").says("value.txt");
    assert_eq!(app.locked_names(), ["dep"]);
    assert!(!app.read("larder.lock").to_lowercase().contains("z:"));
}

#[test]
#[ignore = "tier 4: needs Wine"]
fn an_install_prefix_and_cpms_cache_may_have_backslashes() {
    let app = Project::new().on_windows().code(
        r#"set(CPM_SOURCE_CACHE "C:\\Users\\me\\cache")
        message(STATUS "the cache is ${CPM_SOURCE_CACHE}")
        cmake_policy(SET CMP0082 OLD)
        install(FILES CMakeLists.txt DESTINATION .)
        add_subdirectory(below)"#,
    );
    app.file("below/CMakeLists.txt", "install(FILES CMakeLists.txt DESTINATION below)");
    let prefix = format!("Z:{}", app.path("prefix").display()).replace('/', r"\");

    app.larder("configure").succeeds().says("the cache is C:");
    app.cmake(format!("--install build --prefix {prefix}")).succeeds();

    assert!(app.exists("prefix/below/CMakeLists.txt"));
}
