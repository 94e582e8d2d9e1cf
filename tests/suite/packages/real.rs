//! An application that has only `find_package` calls, on the starter index's recipes and real sources.

use std::fs;
use std::path::Path;

use super::catalogue::Catalogue;
use crate::support::{Channel, Project, Run, Tree, real_source, tool, tools_directory};

const SOURCES: [(&str, &str); 6] = [
    ("fmt", "fmtlib"),
    ("gtest", "googletest"),
    ("png", "libpng1.6"),
    ("spdlog", "spdlog"),
    ("yaml-cpp", "yaml-cpp"),
    ("zlib", "zlib"),
];

/// Debian leaves out a file that zlib's `CMakeLists.txt` lists, and compiles only on Windows.
fn zlib() -> Tree {
    let scratch = Project::new().at("zlib");
    scratch
        .command("tar")
        .args(["--strip-components=1", "-xf"])
        .arg(real_source("zlib"))
        .run()
        .succeeds();
    scratch.tree("").file("win32/zlib1.rc", "").under("zlib")
}

/// The starter index's recipes, with Debian's sources on loopback.
pub fn catalogue() -> Catalogue {
    let catalogue = Catalogue::new();
    for (name, package) in SOURCES {
        let entries = larder_registry_index::starter::ENTRIES;
        let (_, text) = entries.iter().find(|(known, _)| *known == name).unwrap();
        let archive = match name {
            "zlib" => catalogue.forge.archive("zlib.tar.gz", &zlib()),
            _ => catalogue.forge.file(package, fs::read(real_source(package)).unwrap()),
        };
        let mut entry: toml::Table = text.parse().unwrap();
        entry["version"][0]["url"] = archive.url.into();
        entry["version"][0]["sha256"] = archive.sha256.into();
        catalogue.forge.file(&format!("index/packages/{name}.toml"), entry.to_string());
    }
    catalogue
}

#[track_caller]
fn assert_runs(app: &Project) {
    let run = app.command(app.path("build/gallery")).run().succeeds();
    run.says("PNG of side 2 with zlib 1.2.13").says("PASSED");
    app.sh("ldd build/gallery").succeeds().says("cache/binaries/zlib-").never_says("libpng");
}

#[test]
#[ignore = "tier 2: needs real libraries"]
fn one_command_goes_from_clone_to_binary_and_a_bundle_builds_it_again() {
    let (catalogue, app) = (catalogue(), Project::new());
    let app = app
        .user_settings(catalogue.provider())
        .settings("[policy]\nsystem = \"deny\"\n")
        .with_env("CMAKE_C_COMPILER_LAUNCHER", tool("ccache"))
        .with_env("CMAKE_CXX_COMPILER_LAUNCHER", tool("ccache"))
        .with_env("CCACHE_DIR", tools_directory().join("ccache"))
        .with_env("CCACHE_BASEDIR", app.root())
        .with_env("CCACHE_SLOPPINESS", "include_file_ctime,include_file_mtime");
    let sources = Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/suite/packages/application");
    Tree::read(&sources).write(&app.path(""));

    app.larder("build --add-missing").succeeds();
    assert_runs(&app);
    assert_eq!(
        app.read("larder.toml"),
        "[policy]\nsystem = \"deny\"\n\n[dependencies]\n\
         spdlog = \"^1.9\"\npng = \">=1.6\"\nyaml-cpp = \"*\"\ngtest = \">=1.10\"\n"
    );
    assert_eq!(app.locked_names(), SOURCES.map(|(name, _)| name));
    assert_eq!(app.locked("zlib", "needed-by"), r#"["png"]"#);

    app.larder("bundle ../sources.tar").succeeds();
    catalogue.forge.stop();
    app.remove("build").remove(app.store()).user_settings("");
    let mirrored = app.with_env("LARDER_MIRROR", app.root().join("sources.tar"));
    mirrored.larder("build --frozen").succeeds().says("Building zlib");
    assert_runs(&app);
}

#[test]
#[ignore = "tier 2: needs real libraries"]
fn an_installed_program_takes_the_starter_indexs_zlib_with_it() {
    let catalogue = catalogue();
    let main = "#include <zlib.h>\nint main(void) { return !zlibVersion(); }\n";
    let app = catalogue.project("ZLIB = '*'").file("main.c", main).code(
        "enable_language(C)\nfind_package(ZLIB REQUIRED)\nadd_executable(app main.c)\n\
         target_link_libraries(app ZLIB::ZLIB)\ninstall(TARGETS app)",
    );
    app.larder("build").succeeds();

    app.cmake("--install build --prefix first").succeeds();

    let moved = app.remove(app.store()).sh("mv first moved && moved/bin/app && ldd moved/bin/app");
    moved.succeeds().says("moved/bin/../lib/app.libs/libz.so.1");
}

#[test]
#[ignore = "tier 3: needs real conda packages"]
fn one_command_takes_what_the_starter_index_lacks_from_the_channel() {
    let (catalogue, channel) = (catalogue(), Channel::real());
    let app = Project::new()
        .user_settings(catalogue.provider() + &channel.provider())
        .settings("[policy]\nsystem = \"deny\"\n")
        .file("CMakeLists.txt", include_str!("../conda/application/CMakeLists.txt"))
        .file("main.cpp", include_str!("../conda/application/main.cpp"))
        .file("note.proto", include_str!("../conda/application/note.proto"))
        .edit(
            "CMakeLists.txt",
            "find_package(OpenSSL",
            "find_package(ZLIB REQUIRED)\nfind_package(OpenSSL",
        );

    let run = app.larder("build --add-missing").succeeds().never_says("warning:");

    run.says("Building spdlog 1.10.0").says("Building fmt 9.1.0");
    app.sh("build/app").succeeds().says("b curl true openssl true sqlite true");
    let settings: toml::Table = app.read("larder.toml").parse().unwrap();
    let lines = settings["dependencies"].as_table().unwrap();
    let mut from_conda = Vec::from_iter(lines.keys().filter(|name| lines[*name].is_table()));
    from_conda.sort();
    assert_eq!(from_conda, ["Boost", "CURL", "OpenSSL", "Protobuf", "SQLite3", "ZLIB"]);
    app.larder("build --frozen").succeeds();
}
