//! Which version a registry answers with, and how the lock keeps it.

use super::catalogue::Catalogue;
use super::machine::Machine;

const REPORT: &str = "message(STATUS \"got ${alpha_VERSION}${alpha_MADE}.\")";

#[test]
fn the_lock_keeps_a_version_without_the_index_until_an_update() {
    let catalogue = Catalogue::new();
    catalogue.release("alpha", "1.0").release("beta", "1.0");
    let app = catalogue.project("alpha = '1'\nbeta = '1'");
    app.code("find_package(alpha REQUIRED)").code(REPORT).larder("lock").succeeds();
    let lock = app.read("larder.lock");
    catalogue.release("alpha", "1.1").release("alpha", "2.0").release("beta", "1.1");

    catalogue.forge.clear_log();
    app.with_empty_store().larder("configure").succeeds().says("got 1.0.");
    app.larder("lock").succeeds();
    assert_eq!((app.read("larder.lock"), catalogue.forge.count("index")), (lock, 0));

    app.larder("update alpha").succeeds().says("Updated alpha: 1.0").says("→ 1.1");
    assert_eq!(app.locked_names(), ["alpha", "beta"]);
    assert_eq!(app.locked("beta", "version"), "1.0");
    app.cmake("--build build").succeeds().says("got 1.1.");
}

#[test]
fn a_range_that_outgrows_the_lock_fails_a_locked_run() {
    let catalogue = Catalogue::new();
    catalogue.release("alpha", "1.0").release("alpha", "2.0");
    let app = catalogue.project("alpha = '1'").code("find_package(alpha REQUIRED)").code(REPORT);
    app.larder("configure").succeeds();
    app.settings("dependencies.alpha = '2'").larder("configure --locked").fails_with(
        "error: the lock does not meet [dependencies]
  larder.toml needs alpha 2, but the lock has 1.0

hint: run `larder lock`",
    );
    app.cmake("--build build").fails().says("the lock does not meet");
    app.larder("build").succeeds().says("got 2.0.");
    app.larder("lock").succeeds();
    assert_eq!(app.locked_names(), ["alpha"]);
}

#[test]
fn a_call_that_rules_out_the_choice_is_told_the_range_to_set() {
    let catalogue = Catalogue::new();
    catalogue.release("alpha", "1.0").release("alpha", "2.0");
    let app = catalogue.project("alpha = '*'").with_installed("alpha", "1.0");
    app.cmakelists("find_package(alpha 1 REQUIRED)").larder("configure").fails_with(
        r#"error: find_package(alpha 1) rules out alpha 2.0, the chosen version
  asked for at CMakeLists.txt:3

hint: set alpha = "^1" under [dependencies]: larder add 'alpha@^1'"#,
    );

    app.cmakelists("find_package(alpha 1 QUIET)").code(REPORT).code("find_package(alpha 2)");
    let run = app.code(REPORT).larder("configure").succeeds();
    run.says("warning: find_package(alpha 1) rules out").says("got .").says("got 2.0.");
}

#[test]
fn a_preferred_package_comes_from_the_machine_if_it_is_there() {
    let catalogue = Catalogue::new();
    catalogue.release("alpha", "1.0");
    let code = "find_package(alpha)\nset(MADE \"on ${alpha_MADE}\")";
    catalogue.release_with("top", "1.0", code, "dependencies.alpha = '1'");
    let app = catalogue.project("top = '1'").with_installed("alpha", "1.7");
    app.code("find_package(top REQUIRED)\nmessage(STATUS \"top ${top_MADE}.\")");
    app.larder("lock").succeeds().says("top on .");
    let lock = app.read("larder.lock");

    let run = app.larder("configure --prefer-system --frozen").succeeds();
    run.says("this machine has no `top`").says("top on machine.").says("alpha 1.7");
    app.cmake("build").succeeds().says("top on machine.");
    let bare = app.without_env("CMAKE_PREFIX_PATH");
    bare.larder("configure --prefer-system -B bare").succeeds().says("has no `alpha`");
    assert_eq!(app.read("larder.lock"), lock);
}
