//! ROS's vendor packages, with the real `ament_vendor` and vcstool.

use super::built_frozen;
use crate::support::{Forge, Project, Tree, real_source};

const LIBRARY: &str = "cmake_minimum_required(VERSION 3.15)\nproject(library NONE)\n\
    install(FILES value.txt DESTINATION .)\n";

const PATCH: &str = "--- a/value.txt\n+++ b/value.txt\n@@ -1 +1 @@\n-cloned\n+patched\n";

#[test]
#[ignore = "tier 2: needs ament_cmake and vcstool"]
fn a_ros_vendor_package_builds_from_its_lock() {
    let forge = Forge::start();
    let library = |value| Tree::new().file("CMakeLists.txt", LIBRARY).file("value.txt", value);
    let repository = forge.repo("cloned").files(&library("cloned\n")).tag("1.0");
    let archive = forge.archive("packed.tar.gz", &library("packed\n").under("top"));
    let app = Project::new().file("value.patch", PATCH).code(format!(
        "set(ament_cmake_vendor_package_DIR ${{CMAKE_SOURCE_DIR}}/ament)\n\
         include(ament/ament_vendor.cmake)\n\
         function(list_append_unique)\nendfunction()\n\
         ament_vendor(cloned VCS_URL {} VCS_VERSION 1.0 PATCHES value.patch SKIP_INSTALL)\n\
         ament_vendor(packed VCS_TYPE tar VCS_URL {} VCS_VERSION top SKIP_INSTALL)\n",
        repository.url, archive.url
    ));
    let members = "--strip-components 3 --wildcards '*/ament_cmake_vendor_package/cmake'";
    let source = real_source("ros2-ament-cmake");
    app.sh(format!("mkdir ament && tar -C ament -xf '{}' {members}", source.display())).succeeds();

    app.cmake("-S . -B plain").succeeds();
    app.cmake("--build plain").succeeds();
    app.larder("lock --build").succeeds().never_says("warning:");
    let replayed = built_frozen(&app, &forge, "");

    for (name, value) in [("cloned", "patched\n"), ("packed", "packed\n")] {
        let installed = format!("{name}-prefix/install/value.txt");
        assert_eq!(app.read(format!("plain/{installed}")), value);
        assert_eq!(replayed.read(format!("build/{installed}")), value);
    }
    replayed.larder("lock --locked").succeeds();
}

#[test]
#[ignore = "tier 2: needs vcstool"]
fn vcstool_may_clone_into_the_source_directory_itself() {
    let forge = Forge::start();
    let url = forge.repo("dep").file("value.txt", "1").tag("1.0").url;
    let list = format!("repositories:\n  .:\n    type: git\n    url: {url}\n    version: '1.0'\n");
    let importing = |flags: &str| {
        let import = format!("vcs import <SOURCE_DIR> --input ${{CMAKE_SOURCE_DIR}}/repos {flags}");
        Project::new().file("repos", &list).external("dep", format!("DOWNLOAD_COMMAND {import}"))
    };

    let app = importing("--shallow --recursive");
    app.larder("lock").succeeds().never_says("warning:");
    let replayed = built_frozen(&app, &forge, "");
    replayed.sh("git -C build/dep-prefix/src/dep describe --tags").succeeds().stdout_is("1.0\n");

    // vcstool then tries to remove `.`, with or without larder.
    let app = importing("--force");
    app.sh("cmake -S . -B plain; cmake --build plain").fails().says("IsADirectoryError");
    app.larder("build").fails().says("IsADirectoryError");
}
