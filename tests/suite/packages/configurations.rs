//! A multi-config generator, whose configurations each get their own build of a package.

use super::catalogue::Catalogue;
use crate::support::{CMake, Tree};

/// `inner` is static and has no config file. `outer` is shared, and has one.
const INNER: &str = r#"cmake_minimum_required(VERSION 3.15)
project(inner C)
add_library(inner STATIC inner.c)
set_target_properties(inner PROPERTIES DEBUG_POSTFIX d)
target_compile_definitions(inner PRIVATE "TYPE=\"$<CONFIG>\"")
install(TARGETS inner)
"#;
const OUTER: &str = r#"cmake_minimum_required(VERSION 3.15)
project(outer C)
add_library(outer SHARED outer.c)
set_target_properties(outer PROPERTIES DEBUG_POSTFIX -checked VERSION 1.0 SOVERSION 1)
install(TARGETS outer EXPORT outerConfig)
install(EXPORT outerConfig NAMESPACE outer:: DESTINATION lib/cmake/outer)
"#;
const FIND_INNER: &str = "find_library(inner_LIBRARY inner REQUIRED)
add_library(inner::inner UNKNOWN IMPORTED)
set_target_properties(inner::inner PROPERTIES IMPORTED_LOCATION \"${inner_LIBRARY}\")
set(inner_FOUND TRUE)";
const PROJECT: &str = r#"enable_language(C)
set(CMAKE_CONFIGURATION_TYPES Debug Profile Release)
foreach(type DEBUG PROFILE RELEASE)
  set(CMAKE_C_FLAGS_${type} "-DFLAGS=\\\"${type}\\\"")
  set(CMAKE_EXE_LINKER_FLAGS_${type} "")
endforeach()
set(CMAKE_MODULE_PATH "${CMAKE_SOURCE_DIR}")
add_subdirectory(app)"#;
const PROGRAM: &str = "find_package(inner REQUIRED)\nfind_package(outer REQUIRED)
add_executable(app main.c)\ntarget_link_libraries(app inner::inner outer::outer)\ninstall(TARGETS app)";
const MAIN: &str = r#"int printf(const char *, ...);
const char *inner(void), *outer(void);
int main(void) { printf("%s %s\n", inner(), outer()); }"#;

#[test]
#[ignore = "tier 2: takes more than a few seconds"]
fn each_configuration_links_the_packages_that_were_built_for_it() {
    let catalogue = Catalogue::new();
    for (name, code, value) in [("inner", INNER, "TYPE"), ("outer", OUTER, "FLAGS")] {
        let source = format!("const char *{name}(void) {{ return {value}; }}");
        let tree = Tree::new().file("CMakeLists.txt", code).file(&format!("{name}.c"), source);
        catalogue.publish(name, "1.0", &tree, "");
    }
    for cmake in CMake::ENDS {
        let app = catalogue.project("inner = '1'\nouter = '1'").with_cmake(cmake).code(PROJECT);
        app.file("Findinner.cmake", FIND_INNER);
        app.file("app/CMakeLists.txt", PROGRAM).file("app/main.c", MAIN);

        app.larder("configure -G 'Ninja Multi-Config'").succeeds();

        for configuration in ["Debug", "Profile", "Release"] {
            app.cmake(format!("--build build --config {configuration}")).succeeds();
            let expected = format!("{configuration} {}", configuration.to_uppercase());
            app.sh(format!("build/app/{configuration}/app")).succeeds().stdout_is(&expected);
        }
        app.cmake("--install build --config Debug --prefix out").succeeds();
        app.sh("out/bin/app").succeeds().stdout_is("Debug DEBUG");
        app.larder("configure -B single -DCMAKE_BUILD_TYPE=Release")
            .succeeds()
            .never_says("Building");
    }
}
