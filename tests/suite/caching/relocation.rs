//! Built packages do not depend on where the store, the project or the compiler lies.

use std::fs;

use crate::packages::catalogue::Catalogue;
use crate::packages::machine::Machine;
use crate::support::{CMake, Project, Tree, tool};

/// Publishes a C library whose function `NAME()` has `body`, and which may need another.
pub fn publish_library(catalogue: &Catalogue, name: &str, kind: &str, need: &str, body: &str) {
    let mut code = format!(
        "cmake_minimum_required(VERSION 3.24)
        project({name} C)
        add_library({name} {kind} {name}.c)
        install(TARGETS {name} EXPORT {name}-config)
        install(EXPORT {name}-config DESTINATION lib/cmake/{name})\n"
    );
    let mut source = format!("const char *{name}(void) {{ {body} }}\n");
    if body.contains("PREFIX") {
        code += "add_compile_definitions(PREFIX=\"${CMAKE_INSTALL_PREFIX}\")\n";
    }
    let mut keys = String::new();
    if !need.is_empty() {
        code += &format!("find_package({need} REQUIRED)\n");
        code += &format!("target_link_libraries({name} PRIVATE {need})\n");
        source.insert_str(0, &format!("const char *{need}(void);\n"));
        keys = format!("dependencies.{need} = '1'");
    }
    let tree = Tree::new().file("CMakeLists.txt", code).file(&format!("{name}.c"), source);
    catalogue.publish(name, "1.0", &tree, &keys);
}

/// A project whose `build/app` prints what `NAME()` gives.
pub fn program_on(catalogue: &Catalogue, name: &str) -> Project {
    let main = format!(
        "#include <stdio.h>\nconst char *{name}(void);\nint main(void) {{ puts({name}()); }}\n"
    );
    catalogue.project(&format!("{name} = '1'")).file("main.c", main).code(format_args!(
        "enable_language(C)\nfind_package({name} REQUIRED)
        add_executable(app main.c)\ntarget_link_libraries(app {name})"
    ))
}

/// A second checkout, after the store has been renamed to `name`.
fn with_moved_store(app: &Project, name: &str) -> Project {
    let store = app.root().join(name);
    fs::rename(app.store(), &store).unwrap();
    app.copied_to(&format!("at-{}", name.len())).with_env("LARDER_STORE", store)
}

#[test]
fn a_moved_store_keeps_its_packages_with_their_files_and_links_rewritten() {
    let catalogue = Catalogue::new();
    let code = r#"set(MADE ${CMAKE_INSTALL_PREFIX}/link)
        install(CODE "file(CREATE_LINK ${CMAKE_INSTALL_PREFIX}/include ${MADE} SYMBOLIC)")
        file(MAKE_DIRECTORY ${CMAKE_INSTALL_PREFIX})"#;
    catalogue.release_with("alpha", "1.0", code, "");
    let app = catalogue.project("alpha = '1'").code("find_package(alpha REQUIRED)");
    app.code("file(READ ${alpha_MADE}/alpha.h text)");
    app.larder("configure").succeeds().says("Building alpha");

    let moved = with_moved_store(&app, "another store");
    moved.larder("configure --frozen").succeeds().never_says("Building");
    moved.larder("store verify").succeeds();
}

#[test]
#[ignore = "tier 2: takes more than a few seconds"]
fn shared_libraries_with_debug_information_run_from_a_moved_store() {
    for cmake in CMake::ENDS {
        let catalogue = Catalogue::new();
        publish_library(&catalogue, "base", "SHARED", "", "return __FILE__;");
        publish_library(&catalogue, "top", "SHARED", "base", "return base();");
        let app = program_on(&catalogue, "top").with_cmake(cmake);
        app.edit("CMakeLists.txt", "find_package(top", "find_package(base)\nfind_package(top");
        app.larder("configure -DCMAKE_BUILD_TYPE=Debug").succeeds();

        let moved = with_moved_store(&app, "elsewhere");
        let run = moved.larder("-v build --frozen -DCMAKE_BUILD_TYPE=Debug").succeeds();
        run.never_says("building `");
        moved.sh("build/app").succeeds().says("/larder-store/cache/binaries/base-");
    }
}

#[test]
#[ignore = "tier 2: takes more than a few seconds"]
fn a_package_that_compiled_its_prefix_in_is_built_again_after_a_move() {
    let catalogue = Catalogue::new();
    publish_library(&catalogue, "alpha", "STATIC", "", "return PREFIX;");
    let app = program_on(&catalogue, "alpha");
    app.larder("configure").succeeds();

    let moved = with_moved_store(&app, "elsewhere");
    let run = moved.larder("-v build --frozen").succeeds().says("Building alpha");
    run.says("its lib/libalpha.a holds the path at which it was built");
    moved.sh("build/app").succeeds().says("/elsewhere/cache/binaries/alpha-");
}

#[test]
#[ignore = "tier 2: takes more than a few seconds"]
fn two_workspaces_with_their_own_stores_and_compilers_make_the_same_debug_program() {
    let catalogue = Catalogue::new();
    publish_library(&catalogue, "alpha", "STATIC", "", "return __FILE__;");
    let app = program_on(&catalogue, "alpha");
    let compiler = format!("#!/bin/sh\nexec {} \"$@\"", tool("cc").display());
    let [one, other] = ["one", "another"].map(|name| {
        let copy = app.copied_to(name).executable("mycc", &compiler);
        let copy =
            copy.with_env("LARDER_STORE", copy.path("store")).with_env("CC", copy.path("mycc"));
        let map = "-DCMAKE_C_FLAGS=-ffile-prefix-map=$PWD=.";
        copy.sh(format!("larder build -DCMAKE_BUILD_TYPE=Debug {map}")).succeeds();
        fs::read(copy.path("build/app")).unwrap()
    });
    assert!(one == other);
}

#[test]
#[ignore = "tier 2: takes more than a few seconds"]
fn the_machines_files_count_by_their_contents_and_not_their_times() {
    let catalogue = Catalogue::new();
    catalogue.release_with("alpha", "1.0", "find_package(base REQUIRED)", "");
    let app = catalogue.project("alpha = '1'").code("find_package(alpha REQUIRED)");
    // The compiler's own file stays the same when the headers of its C library change.
    // It lists its macros in no fixed order.
    let compiler = format!("#!/bin/sh\ncc -I{} \"$@\" | shuf", app.path("libc").display());
    let install = |libc: &str| {
        let app = app.executable("mycc", &compiler).file("libc/limits.h", libc);
        app.with_env("CC", app.path("mycc")).with_installed("base", "3.0")
    };
    install("#define LIBC 1").larder("configure").succeeds().says("Building alpha");
    install("#define LIBC 1").larder("configure").succeeds().never_says("Building");
    install("#define LIBC 2").larder("configure").succeeds().says("Building alpha");
}
