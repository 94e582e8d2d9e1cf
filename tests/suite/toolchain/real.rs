//! conda-forge's own GCC, Clang, CMake and Ninja.

use super::checkouts::{second_checkout, with_only_larder, without_paths};
use crate::packages::catalogue::Catalogue;
use crate::support::{Channel, Project, Tree};

pub const TOOLCHAIN: &str = "[toolchain]\nconda = ['gxx 14.*', 'cmake 3.31.*', 'ninja']\n";

/// It needs a symbol that libstdc++ has had only since GCC 14.
const PROGRAM: &str = "#include <cstdio>\n#include <iostream>\n#include <string>
    extern \"C\" void __cxa_call_terminate(void*);
    int main(int count, char**) {
      if (count > 5) __cxa_call_terminate(nullptr);
      std::cout << \"GCC \" << __GNUC__ << '\\n';
    }\n";

fn project_code(name: &str) -> String {
    format!(
        "cmake_minimum_required(VERSION 3.24)\nproject({name} CXX)
        add_executable({name} main.cpp)
        add_custom_command(TARGET {name} POST_BUILD COMMAND {name})
        install(TARGETS {name} EXPORT {name})
        install(EXPORT {name} FILE {name}Config.cmake DESTINATION lib/cmake/{name})\n"
    )
}

#[test]
#[ignore = "tier 3: needs real conda packages"]
fn every_part_of_a_build_gets_the_compiler_and_none_of_its_environment() {
    let (channel, catalogue) = (Channel::real(), Catalogue::new());
    let tree =
        |name| Tree::new().file("CMakeLists.txt", project_code(name)).file("main.cpp", PROGRAM);
    catalogue.publish("packaged", "1.0", &tree("packaged"), "");
    let external = catalogue.forge.archive("external.tar.gz", &tree("external").under("top")).url;
    let app = Project::new()
        .user_settings(channel.provider() + &catalogue.provider())
        .settings(format!("dependencies.packaged = '1'\n{TOOLCHAIN}"))
        .file("main.cpp", PROGRAM)
        .file("CMakeLists.txt", project_code("app"))
        .code(format_args!(
            "include(ExternalProject)
            ExternalProject_Add(external URL {external} CMAKE_ARGS -DCMAKE_INSTALL_PREFIX=${{CMAKE_BINARY_DIR}}/stage)
            install(DIRECTORY ${{CMAKE_BINARY_DIR}}/stage DESTINATION . USE_SOURCE_PERMISSIONS)"
        ))
        .code(
            "find_package(packaged REQUIRED)
            add_custom_command(TARGET app POST_BUILD COMMAND packaged)
            try_run(status compiles ${CMAKE_BINARY_DIR}/try ${CMAKE_SOURCE_DIR}/main.cpp)
            find_package(CURL)
            find_package(ZLIB)
            find_library(math m REQUIRED)
            include(CheckIncludeFileCXX)
            check_include_file_cxx(curl/curl.h has_header)
            message(STATUS \"${CMAKE_VERSION} ran ${status}, found ${CURL_FOUND} ${ZLIB_FOUND} [${has_header}]\")
            message(STATUS \"${math}\")",
        );
    let bare = with_only_larder(&app);

    let built = bare.larder("build").succeeds().never_says("CMake Warning at");
    built.says("-- 3.31.").says("ran 0, found FALSE FALSE []").says("/sysroot/usr/lib");
    bare.larder("run -- cmake --install build --prefix out").succeeds();

    let store = app.store().display().to_string();
    app.sh("readelf -d out/bin/app out/stage/bin/external").succeeds().never_says(&store);
    app.remove(app.store()).remove("build");
    app.sh("out/bin/app; out/stage/bin/external").succeeds().stdout_is("GCC 14\nGCC 14\n");
}

#[test]
#[ignore = "tier 3: needs real conda packages"]
fn clang_is_taken_in_place_of_the_machine_s_compiler_and_is_reproducible() {
    let channel = Channel::real();
    let app = Project::new()
        .user_settings(channel.provider())
        .settings("toolchain.conda = ['clangxx 23.*']")
        .file("main.cpp", PROGRAM)
        .file("CMakeLists.txt", project_code("app"));
    app.larder("lock").succeeds().says("identification is Clang 23.");
    let other = second_checkout(&app);

    for checkout in [&app, &other] {
        let built = checkout.larder("build --locked --reproducible -DCMAKE_BUILD_TYPE=Debug");
        built.succeeds().never_says("arning");
        checkout.cmake("--install build --prefix out").succeeds();
        checkout.remove(checkout.store()).sh("out/bin/app").succeeds();
    }

    without_paths(&app, "out").assert_same(&without_paths(&other, "out"));
}
