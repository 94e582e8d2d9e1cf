//! The ways to install, and a store that goes away.

use super::application::{
    PROGRAM, application, assert_files, assert_no_path_of_this_machine, assert_runs_alone,
    files_in, registry, registry_with, run_path,
};
use crate::support::{CMake, Run};

const SHIPPED: [&str; 3] = ["bin/app", "lib/app.libs/libpicture.so", "lib/app.libs/libz.so.1"];

#[test]
fn an_installed_program_needs_no_store_and_a_built_one_stops_without_it() {
    let registry = registry();
    let direct = "add_executable(direct direct.c)\ntarget_link_libraries(direct squeeze)";
    let app = application(&registry, &format!("{PROGRAM}install(TARGETS app)\n{direct}"));
    app.larder("build").succeeds();
    app.sh("build/direct").succeeds().stdout_is("locked\n");

    app.cmake("--install build --prefix first").succeeds().says("lib/app.libs/libz.so.1");

    let manifest = SHIPPED.map(|file| app.path("first").join(file).display().to_string());
    assert_eq!(app.read("build/install_manifest.txt"), manifest.join("\n"));
    app.sh("mv first moved").succeeds();
    assert_files(&app, "moved", &SHIPPED);
    assert_no_path_of_this_machine(&app, "moved");
    assert_eq!(run_path(&app, "moved/bin/app").unwrap(), "$ORIGIN/../lib/app.libs");
    assert_runs_alone(&app, "moved/bin/app");

    app.remove(app.store());
    app.sh("build/direct").fails().says("gone-from-the-store").says("libz.so.1");
    app.cmake("--install build --prefix second").fails().says("hint: run `larder build`");
}

#[test]
#[ignore = "tier 2: compiles with each generator and CMake"]
fn each_generator_installs_twice_under_destdir_and_packs() {
    let registry = registry();
    let code =
        format!("{PROGRAM}install(TARGETS app)\nset(CPACK_PACKAGE_FILE_NAME p)\ninclude(CPack)");
    let app = application(&registry, &code).copied_to("it's a place");
    let generators = ["Unix Makefiles", "Ninja Multi-Config"];
    for (cmake, generator) in CMake::ENDS.into_iter().cycle().zip(generators) {
        let app = app.with_cmake(cmake).with_env("CMAKE_GENERATOR", generator);
        app.larder("configure").succeeds();
        app.cmake("--build build --config Release").succeeds();
        let staging = app.with_env("DESTDIR", app.path("stage"));
        let install = "--install build --config Release --prefix /opt/app";
        staging.cmake(install).succeeds();
        app.remove("stage/opt/app/lib/app.libs/libz.so.1");

        staging.cmake(install).succeeds().says("Up-to-date: ");

        let manifest = SHIPPED.map(|file| format!("/opt/app/{file}"));
        assert_eq!(app.read("build/install_manifest.txt"), manifest.join("\n"));
        assert_runs_alone(&app, "stage/opt/app/bin/app");

        app.sh("cd build && cpack -G TGZ -C Release && tar xf p.tar.gz").succeeds();
        assert_files(&app, "build/p", &SHIPPED);
        assert_runs_alone(&app, "build/p/bin/app");
        app.remove("build").remove("stage");
    }
}

#[test]
#[ignore = "tier 2: compiles"]
fn each_component_gets_its_own_copies_and_strip_reaches_them() {
    let registry = registry();
    let app = application(&registry, PROGRAM).code(
        "add_executable(direct direct.c)
        target_link_libraries(direct squeeze)
        install(TARGETS app COMPONENT viewer)
        install(TARGETS direct COMPONENT tools)
        install(FILES main.c DESTINATION share COMPONENT sources)
        set(CPACK_PACKAGE_FILE_NAME p)
        set(CPACK_ARCHIVE_COMPONENT_INSTALL ON)
        set(CPACK_STRIP_FILES ON)
        include(CPack)",
    );
    app.larder("build").succeeds();

    app.cmake("--install build --prefix sources --component sources").succeeds();
    assert_files(&app, "sources", &["share/main.c"]);

    let tools = ["bin/direct", "lib/app-tools.libs/libz.so.1"];
    app.cmake("--install build --prefix tools --component tools").succeeds();
    assert_files(&app, "tools", &tools);
    assert!(app.read("build/install_manifest_tools.txt").ends_with(tools[1]));
    app.sh(format!("readelf -S tools/{}", tools[1])).succeeds().says(".symtab");
    app.cmake("--install build --prefix tools --component tools --strip").succeeds();
    app.sh(format!("readelf -S tools/{}", tools[1])).succeeds().never_says(".symtab");
    assert_runs_alone(&app, "tools/bin/direct");

    app.sh("cd build && cpack -G TGZ && mkdir v && tar xf p-viewer.tar.gz -C v").succeeds();
    assert!(files_in(&app, "build/v").is_disjoint(&files_in(&app, "tools")));
    app.sh("readelf -S build/v/lib/app-viewer.libs/libz.so.1").succeeds().never_says(".symtab");
    assert_runs_alone(&app, "build/v/bin/app");
}

#[test]
#[ignore = "tier 2: compiles"]
fn subdirectories_are_covered_when_installed_last_alone_or_side_by_side() {
    let registry = registry();
    let app = application(
        &registry,
        "if(CMAKE_VERSION VERSION_LESS 4)\ncmake_policy(SET CMP0082 OLD)\nendif()
        set_property(GLOBAL PROPERTY INSTALL_PARALLEL ON)\nadd_subdirectory(sub)",
    );
    let code = PROGRAM.replace("main.c", "../main.c") + "install(TARGETS app)";
    app.file("sub/CMakeLists.txt", code);
    for cmake in CMake::ENDS {
        let app = app.with_cmake(cmake).with_env("CMAKE_INSTALL_PARALLEL_LEVEL", "2");
        app.larder("build").succeeds();
        for directory in ["build", "build/sub"] {
            app.cmake(format!("--install {directory} --prefix out")).succeeds();

            assert_files(&app, "out", &SHIPPED);
            assert_eq!(app.read("build/install_manifest.txt").lines().count(), SHIPPED.len());
            assert_runs_alone(&app, "out/bin/app");
            app.remove("out");
        }
        app.remove("build");
    }
}

#[test]
#[ignore = "tier 2: compiles"]
fn a_library_without_a_run_path_finds_its_own_needs_through_the_programs() {
    let registry = registry_with("set(CMAKE_SKIP_RPATH ON)");
    let app = application(&registry, &format!("{PROGRAM}install(TARGETS app)"));
    app.larder("build").succeeds();

    app.cmake("--install build --prefix out").succeeds();

    assert_eq!(run_path(&app, "out/lib/app.libs/libpicture.so"), None);
    assert_runs_alone(&app, "out/bin/app");
}

#[test]
#[ignore = "tier 2: compiles"]
fn a_program_stops_when_the_store_loses_only_what_its_library_needs() {
    let registry = registry();
    let app = application(&registry, PROGRAM);
    app.larder("build").succeeds();
    app.larder("store gc --older-than 0s").succeeds();
    app.command(app.path("build/app")).run().succeeds().stdout_is("locked\n");

    app.sh("rm -r $LARDER_STORE/cache/binaries/squeeze-*").succeeds();

    app.command(app.path("build/app")).run().fails().says("gone-from-the-store");
    app.larder("build").succeeds();
    app.command(app.path("build/app")).run().succeeds().stdout_is("locked\n");
}

#[test]
#[ignore = "tier 2: compiles"]
fn another_checkout_and_store_install_the_same_bytes() {
    let registry = registry();
    let app = application(&registry, &format!("{PROGRAM}install(TARGETS app)"));
    let other = app.copied_to("a-checkout-with-a-much-longer-name").with_empty_store();

    for checkout in [&app, &other] {
        checkout.larder("build --reproducible -DCMAKE_BUILD_TYPE=Debug").succeeds();
        checkout.cmake("--install build --prefix out").succeeds();
    }

    assert_files(&other, "out", &SHIPPED);
    app.command("diff").args(["-r", "out"]).arg(other.path("out")).run().succeeds();
    assert_runs_alone(&other, "out/bin/app");
}

#[test]
#[ignore = "tier 2: compiles"]
fn each_configuration_gets_the_libraries_that_it_was_linked_with() {
    let registry = registry();
    let app = application(&registry, &format!("{PROGRAM}install(TARGETS app)"));
    app.larder("configure -G 'Ninja Multi-Config' -DCMAKE_CONFIGURATION_TYPES=Debug;Release")
        .succeeds();

    for (config, has_debug_information) in [("Debug", true), ("Release", false)] {
        app.cmake(format!("--build build --config {config}")).succeeds();
        app.cmake(format!("--install build --config {config} --prefix {config}")).succeeds();

        for library in &SHIPPED[1..] {
            let sections = app.sh(format!("readelf -S {config}/{library}")).succeeds();
            assert_eq!(sections.holds(".debug_info"), has_debug_information, "{config} {library}");
        }
        assert_runs_alone(&app, &format!("{config}/bin/app"));
    }
}
