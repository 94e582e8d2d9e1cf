//! How `find_package`, pkg-config and `find_program` are answered from an environment.

use super::sample::{FOO, app, channel, foo, locked, prefix, settings};
use crate::packages::catalogue::Catalogue;
use crate::support::{CMake, CondaPackage, PLACEHOLDER, conda_platform};

const DENY: &str = "[policy]\nsystem = 'deny'";

#[test]
fn only_the_listed_names_and_what_they_need_are_visible() {
    let channel = channel();
    let tool = format!("#!/bin/sh\necho run in {PLACEHOLDER}\n");
    channel.publish(foo("1.1").executable("bin/foo-tool", &tool).file("include/foo.h", ""));
    let base = CondaPackage::config("libbase", "Base", "1.1").executable("bin/base-tool", &tool);
    channel.publish(base.file("include/stray.h", ""));
    for cmake in CMake::ENDS {
        let app = app(&channel)
            .with_cmake(cmake)
            .settings(settings(&channel, &format!("{FOO}\n{DENY}")))
            .code(
                r#"find_package(Base REQUIRED)
            find_package(Other QUIET)
            find_path(stray stray.h)
            find_program(base base-tool)
            find_program(tool foo-tool REQUIRED)
            execute_process(COMMAND "${tool}")
            message(STATUS "${Other_FOUND} ${stray} ${base} [${CMAKE_PREFIX_PATH}]")"#,
            );

        let outcome = app.larder("configure").succeeds().says("0 stray-NOTFOUND base-NOTFOUND []");

        outcome.says(&format!("run in {}\n", prefix(&app).display()));
    }
}

#[test]
#[ignore = "tier 2: needs pkg-config"]
fn find_modules_and_pkg_config_follow_the_solution_and_never_the_machine() {
    let channel = channel();
    let zlib = |version: &str| {
        let module = format!(
            "Name: z\nDescription: z\nVersion: {version}\nCflags: -I{PLACEHOLDER}/include\n"
        );
        CondaPackage::new("zlib", version)
            .file("include/zlib.h", format!("#define ZLIB_VERSION \"{version}\"\n"))
            .file("lib/libz.so.1", "")
            .link("lib/libz.so", "libz.so.1")
            .file("lib/pkgconfig/zlib.pc", module)
    };
    channel.publish(zlib("7.0.0"));
    let app = app(&channel)
        .settings(settings(&channel, &format!("ZLIB = {{ conda = 'zlib' }}\n{DENY}")))
        .cmakelists(
            r#"enable_language(C)
        find_package(ZLIB REQUIRED)
        find_package(PkgConfig REQUIRED)
        pkg_check_modules(module REQUIRED zlib)
        message(STATUS "${ZLIB_VERSION_STRING} ${module_VERSION} ${module_INCLUDE_DIRS}")"#,
        );
    let outcome = app.larder("configure").succeeds();
    outcome.says(&format!("7.0.0 7.0.0 {}/include", prefix(&app).display()));

    channel.publish(zlib("8.0.0"));
    app.larder("update zlib").succeeds();
    app.larder("configure").succeeds().says("8.0.0 8.0.0");
}

#[test]
#[ignore = "tier 2: slow"]
fn a_source_package_can_depend_on_a_conda_package() {
    let (channel, catalogue) = (channel(), Catalogue::new());
    channel.publish(foo("1.1"));
    let code = "find_package(Foo REQUIRED)\nfile(WRITE \"${CMAKE_BINARY_DIR}/seen\" \"${Foo_VERSION}\")\n\
        install(FILES \"${CMAKE_BINARY_DIR}/seen\" DESTINATION lib/cmake/user)";
    catalogue.release_with("user", "1.0.0", code, "dependencies = { foo = '<1.1' }");
    let registry =
        format!("[[provider]]\nkind = 'registry'\nurl = '{}'", catalogue.forge.url("index"));
    let app = app(&channel)
        .settings(settings(&channel, &format!("{FOO}\nuser = '1'\n{registry}\n{DENY}")))
        .code("find_package(user REQUIRED)\nfile(READ \"${user_DIR}/seen\" seen)\nmessage(STATUS \"built on ${seen}\")");

    app.larder("configure").succeeds().says("built on 1.0");

    assert_eq!(locked(&app, conda_platform()), ["libbase 1.0", "libfoo 1.0"]);
    catalogue.forge.stop();
    channel.forge.stop();
    app.larder("lock --frozen").succeeds();
}

#[test]
#[ignore = "tier 2: slow"]
fn a_recipe_s_need_that_no_registry_has_comes_from_the_table_of_names() {
    let (channel, catalogue) = (channel(), Catalogue::new());
    let sqlite = CondaPackage::new("libsqlite", "3.99.0")
        .file("include/sqlite3.h", "#define SQLITE_VERSION \"3.99.0\"\n")
        .file("lib/libsqlite3.so", "");
    channel.publish(sqlite);
    channel.publish(CondaPackage::config("libcurl", "CURL", "8.0").depends("libsqlite"));
    catalogue.release_with(
        "user",
        "1.0.0",
        "find_package(CURL REQUIRED)",
        "dependencies = { curl = '^8' }",
    );
    let registry =
        format!("[[provider]]\nkind = 'registry'\nurl = '{}'", catalogue.forge.url("index"));
    let app = app(&channel)
        .settings(settings(&channel, &format!("user = '1'\n{registry}\n{DENY}")))
        .cmakelists(
            "enable_language(C)\nfind_package(user REQUIRED)\nfind_package(SQLite3 3.99 REQUIRED)",
        );

    app.larder("configure").succeeds();

    assert_eq!(locked(&app, conda_platform()), ["libcurl 8.0", "libsqlite 3.99.0"]);
    catalogue.forge.clear_log();
    app.larder("lock --locked").succeeds();
    assert_eq!(catalogue.forge.count(""), 0);
    app.cmakelists("").larder("remove user").succeeds();
    app.larder("lock --locked").succeeds();
}

#[test]
#[ignore = "tier 2: slow"]
fn the_machine_s_copy_wins_only_where_it_is_preferred() {
    let channel = channel();
    let app = app(&channel);
    let machine = app.root().join("machine");
    app.file(machine.join("lib/cmake/Foo/FooConfig.cmake"), "set(Foo_PREFIX machine)");
    let with_copy = app.with_env("CMAKE_PREFIX_PATH", machine);

    with_copy.larder("configure --prefer-system -B a").succeeds().says("in machine.");
    assert_eq!(channel.forge.count(""), 0);
    with_copy.larder("configure -B b").succeeds().says("Foo 1.0 in");
    app.larder("configure --prefer-system -B c").succeeds().says("Foo 1.0 in");
}

#[test]
fn a_build_for_another_system_is_refused() {
    let channel = channel();
    let outcome =
        app(&channel).larder("configure -DCMAKE_SYSTEM_NAME=Generic -DCMAKE_SYSTEM_PROCESSOR=arm");
    outcome.fails().says("The conda packages are for this machine");
}

#[test]
#[ignore = "tier 2: slow"]
fn a_call_that_the_packages_do_not_meet_is_explained_and_never_goes_to_the_machine() {
    let channel = channel();
    let app = app(&channel).cmakelists("find_package(Foo 2 REQUIRED)");
    app.larder("configure").fails().says("do not have the `Foo`").says("libfoo 1.0");

    let machine = app.root().join("machine");
    CondaPackage::config("", "Base", "2.0").tree.write(&machine);
    app.cmakelists("find_package(Base 2)");
    let outcome = app.with_env("CMAKE_PREFIX_PATH", machine).larder("configure");
    outcome.fails().says("list `Base` under [dependencies]");
}

#[test]
#[ignore = "tier 2: slow"]
fn a_compiler_that_does_not_suit_the_packages_gets_a_warning() {
    let channel = channel();
    channel.publish(CondaPackage::new("libstdcxx", "7.1"));
    channel.publish(foo("1.1").depends("libstdcxx"));
    let app = app(&channel).cmakelists("enable_language(CXX)\nfind_package(Foo REQUIRED)");

    app.larder("configure -DCMAKE_CXX_COMPILER=g++").succeeds().says("will load libstdc++ 7.1");
    app.larder("configure -DCMAKE_CXX_FLAGS=-D_GLIBCXX_DEBUG").succeeds().says("the default ABI");
}
