//! `--reproducible`, with the machine's compiler.

use super::checkouts::{second_checkout, without_paths};
use crate::packages::catalogue::Catalogue;
use crate::support::{CMake, Project, Tree};

const HEADER: &str = "cmake_minimum_required(VERSION 3.24)\nproject(app C)\n";

/// A function that gives all that a compiler can tell of the place and the time.
fn telling(name: &str) -> String {
    format!(
        "const char *{name}(void) {{ return __FILE__ \"|\" __DATE__ \"|\" __TIME__ \"|\" __TIMESTAMP__; }}\n"
    )
}

fn printing(names: &[&str]) -> String {
    let calls = names.iter().map(|name| format!("const char *{name}(void); puts({name}());"));
    format!("#include <stdio.h>\nint main(void) {{ {} }}\n", String::from_iter(calls))
}

fn library(name: &str, kind: &str) -> Tree {
    let code = format!(
        "cmake_minimum_required(VERSION 3.24)\nproject({name} C)
        add_library({name} {kind} {name}.c)
        install(TARGETS {name} EXPORT {name} DESTINATION lib)
        install(EXPORT {name} FILE {name}Config.cmake DESTINATION lib/cmake/{name})"
    );
    Tree::new().file("CMakeLists.txt", code).file(&format!("{name}.c"), telling(name))
}

fn program(code: &str) -> Project {
    let app = Project::new().file("main.c", printing(&["own"])).file("own.c", telling("own"));
    app.file("CMakeLists.txt", HEADER).code("add_executable(app main.c own.c)").code(code)
}

/// Builds and installs two checkouts, the second with plain CMake, and compares what they install.
fn assert_reproduces(app: &Project, arguments: &str) {
    app.sh(format!("larder build --reproducible {arguments}; cmake --install build --prefix out"))
        .succeeds()
        .never_says("arning");
    let other = second_checkout(app).remove("out");
    let line = format!(
        "umask 077; touch -d 2001-02-03 *.c; larder configure --reproducible -B ../b {arguments}
        cmake --build ../b; cmake --install ../b --prefix out"
    );
    other.sh(line).succeeds();
    without_paths(app, "out").assert_same(&without_paths(&other, "out"));
    let modes =
        |it: &Project| it.sh("find out -type f -printf '%p %m\\n' | sort").succeeds().stdout;
    assert_eq!(modes(app), modes(&other));
}

#[test]
fn two_checkouts_install_the_same_bytes() {
    let app = program(
        "add_library(shared SHARED shared.c)
        target_link_libraries(app shared)
        set_target_properties(app PROPERTIES COMPILE_OPTIONS -Werror INSTALL_RPATH $ORIGIN/../lib)
        set(CMAKE_C_ARCHIVE_CREATE \"<CMAKE_AR> qcU <TARGET> <OBJECTS>\")
        set(CMAKE_C_ARCHIVE_FINISH \"\")
        add_library(archive STATIC own.c)
        string(TIMESTAMP now)
        file(WRITE ${CMAKE_BINARY_DIR}/time.txt ${now})
        install(TARGETS app shared archive)
        install(FILES ${CMAKE_BINARY_DIR}/time.txt TYPE DATA)",
    );
    app.file("shared.c", telling("shared")).file("main.c", printing(&["own", "shared"]));

    assert_reproduces(&app, "-DCMAKE_BUILD_TYPE=Debug");

    let time = "Jan  1 1980|00:00:00|Tue Jan  1 00:00:00 1980";
    let expected = format!("/larder-source/own.c|{time}\n/larder-source/shared.c|{time}\n");
    app.sh("build/app").succeeds().stdout_is(&expected);
    app.sh("rm -r build; out/bin/app").succeeds().stdout_is(&expected);
}

#[test]
#[ignore = "tier 2: needs Make"]
fn every_kind_of_dependency_is_reproducible() {
    let catalogue = Catalogue::new();
    catalogue.publish("packaged", "1.0", &library("packaged", "SHARED"), "");
    let archive = |name: &str, tree: Tree| {
        catalogue.forge.archive(&format!("{name}.tar.gz"), &tree.under(name)).url
    };
    let fetched = archive("fetched", library("fetched", "SHARED"));
    let external = archive("external", library("external", "STATIC"));
    let made = archive("made", Tree::new().file("made.c", telling("made").replace("STAMP", "")));
    for (cmake, generator) in CMake::ENDS.into_iter().zip(["'Unix Makefiles'", "Ninja"]) {
        let app = program(&format!(
            "find_package(packaged REQUIRED)
            include(ExternalProject)
            ExternalProject_Add(external URL {external} INSTALL_DIR stage
              CMAKE_ARGS -DCMAKE_INSTALL_PREFIX=<INSTALL_DIR> -DCMAKE_BUILD_TYPE=Debug)
            ExternalProject_Add(made URL {made} CONFIGURE_COMMAND \"\" BUILD_IN_SOURCE TRUE
              BUILD_COMMAND make CFLAGS=-g made.o INSTALL_COMMAND cp made.o ../../../stage)
            add_dependencies(made external)
            install(DIRECTORY ${{CMAKE_BINARY_DIR}}/stage DESTINATION .)
            target_link_libraries(app packaged fetched)
            install(TARGETS app)"
        ));
        let app = app.with_cmake(cmake).fetches("fetched", format!("URL {fetched}"));
        app.user_settings(catalogue.provider()).settings("dependencies.packaged = '1'");
        app.file("main.c", printing(&["packaged", "fetched"]));

        assert_reproduces(&app, &format!("-G {generator} -Wno-dev -DCMAKE_BUILD_TYPE=Debug"));

        let printed = app.sh("build/app").succeeds().says("/larder-store/").says("/larder-build/");
        assert_eq!(printed.stdout.matches("|Jan  1 1980|").count(), 2);
    }
}

#[test]
#[ignore = "tier 2: slow"]
fn other_ways_to_link_are_reproducible() {
    for arguments in [
        "-DCMAKE_INTERPROCEDURAL_OPTIMIZATION=ON -DCMAKE_BUILD_TYPE=RelWithDebInfo",
        "-DCMAKE_NINJA_FORCE_RESPONSE_FILE=ON --no-warn-unused-cli -DCMAKE_C_FLAGS=-fuse-ld=gold",
    ] {
        let app = program(
            "add_library(shared SHARED shared.c)
            target_link_libraries(app shared)
            set_property(DIRECTORY PROPERTY RULE_LAUNCH_LINK env)
            install(TARGETS app shared)",
        );
        app.file("shared.c", telling("shared")).file("main.c", printing(&["own", "shared"]));
        assert_reproduces(&app, arguments);

        // The build ID still tells programs apart.
        let id = || app.sh("readelf -n build/app | grep 'Build ID'").succeeds().stdout;
        let before = id();
        app.file("main.c", printing(&["shared"])).larder("build").succeeds();
        assert_ne!(id(), before);
    }
}

#[test]
#[ignore = "tier 2: slow"]
fn the_build_directory_remembers_the_switch_and_the_time() {
    let app = program(
        "include(ExternalProject)
        ExternalProject_Add(inner SOURCE_DIR ${CMAKE_SOURCE_DIR}/inner BINARY_DIR inner
          INSTALL_COMMAND \"\")",
    );
    app.file("inner/CMakeLists.txt", format!("{HEADER}add_executable(app ../main.c ../own.c)"));
    let count =
        |text: &str| app.sh("build/app; build/inner/app").succeeds().stdout.matches(text).count();
    app.larder("build").succeeds();
    assert_eq!(count("/larder-source/"), 0);

    app.with_env("SOURCE_DATE_EPOCH", "1000000000").larder("build --reproducible").succeeds();
    assert_eq!(count("/larder-source/own.c|Sep  9 2001|01:46:40"), 2);
    app.sh("touch CMakeLists.txt own.c; ninja -C build; larder build -DOTHER=1").succeeds();
    assert_eq!(count("/larder-source/own.c|Sep  9 2001|01:46:40"), 2);

    app.larder("build -DLARDER_REPRODUCIBLE=OFF").succeeds();
    assert_eq!(count("/larder-source/") + count("2001|"), 0);
}

#[test]
fn a_malformed_time_is_refused() {
    let app = Project::new().with_env("SOURCE_DATE_EPOCH", "yesterday");
    app.larder("configure --reproducible").exits(2).says("SOURCE_DATE_EPOCH is \"yesterday\"");
}
