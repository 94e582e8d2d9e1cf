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
