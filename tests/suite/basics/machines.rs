//! Ordinary machines: links, moved programs, lost modes, shared directories and low limits.

use crate::support::{CMake, Forge, LARDER, Project, Tree};

/// A project with a patched FetchContent dependency that has one of its own, an archive among its
/// own files, and an ExternalProject that needs a password.
fn project(forge: &Forge) -> Project {
    let archive = |name: &str| forge.archive(&format!("{name}.tgz"), &Tree::new().file("a", name));
    let code = Project::fetch_code("inner", archive("inner"));
    let dep = forge.repo("dep").file("CMakeLists.txt", code).tag("v1");
    let patch = "PATCH_COMMAND touch b COMMAND chmod +x b";
    let app = Project::new().fetches("dep", format!("{} {patch}", dep.at("v1")));
    app.sh("tar czf own.tgz CMakeLists.txt").succeeds();
    app.external("own", "URL ${CMAKE_SOURCE_DIR}/own.tgz");
    app.external("tool", format!("{} HTTP_USERNAME me HTTP_PASSWORD hunter2", archive("tool")))
}

const TOOL: &str = "build/tool-prefix/src/tool/a";

#[test]
#[ignore = "tier 2: takes more than a few seconds"]
fn a_project_may_be_reached_through_a_link() {
    let forge = Forge::start();
    for cmake in CMake::ALL {
        let app = project(&forge).with_cmake(cmake);
        app.code("message(STATUS \"is at ${CMAKE_SOURCE_DIR} ${CMAKE_BINARY_DIR}\")");
        app.sh("mkdir ../far; ln -s ../app ../far/link").succeeds();
        let in_link = |line: &str| app.sh(format!("cd ../far/link; {line}")).succeeds();
        for arguments in ["-B build", "-S . -B ../out"] {
            let [plain, ours] = ["cmake", "larder configure"].map(|program| {
                in_link(&format!("rm -rf build ../out; {program} {arguments} | grep 'is at'"))
                    .stdout
            });
            assert_eq!(ours, plain);
        }
        assert_eq!(app.locked_names(), ["dep", "inner", "own", "tool"]);
        let lock = app.read("larder.lock");

        // One build directory may be used under both of its names.
        for line in [
            "larder build --locked",
            "cd -P .; larder build --locked",
            "touch CMakeLists.txt; cd build; ninja",
            "larder build --locked -S $(pwd -P) -B $(pwd -P)/build --fresh",
            "larder lock --locked",
        ] {
            in_link(line).never_says("warning").never_says("unpinned");
        }
        assert_eq!((app.read("larder.lock"), app.read(TOOL)), (lock, "tool".into()));
    }
}

#[test]
#[ignore = "tier 2: takes more than a few seconds"]
fn a_moved_larder_is_found_on_the_path() {
    let forge = Forge::start();
    let app = project(&forge);
    app.sh(format!("mkdir ../old; cp '{LARDER}' ../old; ../old/larder configure; rm -r ../old"))
        .succeeds();
    app.cmake("--build build").succeeds().never_says("Configuring");
    assert_eq!(app.read(TOOL), "tool");
    app.code("# changed").cmake("--build build").succeeds().never_says("download step");
}

#[test]
fn the_launcher_runs_the_cmake_that_configured_last() {
    let app = Project::new().code("add_custom_target(t ALL ${CMAKE_COMMAND} -E echo launched)");
    let wrapper =
        format!("#!/bin/sh\nexec '{}' \"$@\"\n", CMake::Newest.or_system().program().display());
    app.executable("../old/cmake", wrapper);
    app.sh("PATH=$PWD/../old:$PATH larder configure; rm -r ../old").succeeds();
    app.sh("cmake build; ninja -C build").succeeds().says("\nlaunched");
}

#[test]
#[ignore = "tier 2: takes more than a few seconds"]
fn a_build_directory_may_have_lost_its_modes() {
    let forge = Forge::start();
    let app = project(&forge);
    for build in ["cmake --build build", "larder build", "larder build --fresh"] {
        app.sh("rm -rf build; larder configure -DAPI_TOKEN=hunter2").succeeds();
        app.sh("find build -type f -exec chmod 644 {} +").succeeds();
        app.sh(format!("{build}; test -x build/_deps/dep-src/b")).succeeds().never_says("warning");
        assert_eq!(app.read(TOOL), "tool");
        app.sh("find build/.larder -type f -perm /077 -exec grep -l hunter2 {} + || :")
            .stdout_is("");
    }
    app.sh("chmod -x build/_deps/dep-src/b; larder build").succeeds().says("edited copy of `dep`");
}

#[test]
#[ignore = "tier 2: takes more than a few seconds"]
fn a_group_can_build_without_reading_the_owners_credentials() {
    let forge = Forge::start();
    let app = project(&forge);
    app.sh("umask 002; larder configure").succeeds();
    // What is left is what another member of the group can read.
    app.sh("grep -rq hunter2 build/.larder; find build -type f ! -perm -040 -delete").succeeds();
    app.sh("grep -rl hunter2 build").exits(1);
    forge.stop();
    app.cmake("--build build").succeeds();
    assert_eq!(app.read(TOOL), "tool");
}

#[test]
fn a_member_of_the_group_who_is_shut_out_of_the_owners_store_uses_their_own() {
    let forge = Forge::start();
    let app =
        Project::new().external("tool", forge.archive("t.tgz", &Tree::new().file("a", "tool")));
    app.with_env("LARDER_STORE", app.root().join("owner/store")).larder("configure").succeeds();
    // No mode would shut out root, but a file in the way does.
    app.sh("rm -r ../owner build/tool-prefix/src/tool; touch ../owner").succeeds();
    app.cmake("--build build").succeeds();
    assert_eq!(app.read(TOOL), "tool");
    assert!(app.store().join("tree").exists());
}

#[test]
#[ignore = "tier 2: takes more than a few seconds"]
fn many_dependencies_need_few_open_files() {
    let forge = Forge::start();
    let app = Project::new();
    for number in 0..130 {
        let name = format!("d{number}");
        app.fetches(&name, forge.archive(&format!("{name}.tgz"), &Tree::new().file("a", &name)));
    }
    app.sh("ulimit -n 256; larder configure").succeeds().never_says("Too many");
    app.with_empty_store().sh("ulimit -n 256; larder fetch; larder verify").succeeds();
}

#[test]
#[ignore = "tier 2: takes more than a few seconds"]
fn tmpdir_may_be_gone() {
    let forge = Forge::start();
    let app = project(&forge).with_env("TMPDIR", "/no/such/directory");
    app.code("message(STATUS \"tmp is $ENV{TMPDIR}\")");
    for line in ["lock", "configure --log-context", "run -- cmake -B other"] {
        app.larder(line).succeeds().says("tmp is /no/such/directory");
    }
    app.cmake("--build build").succeeds();
    assert_eq!(app.read(TOOL), "tool");
}

#[test]
fn the_path_of_the_store_may_have_dots() {
    let forge = Forge::start();
    let app = Project::new().fetches("dep", forge.archive("dep.tgz", &Tree::new().file("a", "")));
    app.with_env("LARDER_STORE", "../elsewhere").larder("lock").succeeds();
    assert_eq!(app.locked_names(), ["dep"]);
    assert!(app.exists("../elsewhere"));
}
