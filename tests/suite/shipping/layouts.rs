//! What a project installs, and where.

use super::application::{
    PROGRAM, application, assert_files, assert_no_path_of_this_machine, assert_runs_alone,
    registry, run_path,
};

const LOADER: &str = r#"#include <dlfcn.h>
#include <stdio.h>
int main(void) {
    void *module = dlopen(MODULE, RTLD_NOW);
    if (!module) return puts(dlerror());
    puts(((const char *(*)(void))dlsym(module, NAME))());
}
"#;

#[test]
#[ignore = "tier 2: compiles"]
fn libraries_and_modules_work_at_any_depth_and_keep_the_projects_run_path() {
    let registry = registry();
    let app = application(
        &registry,
        r#"set(CMAKE_INSTALL_LIBDIR lib64)
        add_library(core SHARED core.c)
        set_target_properties(core PROPERTIES VERSION 2.1 SOVERSION 2)
        target_link_libraries(core PRIVATE picture)
        add_executable(app uses_core.c)
        target_link_libraries(app core)
        add_library(plugin MODULE core.c)
        target_link_libraries(plugin picture)
        set_target_properties(plugin PROPERTIES INSTALL_RPATH_USE_LINK_PATH ON)
        add_executable(host loader.c)
        target_compile_definitions(host PRIVATE MODULE="libplugin.so" NAME="core")
        set_target_properties(host PROPERTIES INSTALL_RPATH "$ORIGIN/share/a/b;/opt/other")
        add_executable(direct direct.c)
        target_link_libraries(direct squeeze)
        set_target_properties(direct PROPERTIES INSTALL_RPATH "/usr/lib/${CMAKE_C_LIBRARY_ARCHITECTURE}")
        install(TARGETS core)
        install(TARGETS app DESTINATION libexec/app/deep PERMISSIONS OWNER_READ OWNER_EXECUTE)
        install(TARGETS plugin DESTINATION share/a/b)
        install(TARGETS host direct DESTINATION .)
        install(PROGRAMS $<TARGET_FILE:direct> DESTINATION bin RENAME copied)"#,
    );
    app.file(
        "core.c",
        "const char *picture(void);\nconst char *core(void) { return picture(); }\n",
    )
    .file("uses_core.c", app.read("main.c").replace("picture", "core"))
    .file("loader.c", LOADER);
    app.larder("build").succeeds();

    app.cmake("--install build --prefix first").succeeds();

    app.sh("mv first out && rm -r build").succeeds();
    for program in ["libexec/app/deep/app", "host", "direct", "bin/copied"] {
        assert_runs_alone(&app, &format!("out/{program}"));
    }
    assert_eq!(run_path(&app, "out/host").unwrap(), "$ORIGIN/share/a/b:/opt/other");
    assert_eq!(run_path(&app, "out/lib64/libcore.so.2.1").unwrap(), "$ORIGIN/app.libs");
    app.sh("stat -c %a out/libexec/app/deep/app").succeeds().stdout_is("500\n");
    assert_no_path_of_this_machine(&app, "out");
}

#[test]
#[ignore = "tier 2: compiles"]
fn the_project_chooses_the_directory_and_names_what_it_loads_itself() {
    let registry = registry();
    let app = application(
        &registry,
        r#"add_executable(host loader.c)
        target_compile_definitions(host PRIVATE MODULE="libpicture.so" NAME="picture")
        install(TARGETS host)
        set(LARDER_SHIP_DESTINATION "third party")"#,
    );
    app.file("loader.c", LOADER);
    app.larder("build -DLARDER_SHIP_LIBRARIES=libpicture.so").succeeds();

    app.cmake("--install build --prefix out").succeeds();

    assert_files(&app, "out", &["bin/host", "third party/libpicture.so", "third party/libz.so.1"]);
    assert_runs_alone(&app, "out/bin/host");

    app.larder("build -DLARDER_SHIP_LIBRARIES=libpitcure.so").succeeds();
    app.cmake("--install build --prefix out").fails().says("\"libpitcure.so\", which no locked");
}

#[test]
#[ignore = "tier 2: compiles"]
fn the_projects_own_library_wins_over_a_locked_one_of_its_name() {
    let registry = registry();
    let app = application(
        &registry,
        "add_library(z SHARED z.c)
        set_target_properties(z PROPERTIES SOVERSION 1)
        add_executable(direct direct.c)
        target_link_libraries(direct z)
        set_target_properties(direct PROPERTIES INSTALL_RPATH $ORIGIN/../lib)
        install(TARGETS direct z)",
    );
    app.file("z.c", "const char *zlibVersion(void) { return \"own\"; }\n");
    app.larder("build").succeeds();

    app.cmake("--install build --prefix out").succeeds();

    app.sh("build/direct && out/bin/direct").succeeds().stdout_is("own\nown\n");
    assert_files(&app, "out", &["bin/direct", "lib/libz.so", "lib/libz.so.1"]);
}

#[test]
#[ignore = "tier 2: compiles"]
fn a_file_that_cannot_be_led_to_the_copies_is_named() {
    let registry = registry();
    let app = application(&registry, PROGRAM)
        .code("install(TARGETS app)\ninstall(PROGRAMS old TYPE BIN)");
    app.larder("build").succeeds();
    app.sh("cc direct.c -o old $LARDER_STORE/cache/binaries/squeeze-*/prefix/lib/libz.so")
        .succeeds();

    let install = app.cmake("--install build --prefix out").succeeds();
    install.says("out/bin/old will use the machine's libz.so.1, and not the locked one");
    app.sh("cmp old out/bin/old").succeeds();

    app.larder("build -DLARDER_SHIP_DESTINATION=a:b").succeeds();
    app.cmake("--install build --prefix out").fails().says("the run path $ORIGIN/../a:b");
}
