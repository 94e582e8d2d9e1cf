//! `[toolchain]`, with made-up packages whose programs hand over to the machine's.

use super::checkouts::with_only_larder;
use crate::support::{Channel, CondaPackage, Forge, Project, tool};

const SPECS: &str = "'gcc 1.*', 'cmake', 'ninja'";

/// A package with one program, which runs the machine's with more `arguments`.
fn package(name: &str, version: &str, program: &str, arguments: &str) -> CondaPackage {
    let script = format!("#!/bin/sh\nexec {} {arguments} \"$@\"\n", tool(program).display());
    CondaPackage::new(name, version).executable(&format!("bin/{program}"), script)
}

/// It defines `PINNED` as its major version.
fn compiler(version: &str) -> CondaPackage {
    let back_end = tool("as").with_file_name("");
    let arguments = format!("-B{} -DPINNED={}", back_end.display(), &version[..1]);
    package("gcc", version, "cc", &arguments)
}

fn channel() -> Channel {
    let channel = Channel::start();
    channel.publish(compiler("1.0"));
    channel.publish(compiler("2.0"));
    channel.publish(package("ninja", "1.0", "ninja", ""));
    channel.publish(package("cmake", "3.0", "cmake", "").depends("libinner"));
    let script = "#!/bin/sh\n: >\"$HOME/script-ran\"\n";
    channel.publish(
        CondaPackage::config("libinner", "Inner", "1.0")
            .executable("bin/inner-config", script)
            .executable("bin/.libinner-post-link.sh", script)
            .executable("etc/conda/activate.d/inner.sh", script),
    );
    channel
}

fn pin(app: &Project, channel: &Channel, specs: &str) -> Project {
    app.settings(format!("[toolchain]\nconda = [{specs}]\n{}", channel.provider()))
}

/// A project whose program, and that of a sub-build, print the version of the pinned compiler.
fn compiled(channel: &Channel) -> Project {
    let code = |source: &str| {
        format!(
            "cmake_minimum_required(VERSION 3.24)\nproject(app C)\nadd_executable(app {source})\n"
        )
    };
    let main = "#include <stdio.h>\n#ifndef PINNED\n#define PINNED 0\n#endif
        int main(void) { printf(\"%d\\n\", PINNED); }\n";
    let app = Project::new().file("main.c", main).file("inner/CMakeLists.txt", code("../main.c"));
    pin(&app, channel, SPECS).file("CMakeLists.txt", code("main.c")).code(
        "include(ExternalProject)
        ExternalProject_Add(inner SOURCE_DIR ${CMAKE_SOURCE_DIR}/inner BINARY_DIR inner
          INSTALL_COMMAND \"\")
        message(STATUS \"option ${OPTION}.\")",
    )
}

#[track_caller]
fn assert_compiled_by(app: &Project, version: u8) {
    app.sh("build/app; build/inner/app").succeeds().stdout_is(&format!("{version}\n{version}\n"));
}

#[test]
fn a_machine_with_only_larder_locks_builds_and_runs() {
    let (channel, forge) = (channel(), Forge::start());
    let dep = forge.repo("dep").file("value.txt", "1").tag("v1");
    let app = pin(&Project::new(), &channel, SPECS).fetches("dep", dep.at("v1")).code(
        "find_program(inner inner-config)
        message(STATUS \"${inner} [${CMAKE_TOOLCHAIN_FILE}$ENV{CMAKE_TOOLCHAIN_FILE}]\")",
    );
    app.external("later", dep.at("v1"));
    let bare = with_only_larder(&app);

    bare.larder("lock").succeeds().says("gcc (toolchain, ").says("inner-NOTFOUND []");
    channel.forge.stop();
    bare.larder("build --frozen").succeeds();
    bare.larder("run -- cmake -B other").succeeds();
    bare.larder("run -- ninja -C other").succeeds();
    bare.larder("doctor --offline").says("`cmake`, from [toolchain]");

    for build in ["build", "other"] {
        assert_eq!(app.read(format!("{build}/_deps/dep-src/value.txt")), "1");
        assert_eq!(app.read(format!("{build}/later-prefix/src/later/value.txt")), "1");
    }
    assert_eq!(app.lock_entries("conda").len(), 4);
    assert!(!app.home().join("script-ran").exists());
}

#[test]
fn a_preset_needs_no_cmake_on_the_machine() {
    let channel = channel();
    let presets = r#"{"version": 3, "configurePresets": [
        {"name": "p", "binaryDir": "${sourceDir}/out/${hostSystemName}"}]}"#;
    let app = pin(&Project::new(), &channel, SPECS).file("CMakePresets.json", presets);
    with_only_larder(&app).larder("configure --preset p --warn-uninitialized").succeeds();
    assert!(app.exists("out/Linux/build.ninja"));
}

#[test]
fn a_wrong_table_is_refused_with_its_cause() {
    let (app, channel) = (Project::new(), channel());
    for (specs, cause) in [
        ("'gcc >>1'", "[toolchain] of larder.toml"),
        ("'gcc 7'", "\"gcc 7.*\" is any"),
        ("'elsewhere::gcc'", "must start with a package's name"),
        ("'gcc 3.*'", "gcc 3.*"),
        ("'no-such-compiler'", "no-such-compiler"),
    ] {
        pin(&app, &channel, specs).larder("configure").fails().says(cause);
    }
    pin(&app, &channel, SPECS).larder("configure --locked").fails().says("larder lock");
    with_only_larder(&pin(&app, &channel, "'ninja'")).larder("configure").fails().says("can list");
    assert!(!app.exists("larder.lock"));

    app.settings("").user_settings("toolchain.conda = ['gcc']");
    app.larder("configure").fails().says("move it to the project's larder.toml");
}

#[test]
#[ignore = "tier 2: slow"]
fn a_changed_toolchain_starts_the_build_over_with_its_options() {
    let channel = channel();
    let app = compiled(&channel).settings("");
    app.larder("build -DOPTION=kept").succeeds();
    assert_compiled_by(&app, 0);

    for (specs, version) in [(SPECS, 1), ("'gcc 2.*', 'ninja'", 2), ("", 0)] {
        pin(&app, &channel, specs).larder("lock").succeeds();
        app.cmake("--build build").fails().says("does not have the toolchain");
        app.larder("build").succeeds().says("the toolchain has changed").says("option kept.");
        assert_compiled_by(&app, version);
        app.larder("build").succeeds().never_says("option kept.");
        app.sh("touch CMakeLists.txt; ninja -C build").succeeds().says("option kept.");
    }
    assert!(app.lock_entries("conda").is_empty());
}

#[test]
#[ignore = "tier 2: slow"]
fn only_update_moves_the_pinned_compiler() {
    let channel = channel();
    let app = pin(&compiled(&channel), &channel, "'gcc', 'ninja'");
    app.larder("lock").succeeds();
    channel.publish(compiler("3.0"));

    app.with_empty_store().larder("build").succeeds();
    assert_compiled_by(&app, 2);
    app.larder("update gcc").succeeds().says("3.0");
    app.larder("build --locked").succeeds();
    app.larder("store gc").succeeds();
    app.sh("touch main.c; ninja -C build").succeeds();
    assert_compiled_by(&app, 3);
}

#[test]
#[ignore = "tier 2: slow"]
fn a_compiler_or_a_cmake_that_the_user_names_is_used_with_a_warning() {
    let (channel, cc) = (channel(), tool("cc"));
    let app =
        compiled(&channel).file("own.cmake", format!("set(CMAKE_C_COMPILER {})", cc.display()));
    let warning = "pins a [toolchain], but";
    for (view, arguments) in [
        (app.with_env("CC", &cc), String::new()),
        (app.clone(), format!("-DCMAKE_C_COMPILER={}", cc.display())),
        (app.with_env("CMAKE_TOOLCHAIN_FILE", app.path("own.cmake")), String::new()),
    ] {
        view.larder(format!("build --fresh -t app {arguments}")).succeeds().says(warning);
        app.sh("build/app").succeeds().stdout_is("0\n");
    }

    // A bare name is looked up on PATH, where the pinned programs come first.
    let named = app.with_env("CC", "cc").with_env("LARDER_CMAKE", tool("cmake"));
    let built = named.larder("build --fresh").succeeds().never_says(warning);
    built.says("the CMake of [toolchain] is not used");
    assert_compiled_by(&app, 1);
}
