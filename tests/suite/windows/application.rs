//! Real libraries, and a real compiler.

use std::env;

use crate::support::{Application, Forge, Project, Run};

/// `scripts/wine` names the file that chooses its compiler.
fn with_compiler(app: &Project) -> Project {
    let toolchain = env::var_os("CMAKE_TOOLCHAIN_FILE").unwrap();
    let app = app.on_windows().with_env("CMAKE_TOOLCHAIN_FILE", toolchain);
    app.without_env("CMAKE_C_COMPILER_LAUNCHER").without_env("CMAKE_CXX_COMPILER_LAUNCHER")
}

#[test]
#[ignore = "tier 4: needs Wine"]
fn the_real_application_is_locked_on_linux_and_configured_offline_on_windows() {
    let Application { forge, project } = Application::new();
    project.larder("lock").succeeds();
    let copy = with_compiler(&project.copied_to("elsewhere").with_empty_store());

    copy.larder("fetch").succeeds();
    forge.stop();
    copy.larder("configure --frozen").succeeds().says("Generating done");

    assert_eq!(copy.read("larder.lock"), project.read("larder.lock"));
    assert!(copy.read("build/build.ninja").contains("inventory.exe"));
    assert!(copy.read("build/_deps/fmt-src/include/fmt/core.h").contains("FMT_VERSION 90100"));
    copy.larder("status --check").succeeds();
}

#[test]
#[ignore = "tier 4: needs Wine"]
fn a_program_is_compiled_from_the_locked_sources_and_runs() {
    let forge = Forge::start();
    let library = "add_library(answer OBJECT answer.c)";
    let dep = forge.repo("answer").file("CMakeLists.txt", library);
    dep.file("answer.c", "int answer(void) { return 42; }").tag("v1");
    let main =
        "#include <stdio.h>\nint answer(void);\nint main(void) { printf(\"%d\", answer()); }";
    let app = Project::new().file("main.c", main).code("enable_language(C)");
    app.fetches("answer", dep.at("v1"));
    app.code("add_executable(app main.c)\ntarget_link_libraries(app answer)");
    app.larder("lock").succeeds();
    dep.file("answer.c", "int answer(void) { return 0; }").tag("v1");

    let app = with_compiler(&app.with_empty_store());
    app.larder("build --locked").succeeds();

    app.command("cmd").args(["/c", r"build\app.exe"]).run().succeeds().stdout_is("42");
}
