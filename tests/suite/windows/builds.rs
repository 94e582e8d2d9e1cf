//! Custom commands, sub-builds and patches, with `cmd.exe` as the shell.

use std::fs;

use rustix::process::Signal;

use crate::robustness::running::{Running, eventually};
use crate::support::{Forge, Project, Run, Tree};

/// Adds a target whose command downloads `url` to `build/data.bin`.
fn downloading(app: &Project, url: &str) -> Project {
    let script = format!("file(DOWNLOAD {url} data.bin TLS_VERIFY ON EXPECTED_MD5 {MD5_OF_OLD})");
    app.file("get.cmake", script)
        .code("add_custom_target(get ALL ${CMAKE_COMMAND} -P ${CMAKE_SOURCE_DIR}/get.cmake)")
}

const MD5_OF_OLD: &str = "149603e6c03516362a8da23f624db945";

#[test]
#[ignore = "tier 4: needs Wine"]
fn plain_ninja_replays_a_commands_download_and_refuses_another() {
    let forge = Forge::start_https();
    let [data, other] = ["data.bin", "other.bin"].map(|name| forge.file(name, "old"));
    let app = downloading(&Project::new().on_windows().trusting(&forge), &data.url);
    app.larder("build").succeeds().never_says("warning");
    forge.stop();

    app.remove("build/data.bin").sh("ninja -C build").succeeds();
    assert_eq!(app.read("build/data.bin"), "old");

    app.remove("build/data.bin").edit("get.cmake", &data.url, &other.url);
    app.sh("ninja -C build").fails().says("other.bin` is not in larder.lock");
    app.sh("ls build/.larder").succeeds().never_says("join-");
}

#[test]
#[ignore = "tier 4: needs Wine"]
fn the_lines_for_visual_studio_bring_a_command_into_a_session() {
    let forge = Forge::start();
    let app = Project::new().on_windows();
    // Visual Studio cannot be had here, so this writes a command's script as its generator does.
    downloading(&app, &forge.file("data.bin", "old").url).code(
        r#"set(CMAKE_MSVCIDE_RUN_PATH C:/own)
        _larder_enter_visual_studio_commands()
        _larder_enter_visual_studio_commands()
        file(WRITE ${CMAKE_BINARY_DIR}/command.cmd "setlocal\ncd build\n"
          "set PATH=${CMAKE_MSVCIDE_RUN_PATH};%PATH%\n"
          "echo %PATH% >path.txt\ncmake -P ../get.cmake\n:cmEnd\nendlocal\n")"#,
    );
    app.larder("build").succeeds();
    forge.stop();

    app.remove("build/data.bin").command("cmd").args(["/c", r"build\command.cmd"]).run().succeeds();

    assert_eq!(app.read("build/data.bin"), "old");
    assert_eq!(app.read("build/path.txt").matches("C:/own;").count(), 1);
}

#[test]
#[ignore = "tier 4: needs Wine"]
fn plain_ninja_follows_the_lock_in_a_sub_build_too() {
    let forge = Forge::start();
    let inner = forge.repo("inner").file("value.txt", "old").tag("v1");
    let list = "cmake_minimum_required(VERSION 3.24)\nproject(outer NONE)\n".to_owned()
        + &Project::fetch_code("inner", inner.at("v1"));
    let outer = forge.archive("outer.zip", &Tree::new().file("top/CMakeLists.txt", list));
    let app = Project::new().on_windows().fetches("inner", inner.at("v1")).code(format_args!(
        "include(ExternalProject)\nExternalProject_Add(outer {outer} INSTALL_COMMAND \"\")"
    ));
    app.larder("build").succeeds().never_says("warning");
    assert_eq!(app.locked("inner", "needed-by"), r#"[".", "outer"]"#);
    app.sh("ninja -C build; ninja -C build").succeeds().says("no work to do");

    inner.file("value.txt", "new").tag("v1");
    app.larder("update inner").succeeds();
    app.sh("ninja -C build; ninja -C build/outer-prefix/src/outer-build").succeeds();

    for build in ["build", "build/outer-prefix/src/outer-build"] {
        assert_eq!(app.read(format!("{build}/_deps/inner-src/value.txt")), "new");
    }
}

#[test]
#[ignore = "tier 4: needs Wine"]
fn a_patch_command_runs_as_under_plain_cmake() {
    let forge = Forge::start();
    let archive = forge.archive("dep.zip", &Tree::new().file("top/value.txt", "old"));
    let patch = r#"PATCH_COMMAND ${CMAKE_COMMAND} -E echo "a & b" c/d > echoed.txt
        COMMAND copy value.txt "a copy.txt" COMMAND ${CMAKE_SOURCE_DIR}/fix.bat word"#;
    let plain = Project::new().on_windows().file("fix.bat", "@echo %1> fixed.txt\r\n");
    plain
        .fetches("one", format!("{archive} {patch}"))
        .external("two", format!("{archive} {patch}"));
    let app = plain.copied_to("with-larder");

    plain.sh("cmake -B build; cmake --build build").succeeds();
    app.larder("build").succeeds();

    for copy in ["build/_deps/one-src", "build/two-prefix/src/two"] {
        assert_eq!(app.tree(copy).nodes.len(), 4);
        app.tree(copy).assert_same(&plain.tree(copy));
    }
    app.larder("status --check").succeeds();
}

#[test]
#[ignore = "tier 4: needs Wine"]
fn git_is_kept_inside_a_dependency_in_its_commands() {
    let forge = Forge::start();
    let archive = forge.archive("dep.zip", &Tree::new().file("top/value.txt", "old"));
    let app = Project::new().on_windows().with_env("GIT_DIR", "mine").code(format_args!(
        "include(ExternalProject)\nExternalProject_Add(dep {archive} CONFIGURE_COMMAND \"\"
           BUILD_COMMAND ${{CMAKE_COMMAND}} -E environment INSTALL_COMMAND \"\")"
    ));

    let built = app.larder("build").succeeds();

    let ceiling = app.path("build/dep-prefix/src");
    built.says(&format!("GIT_CEILING_DIRECTORIES={}", ceiling.display())).never_says("GIT_DIR=");
}

#[test]
#[ignore = "tier 4: needs Wine"]
fn ctrl_c_ends_every_program_of_a_build() {
    let app = Project::new().on_windows();
    let word = app.root().file_name().unwrap().to_str().unwrap().to_owned();
    let sleep = format!("${{CMAKE_COMMAND}} -E env {word}=1 ${{CMAKE_COMMAND}} -E sleep 900");
    app.file("wait.cmake", format!("file(TOUCH waiting)\nexecute_process(COMMAND {sleep})"));
    app.code("add_custom_target(wait ALL ${CMAKE_COMMAND} -P ${CMAKE_SOURCE_DIR}/wait.cmake)");
    let is_sleeping = || {
        let processes = fs::read_dir("/proc").unwrap().flatten();
        let mut lines = processes.filter_map(|it| fs::read(it.path().join("cmdline")).ok());
        lines.any(|line| String::from_utf8_lossy(&line).contains(&format!("{word}=1")))
    };
    let mut larder = Running::start(&app, "build");
    eventually("the command's start", is_sleeping);

    // Wine turns this into Ctrl-C, for larder alone.
    larder.signal(Signal::INT, false);

    assert_eq!(larder.wait().code(), Some(130), "{}", larder.output());
    eventually("the command's end", || !is_sleeping());
}

#[test]
#[ignore = "tier 4: needs Wine"]
fn a_build_directory_takes_a_new_larder_while_the_old_one_runs() {
    let app = Project::new().on_windows();
    app.larder("configure").succeeds();
    let own = "build/.larder/larder.exe";
    // Another larder, as far as its size tells. It must not be written through the hard link.
    let old = [fs::read(app.path(own)).unwrap(), vec![0]].concat();
    app.remove(own).file(own, &old);
    let mut server = app.command("wine");
    server.args([own, "serve", "--root", "mirror", "--listen", "127.0.0.1:0"]);
    let server = Running::spawn(server);
    eventually("the server's start", || server.output().contains("127.0.0.1"));

    app.larder("configure").succeeds();

    assert_eq!(app.path(own).metadata().unwrap().len() + 1, old.len() as u64);
}
