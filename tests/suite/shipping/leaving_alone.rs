//! Where nothing is to be shipped.

use super::application::{PROGRAM, application, assert_files, registry, run_path};
use crate::packages::catalogue::Catalogue;

#[test]
#[ignore = "tier 2: compiles"]
fn a_project_without_shared_packages_installs_plain_cmakes_bytes() {
    let registry = Catalogue::new();
    registry.release("headers", "1.0");
    let app = registry.project("headers = '*'").file("main.c", "int main(void) {}\n").code(
        "enable_language(C)\nfind_package(headers QUIET)\nadd_executable(app main.c)\ninstall(TARGETS app)",
    );
    app.larder("build").succeeds().says("Building headers");
    app.sh("cmake -B plain && cmake --build plain && cmake --install plain --prefix theirs")
        .succeeds();

    app.cmake("--install build --prefix ours").succeeds();

    app.sh("diff -r ours theirs").succeeds();
    assert!(!app.read("build/cmake_install.cmake").contains("ship"));
}

#[test]
#[ignore = "tier 2: compiles"]
fn packagers_can_turn_it_off() {
    let registry = registry();
    let app = application(&registry, PROGRAM).code("install(TARGETS app)");
    for (flags, expected) in [
        ("-DLARDER_SHIP=OFF", None),
        ("-DLARDER_SHIP=OFF -DCMAKE_INSTALL_RPATH=/opt/lib", Some("/opt/lib")),
        ("-ULARDER_SHIP -DCMAKE_SKIP_INSTALL_RPATH=ON", None),
        ("-DCMAKE_SKIP_INSTALL_RPATH=OFF -DCMAKE_SKIP_RPATH=ON", None),
    ] {
        app.larder(format!("build {flags}")).succeeds();

        app.cmake("--install build --prefix out").succeeds();

        assert_files(&app, "out", &["bin/app"]);
        assert_eq!(run_path(&app, "out/bin/app").as_deref(), expected, "{flags}");
        app.remove("out");
    }
}

#[test]
#[ignore = "tier 2: compiles"]
fn static_programs_and_links_to_the_build_stay_as_they_are() {
    let registry = registry();
    let app = application(&registry, PROGRAM).file("alone.c", "int main(void) {}\n").code(
        "add_library(flags INTERFACE)
        target_link_options(flags INTERFACE -static-pie)
        add_executable(alone alone.c)
        target_link_libraries(alone flags)
        add_executable(plain alone.c)
        install(TARGETS alone plain)
        install(PROGRAMS $<TARGET_FILE:app> TYPE BIN COMPONENT link EXCLUDE_FROM_ALL)",
    );
    app.larder("build").succeeds();
    app.sh("cp build/app before").succeeds();

    app.cmake("--install build --prefix out").succeeds();
    let linking = app.with_env("CMAKE_INSTALL_MODE", "ABS_SYMLINK");
    linking.cmake("--install build --prefix out --component link").succeeds();

    assert_files(&app, "out", &["bin/alone", "bin/app", "bin/plain"]);
    assert_eq!(run_path(&app, "out/bin/plain"), None);
    app.sh("out/bin/alone && out/bin/plain && cmp before build/app").succeeds();
}
