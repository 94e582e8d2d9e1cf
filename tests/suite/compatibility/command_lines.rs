//! A command line or a preset means to larder what it means to CMake.

use serde_json::json;

use super::footprint::library;
use crate::support::{CMake, Forge, Project};

/// A project whose preset `d` inherits a build directory from a file in another directory.
fn with_presets(forge: &Forge, binary_directory: &str, version: u32) -> Project {
    let steps = json!([{"type": "configure", "name": "d"}, {"type": "build", "name": "d"}]);
    let presets = json!({
        "version": 6, "include": ["cmake/base.json"],
        "configurePresets": [{"name": "d", "inherits": "base"}],
        "buildPresets": [{"name": "d", "configurePreset": "d", "targets": "t"}],
        "workflowPresets": [{"name": "w", "steps": steps}],
    });
    let base = json!({"name": "base", "hidden": true, "binaryDir": binary_directory,
        "cacheVariables": {"CMAKE_MODULE_PATH": "${fileDir}"}});
    let base = json!({"version": version, "configurePresets": [base]});
    let app = Project::new().fetches("dep", library(forge, "dep"));
    app.code("add_custom_target(t COMMAND echo built with ${CMAKE_MODULE_PATH})");
    app.file("CMakePresets.json", presets.to_string()).file("cmake/base.json", base.to_string())
}

#[test]
#[ignore = "tier 2: needs the newest CMake"]
fn a_preset_builds_where_cmake_builds_it() {
    let forge = Forge::start();
    for (version, arguments) in [
        (6, "--preset d"),
        (12, "--preset d"),
        (6, "--presets-file cmake/other.json --preset d"),
        (6, "--preset=d --presets-file=cmake/other.json"),
    ] {
        let app = with_presets(&forge, "${fileDir}/out", version).with_cmake(CMake::Newest);
        let other = app.read("CMakePresets.json").replace("cmake/base", "base");
        app.file("cmake/other.json", other);
        let [plain, ours] = [
            format!("cmake {arguments}; cmake --build {arguments}"),
            format!("larder build {arguments}"),
        ]
        .map(|line| {
            let line = format!("({line}) | grep '^built with\\|written to'; rm -rf out cmake/out");
            app.sh(line).succeeds().stdout
        });
        assert!(plain.contains("built with"), "{plain}");
        assert_eq!(ours, plain, "{arguments}");
    }
}

#[test]
#[ignore = "tier 2: needs the newest CMake"]
fn a_workflow_keeps_to_the_lock() {
    for (directory, command) in [
        ("out", "run --frozen -- cmake --workflow --preset w --fresh"),
        ("out", "build --workflow w --frozen"),
        (".", "configure --frozen --workflow --preset=w --fresh"),
    ] {
        let forge = Forge::start();
        let app = with_presets(&forge, directory, 6).with_cmake(CMake::Newest);
        app.larder(command).fails().says("`dep` is not in larder.lock");
        app.larder(command.replace("--frozen", "")).succeeds();
        assert_eq!(app.locked_names(), ["dep"]);
        assert!(app.locked("dep", "used-in").contains("preset:d"));
        forge.stop();
        app.remove(format!("{directory}/_deps")).larder(command).succeeds().says("built with");
    }
}

#[test]
fn what_is_not_a_configure_goes_to_cmake() {
    let app =
        Project::new().code("option(SEEN help ON)").file("s.cmake", "message(${CMAKE_ARGV3})");
    app.file("CMakePresets.json", r#"{"version": 3, "configurePresets": [{"name": "p"}]}"#);
    app.larder("configure").succeeds();
    for line in [
        "--list-presets",
        "-N -L -B build",
        "-P s.cmake a",
        "-E echo b",
        "--build build",
        "-usage",
        "-H",
    ] {
        let (plain, ours) = (app.cmake(line).succeeds(), app.larder(format!("configure {line}")));
        assert_eq!((&ours.stdout, &ours.stderr), (&plain.stdout, &plain.stderr), "{line}");
    }
    app.larder("configure -E false").exits(1);
}

#[test]
fn directories_and_values_may_be_given_in_each_of_cmakes_ways() {
    let app = Project::new().code("message(STATUS \"in ${CMAKE_BINARY_DIR}.\")");
    let outside = app.at("..");
    for line in [
        "-S app out",
        "-S nowhere -S app -B other -B out",
        "-S nowhere app -B out /no/such/path",
        "app/CMakeLists.txt -B out",
        "-Happ -Bout",
        "out/CMakeCache.txt",
        "out -W no-dev --loglevel STATUS --debug-find-pkg A --debug-find-var B",
        "out -U *_MODULE_PATH -U *_BEFORE -U *LARDER*",
    ] {
        let expected = format!("in {}.", app.root().join("out").display());
        outside.larder(format!("configure {line}")).succeeds().says(&expected);
    }
}

#[test]
fn the_current_directory_may_be_the_build_directory() {
    let app = Project::new().code("add_custom_target(t ALL echo in ${CMAKE_BINARY_DIR}.)");
    let built_in = |path: &str| format!("in {}.", app.root().join(path).display());
    app.at("out").sh("larder configure .. -B .; ninja").succeeds().says(&built_in("app/out"));
    for line in ["build", "build ..", "build .", "build -S .. --fresh"] {
        app.at("out").larder(line).succeeds().says(&built_in("app/out"));
    }
    app.at("new").larder("build ..").succeeds().says(&built_in("app/new/build"));
    app.at("../beside").larder("build ../app").succeeds().says(&built_in("beside/build"));
    app.at("work").larder("build -S ..").succeeds().says(&built_in("app/work/build"));
}

#[test]
fn none_of_cmakes_options_is_taken_for_a_misspelling_of_larders() {
    let app = Project::new().at("empty");
    let help = app.cmake("--help").succeeds().stdout;
    let words = help.lines().filter_map(|line| line.strip_prefix("  --"));
    let names = words.filter_map(|word| word.split([' ', '=', '[', ',']).next());
    let options: Vec<String> = names.map(|name| format!("--{name}")).collect();
    let mut line = String::from("build");
    for option in options.iter().filter(|it| !larder_pipeline::cmake::is_other_mode(it)) {
        if option != "--help" {
            line += &format!(" {option}=x");
        }
    }
    assert!(line.contains("--trace-expand"), "{line}");
    app.larder(line).exits(1).says("there is no");
}
