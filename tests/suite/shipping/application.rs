//! Two shared libraries in a registry, and a project that uses them.
//!
//! `squeeze` has the file name and a function of zlib, which every machine has. A program that falls
//! back on the machine's library therefore still runs, and prints a version number.

use std::collections::BTreeSet;
use std::fs;

use crate::packages::catalogue::Catalogue;
use crate::support::{Project, Run, Tree};

/// Prints `locked` and a newline, by way of `picture`.
const MAIN: &str =
    "#include <stdio.h>\nconst char *picture(void);\nint main(void) { puts(picture()); }\n";

pub const PROGRAM: &str = "add_executable(app main.c)\ntarget_link_libraries(app picture)\n";

fn package(name: &str, source: &str, code: &str, config: &str) -> Tree {
    let lists = format!(
        "cmake_minimum_required(VERSION 3.24)\nproject({name} C)\nadd_library({name} SHARED a.c)\n{code}\n\
         install(TARGETS {name} EXPORT targets)\ninstall(EXPORT targets DESTINATION lib/cmake/{name})\n\
         install(FILES {name}-config.cmake DESTINATION lib/cmake/{name})\n"
    );
    let config = format!("{config}\ninclude(${{CMAKE_CURRENT_LIST_DIR}}/targets.cmake)\n");
    let tree = Tree::new().file("CMakeLists.txt", lists).file("a.c", source);
    tree.file(&format!("{name}-config.cmake"), config)
}

/// The registry. `code` goes into the build of `picture`, which needs `squeeze`.
pub fn registry_with(code: &str) -> Catalogue {
    let squeeze = package(
        "squeeze",
        "const char *zlibVersion(void) { return \"locked\"; }\n",
        "set_target_properties(squeeze PROPERTIES OUTPUT_NAME z VERSION 1.0.0 SOVERSION 1)",
        "",
    );
    let picture = package(
        "picture",
        "const char *zlibVersion(void);\nconst char *picture(void) { return zlibVersion(); }\n",
        &format!(
            "find_package(squeeze REQUIRED)\ntarget_link_libraries(picture PRIVATE squeeze)\n{code}"
        ),
        "find_package(squeeze REQUIRED)",
    );
    let catalogue = Catalogue::new();
    catalogue.publish("squeeze", "1.0", &squeeze, "");
    catalogue.publish("picture", "1.0", &picture, "dependencies = { squeeze = '*' }");
    catalogue
}

pub fn registry() -> Catalogue {
    registry_with("")
}

/// A project that has found both packages, and then runs `code`. `direct.c` uses only `squeeze`.
pub fn application(registry: &Catalogue, code: &str) -> Project {
    let app = registry.project("picture = '*'").file("main.c", MAIN);
    app.file("direct.c", MAIN.replace("picture", "zlibVersion"))
        .cmakelists(format!("enable_language(C)\nfind_package(picture REQUIRED)\n{code}"))
}

/// Runs a program while the store is away.
#[track_caller]
pub fn assert_runs_alone(app: &Project, program: &str) {
    let away = app.root().join("store-away");
    fs::rename(app.store(), &away).unwrap();
    let outcome = app.command(app.path(program)).run();
    fs::rename(&away, app.store()).unwrap();
    outcome.succeeds().stdout_is("locked\n");
}

/// The files and links below a directory.
pub fn files_in(app: &Project, directory: &str) -> BTreeSet<String> {
    let found = app.at(directory).command("find").args([".", "!", "-type", "d"]).output().unwrap();
    let found = String::from_utf8(found.stdout).unwrap();
    found.lines().map(|line| line[2..].to_owned()).collect()
}

#[track_caller]
pub fn assert_files(app: &Project, directory: &str, expected: &[&str]) {
    assert_eq!(Vec::from_iter(files_in(app, directory)), expected);
}

#[track_caller]
pub fn assert_no_path_of_this_machine(app: &Project, directory: &str) {
    let mut grep = app.command("grep");
    grep.args(["-rlF", "--"]).arg(app.root()).arg(directory).run().exits(1);
}

/// A file's `RUNPATH`, as `readelf` shows it.
pub fn run_path(app: &Project, file: &str) -> Option<String> {
    let listing = app.command("readelf").args(["-d", file]).output().unwrap();
    assert!(listing.status.success() && listing.stderr.is_empty(), "{listing:?}");
    let listing = String::from_utf8(listing.stdout).unwrap();
    let line = listing.lines().find(|line| line.contains("PATH)"))?;
    Some(line.split_once('[')?.1.trim_end_matches(']').to_owned())
}
