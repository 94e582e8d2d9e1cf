//! conda-forge's own packages, with this machine's compiler.

use super::sample::settings;
use crate::support::{Channel, Project};

const LINES: &str = "\
Boost = { conda = 'libboost-devel', version = '^1.86' }
OpenSSL = { conda = 'openssl' }
CURL = { conda = 'libcurl' }
SQLite3 = { conda = 'libsqlite' }
Protobuf = { conda = ['libprotobuf', 'zlib'] }
spdlog = { conda = 'spdlog' }
[policy]
system = 'deny'";

#[test]
#[ignore = "tier 3: needs real conda packages"]
fn an_application_on_six_libraries_builds_with_the_machine_s_compiler() {
    let channel = Channel::real();
    let app = Project::new()
        .settings(settings(&channel, LINES))
        .file("CMakeLists.txt", include_str!("application/CMakeLists.txt"))
        .file("main.cpp", include_str!("application/main.cpp"))
        .file("note.proto", include_str!("application/note.proto"))
        .code(
            r#"include(CheckCXXSourceCompiles)
            set(CMAKE_REQUIRED_LIBRARIES ${CURL_LIBRARIES})
            check_cxx_source_compiles("extern \"C\" char* curl_version(); int main() { delete curl_version(); }" LINKS)"#,
        );

    app.larder("build").succeeds().says("Test LINKS - Success").never_says("CMake Warning at");

    app.sh("build/app").succeeds().says("b curl true openssl true sqlite true");
    assert!(!app.read("build/CMakeCache.txt").contains("allow-shlib-undefined"));
}

#[test]
#[ignore = "tier 3: needs real conda packages"]
fn a_static_library_and_cmake_s_own_protobuf_module_link_too() {
    let channel = Channel::real();
    let lines = "Catch2 = { conda = 'catch2' }\nProtobuf = { conda = ['libprotobuf', 'zlib'] }";
    let app = Project::new()
        .settings(settings(&channel, lines))
        .file("note.proto", include_str!("application/note.proto"))
        .file("empty.cpp", "")
        .file("main.cpp", "#include <catch2/catch_session.hpp>\nint main() { return Catch::Session().run() == 0; }")
        .cmakelists(
            r#"enable_language(CXX)
            set(CMAKE_CXX_STANDARD 17)
            find_package(Catch2 REQUIRED)
            find_package(Protobuf REQUIRED)
            protobuf_generate_cpp(sources headers note.proto)
            add_library(inner STATIC ${sources})
            target_include_directories(inner PRIVATE ${Protobuf_INCLUDE_DIRS})
            target_link_libraries(inner PRIVATE ${Protobuf_LIBRARIES})
            add_library(outer STATIC empty.cpp)
            target_link_libraries(outer PRIVATE inner)
            add_executable(app main.cpp)
            target_link_libraries(app PRIVATE outer Catch2::Catch2)
            target_link_options(app PRIVATE LINKER:--require-defined=descriptor_table_note_2eproto)"#,
        );

    app.larder("build").succeeds();

    app.sh("build/app").succeeds().says("No tests ran");
}
