//! A `SOURCE_DIR` that `lock` borrows is not lost when `lock` is stopped.

use crate::support::{Forge, Project};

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
    let app = signalling_project(&forge, "trap '' TERM; while kill $larder; do :; done >&- 2>&- &");
    app.code("execute_process(COMMAND sleep 20)").sh("echo $$ > ../pid; exec larder lock");

    assert_eq!(app.read("own/dep/notes.txt"), "mine");
    assert!(!app.exists("own/dep.saved-1"));
}

#[test]
fn a_program_that_outlives_an_interrupted_lock_cannot_touch_the_directory_that_is_put_back() {
    let forge = Forge::start();
    let late = "trap '' TERM; (while [ -e $OWN/dep.saved-1 ]; do sleep 0.01; done; rm -r $OWN/dep) \
        >&- 2>&- & kill $larder";
    let app = signalling_project(&forge, late).code("execute_process(COMMAND sleep 20)");
    app.sh("export OWN=$PWD/own; echo $$ > ../pid; exec larder lock");
    app.sh("sleep 0.3").succeeds();

    assert_eq!(app.read("own/dep/notes.txt"), "mine");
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
