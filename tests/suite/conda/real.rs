//! conda-forge's own packages, with this machine's compiler.

use std::fs;

use super::sample::settings;
use crate::support::{Channel, CondaPackage, PLACEHOLDER, Project};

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
    let (channel, own, app) = (Channel::real(), Channel::named("own"), Project::new());
    // GCC 14 and later call this function, which an older libstdc++ lacks.
    let source = "void __cxa_call_terminate(void*);
        int recent(void* error) { if (error) __cxa_call_terminate(error); return 0; }";
    app.file("recent.c", source).sh("cc -fPIC -c recent.c; ar rc recent.a recent.o").succeeds();
    let config = format!(
        "add_library(recent STATIC IMPORTED)
        set_property(TARGET recent PROPERTY IMPORTED_LOCATION {PLACEHOLDER}/lib/librecent.a)"
    );
    own.publish(
        CondaPackage::new("recent", "1.0")
            .depends("libstdcxx >=14")
            .file("lib/librecent.a", fs::read(app.path("recent.a")).unwrap())
            .file("lib/cmake/recent/recent-config.cmake", config),
    );
    let lines = "recent = { conda = 'recent' }\nProtobuf = { conda = ['libprotobuf', 'zlib'] }";
    app.settings(own.provider() + &settings(&channel, lines))
        .file("note.proto", include_str!("application/note.proto"))
        .file("empty.cpp", "")
        .file("main.cpp", "extern \"C\" int recent(void*);\nint main() { return recent(nullptr); }")
        .cmakelists(
            r#"enable_language(CXX)
            set(CMAKE_CXX_STANDARD 17)
            find_package(recent REQUIRED)
            find_package(Protobuf REQUIRED)
            protobuf_generate_cpp(sources headers note.proto)
            add_library(inner STATIC ${sources})
            target_include_directories(inner PRIVATE ${Protobuf_INCLUDE_DIRS})
            target_link_libraries(inner PRIVATE ${Protobuf_LIBRARIES})
            add_library(outer STATIC empty.cpp)
            target_link_libraries(outer PRIVATE inner)
            add_executable(app main.cpp)
            target_link_libraries(app PRIVATE outer recent)
            target_link_options(app PRIVATE LINKER:--require-defined=descriptor_table_note_2eproto)"#,
        );

    app.larder("build").succeeds();

    app.sh("build/app").succeeds();
}
