//! The custom commands of a build that larder did not start share one host.

use std::path::Path;
use std::thread;
use std::time::{Duration, Instant};

use crate::support::{Forge, Project};

/// Adds a command that runs the shell code `script`, and then makes the file `name`.
fn add_command(app: &Project, name: &str, script: &str) {
    app.file(format!("{name}.sh"), format!("{script}\ntouch {name}\n")).code(format_args!(
        "add_custom_command(OUTPUT {name} COMMAND sh ${{CMAKE_SOURCE_DIR}}/{name}.sh)\n\
         add_custom_target(make-{name} ALL DEPENDS {name})"
    ));
}

/// Shell code that waits for a file, but not for ever.
fn wait_for(file: &str) -> String {
    format!("for i in $(seq 3000); do [ -e {file} ] && break; sleep 0.01; done")
}

#[track_caller]
fn assert_goes_away(path: &Path) {
    let start = Instant::now();
    while path.exists() {
        assert!(start.elapsed() < Duration::from_secs(60), "{} stays", path.display());
        thread::sleep(Duration::from_millis(5));
    }
}

#[test]
fn ninja_ends_after_a_first_command_that_has_the_terminal() {
    let app = Project::new().code(
        "add_custom_target(first ${CMAKE_COMMAND} -E touch done USES_TERMINAL)
        install(FILES CMakeLists.txt DESTINATION .)",
    );
    app.sh("larder configure -DCMAKE_INSTALL_PREFIX=$PWD/prefix").succeeds();

    // The limit only turns a hang into a failure.
    app.sh("timeout 120 ninja -C build first; timeout 120 ninja -C build install").succeeds();

    assert!(app.exists("build/done"));
    assert!(app.exists("prefix/CMakeLists.txt"));
}

#[test]
fn commands_share_one_gateway_which_ends_with_the_build() {
    let app = Project::new();
    let names = ["a", "b", "c", "d", "e", "f"];
    for name in names {
        add_command(&app, name, &format!("echo $LARDER_BUILD_HOST ${{http_proxy#*@}} >{name}.txt"));
    }
    app.larder("configure").succeeds();

    app.sh("ninja -C build -j4").succeeds();

    let seen = app.read("build/a.txt");
    let (directory, address) = seen.split_once(' ').expect("a host and a proxy");
    assert!(address.starts_with("127.0.0.1:"), "{address}");
    for name in names {
        assert_eq!(app.read(format!("build/{name}.txt")), seen);
    }
    let log = app.read("build/.larder/host.log");
    assert_eq!(log.matches("starting a host").count(), 1, "{log}");
    assert!(!log.contains("starting a session"), "{log}");
    assert_goes_away(Path::new(directory));
    app.sh("ls build/.larder").succeeds().never_says("join-");
}

/// `download` is shell code that tries to get `url`, and goes on if it cannot.
fn only_the_refused_command_fails(forge: &Forge, download: impl Fn(&str) -> String) {
    let (locked, other) = (forge.file("locked", "1").url, forge.file("other", "2").url);
    let app = Project::new().trusting(forge).file("get.cmake", "file(DOWNLOAD ${URL} got)");
    add_command(&app, "innocent", &download(&locked));
    app.larder("build").succeeds();

    // The innocent command starts its download, and ends, after the other one has been refused.
    let innocent = format!("{}\n{}", wait_for("refused"), download(&locked));
    app.file("innocent.sh", innocent + "\ntouch innocent").remove("build/innocent");
    let guilty = format!("{}\ntouch refused\n{}", download(&other), wait_for("later"));
    add_command(&app, "guilty", &guilty);
    app.code("add_custom_target(later ALL touch later)\nadd_dependencies(later make-innocent)");

    let run = app.sh("ninja -C build -j3 -k0").fails().says("/other` is not in larder.lock");
    let failed = Vec::from_iter(run.stdout.lines().filter(|line| line.starts_with("FAILED")));
    assert!(matches!(failed[..], [line] if line.contains("guilty")), "{run}");
    assert!(app.exists("build/later"));
    assert_eq!(forge.count("other"), 0);
}

#[test]
fn a_refusal_fails_only_the_command_that_caused_it() {
    only_the_refused_command_fails(&Forge::start(), |url| {
        format!("cmake -DURL={url} -P ../get.cmake")
    });
}

#[test]
#[ignore = "tier 2: needs wget"]
fn wget_is_known_as_its_own_command_over_tls_too() {
    only_the_refused_command_fails(&Forge::start_https(), |url| format!("wget -q -O got {url}"));
}

#[test]
fn a_fetch_past_the_gateway_fails_only_its_own_command() {
    let forge = Forge::start();
    forge.stop();
    let app = Project::new();
    add_command(&app, "guilty", &format!("git ls-remote git://{}/dep", forge.host()));
    add_command(&app, "innocent", "git --version");
    app.larder("configure").succeeds();

    app.sh("ninja -C build -j1 -k0")
        .fails()
        .says("which larder cannot pin")
        .says("FAILED: guilty")
        .never_says("FAILED: innocent");
}

#[test]
fn a_host_that_was_killed_is_replaced() {
    let app = Project::new();
    add_command(&app, "first", "echo $LARDER_BUILD_HOST >first.txt");
    // The joining file's second line tests for the host's process.
    app.code("add_custom_target(kill COMMAND sh ${CMAKE_SOURCE_DIR}/kill.sh DEPENDS first)").file(
        "kill.sh",
        "host=$(sed -n 's/^kill -0 \\([0-9]*\\).*/\\1/p' .larder/join-*.sh)\n\
         kill -9 $host && rm -r $LARDER_BUILD_HOST",
    );
    add_command(
        &app,
        "second",
        "test -e $LARDER_BUILD_HOST/socket && echo $LARDER_BUILD_HOST >second.txt",
    );
    app.code("add_dependencies(make-second kill)").larder("configure").succeeds();

    app.sh("ninja -C build -j1").succeeds();

    assert_ne!(app.read("build/first.txt"), app.read("build/second.txt"));
}
