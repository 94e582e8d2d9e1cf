//! A `SOURCE_DIR` that `lock` borrows is not lost when `lock` is stopped.

use std::fs;
use std::sync::{Mutex, mpsc};

use crate::support::{Forge, Project, Tree};

/// A project whose configure sends signals to larder while the user's own directory is borrowed.
fn signalling_project(forge: &Forge, signals: &str) -> Project {
    let dep = forge.repo("dep").file("value.txt", "1").tag("v1");
    let app = Project::new().file("own/dep/notes.txt", "mine");
    app.fetches("dep", format!("{} SOURCE_DIR ${{CMAKE_SOURCE_DIR}}/own/dep", dep.at("v1")))
        .code("execute_process(COMMAND sh ${CMAKE_SOURCE_DIR}/stop.sh)")
        .file("stop.sh", format!("larder=$(cat {})\n{signals}", app.root().join("pid").display()))
}

#[test]
fn lock_puts_a_borrowed_directory_back_however_often_it_is_told_to_stop() {
    let forge = Forge::start();
    // Without the pause, larder's threads may never get out of the signal's handler.
    let again = "trap '' TERM; while kill $larder; do sleep 0.001; done >&- 2>&- &";
    let app = signalling_project(&forge, again);
    app.code("execute_process(COMMAND sleep 20)").sh("echo $$ > ../pid; exec larder lock");

    assert_eq!(app.read("own/dep/notes.txt"), "mine");
    assert!(!app.exists("own/dep.saved-1"));
}

#[test]
fn a_program_that_outlives_an_interrupted_lock_cannot_touch_the_directory_that_is_put_back() {
    // The second is CMake, which may die of Ctrl-C before larder hears of it.
    for stopped in ["$larder", "$PPID"] {
        let forge = Forge::start();
        let late = format!(
            "trap '' TERM; (while [ -e $OWN/dep.saved-1 ]; do sleep 0.01; done; rm -r $OWN/dep) \
            >&- 2>&- & kill {stopped}"
        );
        let app = signalling_project(&forge, &late).code("execute_process(COMMAND sleep 20)");
        app.sh("export OWN=$PWD/own; echo $$ > ../pid; exec larder lock").fails();
        app.sh("sleep 0.3").succeeds();

        assert_eq!(app.read("own/dep/notes.txt"), "mine", "{stopped}");
    }
}

#[test]
fn a_lock_that_ends_by_itself_leaves_a_daemon_running() {
    let forge = Forge::start();
    let app = signalling_project(&forge, "sleep 600 >&- 2>&- & echo $! > $OWN/daemon");
    app.sh("export OWN=$PWD/own; echo $$ > ../pid; exec larder lock").succeeds();

    app.sh("kill $(cat own/daemon)").succeeds();
}

#[test]
fn a_clone_that_is_stopped_leaves_nothing_in_the_directory_that_is_put_back() {
    let forge = Forge::start();
    let repo = forge.repo("dep").file("value.txt", "1").tag("v1");
    let script = format!(
        "git clone -q -b v1 {} $1
        [ -n \"$STOPPED\" ] || exit 0
        kill -$SIGNAL $(cat $HOME/$STOPPED)
        for n in $(seq 3000); do mkdir -p $1/.git; echo late > $1/.git/late; sleep 0.01; done",
        repo.url
    );
    let app = Project::new()
        .file("get.sh", script)
        .code("execute_process(COMMAND sh -c [[echo $PPID > $HOME/cmake.pid]])")
        .fetches(
            "dep",
            "SOURCE_DIR ${CMAKE_SOURCE_DIR}/own/dep
            DOWNLOAD_COMMAND sh ${CMAKE_SOURCE_DIR}/get.sh <SOURCE_DIR>",
        );
    app.larder("configure").succeeds();
    let before = app.file("own/dep/notes.txt", "mine").tree("own");

    // If only CMake is stopped, neither larder nor the command gets a signal.
    for (stopped, signal) in [("larder.pid", "TERM"), ("cmake.pid", "KILL")] {
        let app = app.with_env("STOPPED", stopped).with_env("SIGNAL", signal);
        app.sh("echo $$ > $HOME/larder.pid; exec larder lock --locked 9>&1")
            .fails()
            .says("until this command ends");

        app.tree("own").assert_same(&before);
    }
}

#[test]
fn an_interrupted_lock_does_not_wait_for_a_download() {
    let forge = Forge::start();
    let archive = forge.archive("dep.tar.gz", &Tree::new().file("value.txt", "1"));
    let app = Project::new()
        .file("own/dep/notes.txt", "mine")
        .fetches("dep", format!("{archive} SOURCE_DIR ${{CMAKE_SOURCE_DIR}}/own/dep"));
    app.larder("lock").succeeds();
    let (app, before) = (app.with_empty_store(), app.tree("own"));
    let (_never, answer) = mpsc::channel::<()>();
    let (answer, asked) = (Mutex::new(answer), app.home().join("asked"));
    forge.handle(move |_| {
        fs::write(&asked, fs::read_to_string(&asked).unwrap_or_default() + "once").unwrap();
        answer.lock().unwrap().recv().unwrap_err();
        None
    });

    // The pause lets CMake get to the declaration, whose download starts ahead.
    let stop = "until [ -e $HOME/asked ]; do sleep 0.01; done; sleep 0.5; kill $$";
    app.sh(format!("({stop}) & exec larder lock")).exits(143);

    // One that waited would have asked again after its time limit.
    assert_eq!(app.read(app.home().join("asked")), "once");
    app.tree("own").assert_same(&before);
}

#[test]
fn a_directory_that_a_killed_lock_had_borrowed_is_named_until_it_is_moved() {
    let forge = Forge::start();
    let app = signalling_project(&forge, "kill -KILL $larder $PPID");
    app.sh("echo $$ > ../pid; exec larder lock");

    app.file("stop.sh", "").larder("lock").succeeds().says("moved own/dep to own/dep.saved-1");
    app.sh("mv own/dep.saved-1 own/mine; larder lock").succeeds().never_says("has not put it back");
    assert_eq!(app.read("own/mine/notes.txt"), "mine");
}
