//! `-v`, `-vv`, `-q` and `LARDER_LOG`.

use crate::serving::server::Server;
use crate::support::{Forge, Project, Tree, assert_matches};

fn project(forge: &Forge) -> Project {
    Project::new().fetches("dep", forge.archive("dep.zip", &Tree::new().file("a", "a")))
}

#[test]
fn the_log_is_off_until_a_flag_or_the_variable_asks_for_it() {
    let app = Project::new();
    let run = |filter: &str, flags: &str| {
        let outcome = app.with_env("LARDER_LOG", filter).larder(format!("{flags} store path"));
        outcome.succeeds().stdout_is("[ROOT]/store")
    };
    let detailed = "debug: [[..]s larder::log] this is larder [..]";

    run("", "").stderr_is("");
    run("", "-v").stderr_is("");
    run("", "-vv").stderr_is(detailed);
    run("off", "-v --verbose").stderr_is(detailed);
    run("debug", "").stderr_is(detailed);
    run("info,larder::log=debug", "").stderr_is(detailed);
    run("debug,larder::log=info", "").stderr_is("");
    run("debug", "-q").stderr_is("");
}

#[test]
fn one_v_logs_each_request_and_two_add_details() {
    let app = Project::new().file("mirror/larder-layout", "1\n");
    let log = |flags: &[&str]| {
        let server = Server::start_with_flags(&app, flags, "--root mirror");
        server.get("healthz?token=hush");
        server.log()
    };

    assert_matches(&log(&[]), "Serving [..]");

    let short = log(&["-v"]);
    assert!(short.contains("\ninfo: GET /healthz: 200 OK\n"), "{short}");
    assert!(!short.contains("debug: "), "{short}");

    let detailed = log(&["-vv"]);
    assert!(detailed.contains(" larder_server::connections] GET /healthz: 200 OK"), "{detailed}");
    assert!(detailed.contains("debug: ") && !detailed.contains("hush"), "{detailed}");
}

#[test]
fn a_wrong_filter_is_named() {
    let app = Project::new();
    let refusal = |filter: &str| app.with_env("LARDER_LOG", filter).larder("store path").exits(2);
    refusal("larder_core=loud").says("LARDER_LOG has `loud`, which is not a level");
    refusal("h2=trace").says("`h2`, which is neither a level nor a part of larder");
    app.larder("-q -v store path").exits(2);
}

#[test]
fn a_flag_before_the_command_is_larders_and_one_after_it_is_the_builds() {
    let app = Project::new()
        .code("add_custom_target(t ALL COMMAND ${CMAKE_COMMAND} -E true ${WORD} COMMENT working)");
    app.larder("-vv build -DWORD=shown").succeeds().says("debug: ").never_says("-E true shown");
    app.larder("build -v").succeeds().says("-E true shown").never_says("debug: ");
}

#[test]
fn quiet_leaves_warnings_and_errors() {
    let forge = Forge::start();
    let app = project(&forge);
    app.larder("-q lock").succeeds().stderr_is("");
    app.with_empty_store().larder("fetch").succeeds().says("Fetching dep");
    let terminal = app.with_empty_store().with_env("TERM", "xterm");
    terminal.sh("script -qec 'larder -q fetch' /dev/null").succeeds().stdout_is("");

    app.at("empty").larder("-q fetch").exits(1).says("error: ");
    forge.require_login("gone", "user", "password");
    app.code(format_args!("file(DOWNLOAD {} gone STATUS ignored)", forge.url("gone")));
    app.larder("-q lock").succeeds().says("warning: ").says("no fallback worked");
}

#[test]
fn a_background_host_appends_to_a_log_in_the_build_directory() {
    let forge = Forge::start();
    let app = project(&forge);
    app.larder("configure").succeeds();
    let starts = || -> Vec<String> {
        let log = app.read("build/.larder/host.log");
        log.lines().filter(|line| line.contains("starting a host")).map(String::from).collect()
    };

    app.cmake("build").succeeds().never_says("info: ");
    assert_matches(&starts()[0], "20[..]Z info: [[..]] starting a host for process [..]");
    assert!(!app.read("build/.larder/host.log").contains(" debug: "));

    app.with_env("LARDER_LOG", "debug").cmake("build").succeeds();
    assert_eq!(starts().len(), 2);
    assert!(app.read("build/.larder/host.log").contains(" debug: "));

    app.fetches("later", forge.repo("later").file("n", "1").tag("v1").at("v1"));
    app.cmake("build").fails();
    let log = app.read("build/.larder/host.log");
    assert!(log.lines().any(|it| it.contains("an error: ") && it.contains("`later`")), "{log}");
}
