//! The table of `find_package` names, against conda-forge's real packages.

use larder_conda::names;

use crate::support::{Channel, Project};

/// A name, further arguments of its call, its target, a header, and what must be true at run time.
#[rustfmt::skip]
const PROBES: [[&str; 5]; 19] = [
    ["absl", "", "absl::strings", "absl/strings/ascii.h", "absl::ascii_isalpha('a')"],
    ["Boost", "COMPONENTS atomic", "Boost::atomic", "boost/version.hpp", "BOOST_VERSION > 108600"],
    ["BZip2", "", "BZip2::BZip2", "bzlib.h", "BZ2_bzlibVersion()"],
    ["c-ares", "", "c-ares::cares", "ares.h", "SAME(ares_version(0), ARES_VERSION_STR)"],
    ["CURL", "", "CURL::libcurl", "curl/curl.h", "std::strstr(curl_version(), LIBCURL_VERSION)"],
    ["EXPAT", "", "EXPAT::EXPAT", "expat.h", "XML_ExpatVersionInfo().minor == XML_MINOR_VERSION"],
    ["fmt", "", "fmt::fmt", "fmt/base.h", "(fmt::print(\"\"), true)"],
    ["GIF", "", "GIF::GIF", "gif_lib.h", "GifBitSize(256) == 8"],
    ["ICU", "COMPONENTS uc", "ICU::uc", "unicode/uchar.h", "u_isalpha('a')"],
    ["JPEG", "", "JPEG::JPEG", "jpeglib.h", "jpeg_quality_scaling(50) == 100"],
    ["LibLZMA", "", "LibLZMA::LibLZMA", "lzma.h", "lzma_version_number() == LZMA_VERSION"],
    ["Libssh2", "", "Libssh2::libssh2", "libssh2.h", "SAME(libssh2_version(0), LIBSSH2_VERSION)"],
    ["LibXml2", "", "LibXml2::LibXml2", "libxml/xmlstring.h", "xmlStrlen(BAD_CAST \"ab\") == 2"],
    ["OpenSSL", "", "OpenSSL::SSL", "openssl/crypto.h", "OpenSSL_version_num() == OPENSSL_VERSION_NUMBER"],
    ["PNG", "", "PNG::PNG", "png.h", "png_access_version_number() == PNG_LIBPNG_VER"],
    ["Protobuf", "CONFIG", "protobuf::libprotobuf", "google/protobuf/stubs/common.h", "(GOOGLE_PROTOBUF_VERIFY_VERSION, true)"],
    ["SQLite3", "", "SQLite::SQLite3", "sqlite3.h", "sqlite3_libversion_number() == SQLITE_VERSION_NUMBER"],
    ["ZLIB", "", "ZLIB::ZLIB", "zlib.h", "SAME(zlibVersion(), ZLIB_VERSION)"],
    ["zstd", "", "zstd::libzstd_shared", "zstd.h", "ZSTD_versionNumber() == ZSTD_VERSION_NUMBER"],
];

#[test]
fn the_table_marks_the_rows_that_are_built_against() {
    let marked = Vec::from_iter(names::all().filter(|row| row.is_tested).map(|row| row.name));
    assert_eq!(marked, PROBES.map(|[name, ..]| name));
}

#[test]
#[ignore = "tier 3: needs real conda packages"]
fn a_program_runs_on_each_marked_row() {
    let channel = Channel::real();
    let app =
        Project::new().user_settings(format!("policy.system = 'deny'\n{}", channel.provider()));
    app.code("enable_language(C CXX)\nset(CMAKE_CXX_STANDARD 17)");
    for [name, arguments, target, header, truth] in PROBES {
        let source = format!(
            "#include <cstdio>\n#include <cstring>\n#include <{header}>\n\
             #define SAME(a, b) !std::strcmp(a, b)\nint main() {{ return !({truth}); }}\n"
        );
        app.file(format!("{name}.cpp"), source).code(format!(
            "find_package({name} REQUIRED {arguments})\nadd_executable(uses_{name} {name}.cpp)\n\
             target_link_libraries(uses_{name} {target})"
        ));
    }
    let all = PROBES.map(|[name, ..]| name);

    app.larder(format!("add --conda {}", all.join(" "))).succeeds();
    app.larder("build").succeeds();

    for name in all {
        app.sh(format!("build/uses_{name}")).succeeds();
    }
    let machine: serde_json::Value = app.read("build/.larder/system.json").parse().unwrap();
    assert_eq!(machine["libraries"], serde_json::json!([]));
}
