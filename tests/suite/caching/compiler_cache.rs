//! `[build] compiler-cache` on one machine.

use std::fs;

use super::workload::{DEBUG, DEPENDENCIES, Workload, stop_sccache};
use crate::support::{CMake, Project, Run, tool};

fn assert_hits_across_checkouts(work: &Workload) {
    work.app.larder(format!("build {DEBUG}")).succeeds();
    assert_eq!(work.compiled(), DEPENDENCIES);

    let second = work.checkout("second");
    second.larder(format!("configure --locked -B out/debug {DEBUG}")).succeeds();
    second.cmake("--build out/debug").succeeds();
    assert_eq!(work.compiled(), "");
    // The project's own source keeps its path, and nothing names the first checkout.
    let run = second.sh("out/debug/app").succeeds().says(&second.path("main.c ").to_string_lossy());
    run.says("fetched-src/fetched.c ./_deps/fetched-src/united.c").never_says("out/debug/_deps");
    let program = fs::read(second.path("out/debug/app")).unwrap();
    assert!(!String::from_utf8_lossy(&program).contains(&*work.app.path("").to_string_lossy()));

    second.file("out/debug/_deps/fetched-src/include/text.h", "#define T \"edited \"");
    second.cmake("--build out/debug").succeeds();
    assert_eq!(work.compiled(), "fetched loose unity_0_c");
}

#[test]
#[ignore = "tier 2: needs ccache"]
fn with_ccache_no_dependency_is_compiled_in_a_second_checkout() {
    for (cmake, generator) in [(CMake::Newest, "Ninja"), (CMake::V3_24, "Unix Makefiles")] {
        let mut work = Workload::new("ccache");
        work.app = work.app.with_cmake(cmake).with_env("CMAKE_GENERATOR", generator);
        assert_hits_across_checkouts(&work);
    }
}

#[test]
#[ignore = "tier 2: needs ccache"]
fn shared_copies_hit_from_another_store_and_under_reproducible() {
    let work = Workload::new("ccache");
    work.app.append("larder.toml", "\ncopy = 'shared'");
    let build = format!("build --reproducible {DEBUG}");
    work.app.larder(&build).succeeds();
    assert_eq!(work.compiled(), DEPENDENCIES);
    let second = work.checkout("second");
    second.larder(&build).succeeds();
    assert_eq!(work.compiled(), "");
    let [one, other] = [&work.app, &second].map(|app| fs::read(app.path("build/app")).unwrap());
    assert!(one == other);
}

#[test]
#[ignore = "tier 3: needs sccache"]
fn with_sccache_no_dependency_is_compiled_in_a_second_checkout() {
    let work = Workload::new("sccache");
    assert_hits_across_checkouts(&work);
    stop_sccache(&work.app);

    let third = work.checkout("third");
    third.larder("fetch").succeeds();
    third.larder(format!("build --frozen {DEBUG}")).succeeds().never_says("sandbox");
    assert_eq!(work.compiled(), "");
}

#[test]
#[ignore = "tier 2: needs ccache"]
fn the_users_launchers_still_run_and_the_cache_still_hits() {
    let work = Workload::new("ccache");
    let app = &work.app;
    let script = |name: &str| {
        let path = app.root().join(name).display().to_string();
        app.executable(&path, format!("#!/bin/sh\necho \"$*\" >>{path}.log\nexec \"$@\""));
        path
    };
    let (timer, distcc) = (script("timer"), script("distcc"));
    // Older projects start their cache in this way.
    app.code("set_property(TARGET united PROPERTY RULE_LAUNCH_COMPILE ccache)");
    app.code("set_property(TARGET united PROPERTY C_COMPILER_LAUNCHER \"\")");
    app.code(format!("set_property(TARGET fetched PROPERTY C_COMPILER_LAUNCHER {distcc})"));
    let build = format!("build {DEBUG} -DCMAKE_C_COMPILER_LAUNCHER={timer}");
    app.larder(&build).succeeds();
    assert_eq!(work.compiled(), DEPENDENCIES);
    assert!(app.read("../distcc.log").starts_with(&*app.root().join("cc").to_string_lossy()));

    app.remove("../timer.log").remove("../distcc.log");
    let second = work.checkout("second");
    second.larder("fetch").succeeds();
    second.larder(format!("{build} --frozen")).succeeds();
    assert_eq!(work.compiled(), "");
    let log = app.read("../timer.log");
    assert!(["main.c", "loose.c", "registered.c"].iter().all(|name| log.contains(name)), "{log}");
    assert!(!app.exists("../distcc.log"));
}

#[test]
#[ignore = "tier 2: needs ccache and gdb"]
fn a_debugger_finds_the_sources_of_cached_objects_in_its_own_checkout() {
    let work = Workload::new("ccache");
    work.app.larder(format!("build {DEBUG}")).succeeds();
    let second = work.checkout("second");
    second.larder(format!("build {DEBUG}")).succeeds();
    work.app.remove("build");
    let mut gdb = second.command(tool("gdb"));
    gdb.args(["-batch", "-nx", "-ex", "directory build", "-ex", "list fetched", "build/app"]);
    gdb.run().succeeds().says("const char *fetched(void) { return");
}

#[test]
fn a_project_that_asks_for_a_cache_builds_on_a_machine_without_it() {
    let app = Project::new().settings("build.compiler-cache = 'ccache'");
    fs::create_dir(app.path("bin")).unwrap();
    for name in ["cmake", "ninja"] {
        std::os::unix::fs::symlink(tool(name), app.path("bin").join(name)).unwrap();
    }
    let mut larder = app.command(crate::support::LARDER);
    let run = larder.env("PATH", app.path("bin")).arg("build").run().succeeds();
    run.says("warning: compiling without a cache, since ccache is not on PATH");

    app.settings("build.compiler-cache = '/bin/sh'").larder("build").exits(1).says("`sccache`");
}

#[test]
fn a_setting_of_the_wrong_type_is_refused_with_the_values_that_it_takes() {
    for (key, values) in [
        ("build.compiler-cache", "`none`, `ccache` or `sccache`"),
        ("build.copy", "`private` or `shared`"),
        ("package.dep.copy", "`private` or `shared`"),
        ("policy.origin", "`allow` or `deny`"),
    ] {
        for value in ["true", "1"] {
            let app = Project::new().settings(format!("{key} = {value}"));
            app.larder("configure").exits(1).says(values);
        }
    }
}
