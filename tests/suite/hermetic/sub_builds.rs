//! What only a build reveals, and what plain ninja and make trigger later.

use super::{built_frozen, download_code, locked};
use crate::support::{CMake, Forge, Project, Repo};

/// A CMake project that fetches `inner`, downloads `data`, and notes its toolchain.
fn sub_project(forge: &Forge) -> Repo {
    let inner = forge.repo("inner").file("value", "inner").tag("v1");
    let code = format!(
        "cmake_minimum_required(VERSION 3.24)\nproject(sub NONE)\n{}{}\
         file(WRITE ${{CMAKE_BINARY_DIR}}/toolchain \"${{TOOLCHAIN}}\")",
        Project::fetch_code("inner", inner.at("v1")),
        download_code(&forge.file("data", "data").url, "data"),
    );
    forge.repo("sub").file("CMakeLists.txt", code).tag("v1")
}

fn with_sub_build(sub: &Repo, options: &str) -> Project {
    Project::new().code(format_args!(
        "include(ExternalProject)\n\
         ExternalProject_Add(sub {} BINARY_DIR sub INSTALL_COMMAND \"\" {options})",
        sub.at("v1")
    ))
}

#[test]
#[ignore = "tier 2: takes more than a few seconds"]
fn sub_build_with_a_toolchain_or_behind_a_script_is_covered() {
    let forge = Forge::start();
    let sub = sub_project(&forge);
    for options in [
        "CMAKE_ARGS -DCMAKE_TOOLCHAIN_FILE=${CMAKE_SOURCE_DIR}/own.cmake",
        "CONFIGURE_COMMAND sh ${CMAKE_SOURCE_DIR}/configure.sh <SOURCE_DIR> ${CMAKE_SOURCE_DIR} \
         BUILD_COMMAND \"\"",
    ] {
        let app = with_sub_build(&sub, options).file("own.cmake", "set(TOOLCHAIN own)");
        app.file("configure.sh", "cmake -S $1 -B . --toolchain $2/own.cmake");
        app.larder("lock --build").succeeds();
        assert_eq!(app.locked_names(), ["inner", "sub"]);
        assert_eq!(app.locked("inner", "needed-by"), r#"["sub"]"#);

        let copy = built_frozen(&app, &forge, "").at("build/sub");
        let found = ["_deps/inner-src/value", "data", "toolchain"].map(|path| copy.read(path));
        assert_eq!(found, ["inner", "data", "own"]);
    }
}

#[test]
#[ignore = "tier 2: takes more than a few seconds"]
fn plain_lock_keeps_a_sub_builds_entries_while_its_pin_stands() {
    let forge = Forge::start();
    let sub = sub_project(&forge);
    let app = with_sub_build(&sub, "");
    app.larder("lock").succeeds().says("sub").says("lock --build");
    assert_eq!(app.locked_names(), ["sub"]);
    app.larder("build --locked").fails().says("`inner`");

    app.larder("lock --build").succeeds();
    let lock = app.read("larder.lock");
    app.larder("lock").succeeds();
    assert_eq!(app.read("larder.lock"), lock);

    sub.file("CMakeLists.txt", "project(sub NONE)").tag("v2");
    app.edit("CMakeLists.txt", "GIT_TAG v1", "GIT_TAG v2");
    app.larder("lock").succeeds().says("Removed inner");
    assert_eq!(app.locked_names(), ["sub"]);
    app.larder("lock --build --prune-downloads").succeeds().says("Removed download");
    assert!(locked(&app, "download", "url").is_empty());
}

#[test]
#[ignore = "tier 2: needs curl, Make and two versions of CMake"]
fn plain_build_tools_keep_to_the_lock() {
    let forge = Forge::start_https();
    let sub = sub_project(&forge);
    let unknown = forge.file("unknown", "unknown").url;
    for (cmake, generator) in [(CMake::Newest, "Ninja"), (CMake::V3_24, "Unix Makefiles")] {
        let late = forge.file("late", "locked").url;
        let app = with_sub_build(&sub, "").trusting(&forge).with_cmake(cmake);
        let app = app.with_env("CMAKE_GENERATOR", generator).code(format_args!(
            "add_custom_target(late ALL COMMAND echo first COMMAND curl -sSf {late} > late)
             add_custom_target(unknown sh -c \"curl -sf {unknown} || :\" VERBATIM)"
        ));
        app.larder("lock --build").succeeds();
        app.larder("configure").succeeds();
        let lock = app.read("larder.lock");
        forge.file("late", "moved");
        forge.clear_log();

        app.cmake("--build build").succeeds();
        let found = ["late", "sub/data", "sub/_deps/inner-src/value"];
        assert_eq!(found.map(|path| app.at("build").read(path)), ["locked", "data", "inner"]);
        app.cmake("--build build --target unknown").fails().says(&unknown);

        // The same holds for the configure that a build tool starts.
        app.code(download_code(&late, "early")).cmake("build").succeeds();
        assert_eq!(app.read("build/early"), "locked");
        app.code(download_code(&unknown, "unknown")).cmake("build").fails().says(&unknown);
        assert_eq!((forge.count(""), app.read("larder.lock")), (0, lock));
    }
}

#[test]
fn a_sub_build_that_was_configured_before_the_first_lock_follows_the_lock() {
    let forge = Forge::start();
    let app = with_sub_build(&sub_project(&forge), "");
    app.larder("build").succeeds();
    app.cmake("--build build/sub").succeeds().says("no work to do");

    forge.repo("inner").file("value", "new").tag("v1");
    app.larder("update inner").succeeds();
    app.cmake("--build build/sub").succeeds();

    assert_eq!(app.read("build/sub/_deps/inner-src/value"), "new");
}
