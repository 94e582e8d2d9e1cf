//! The run after an interrupted one goes on as if nothing had happened.

use crate::support::{Forge, Project};

/// Stops larder, and leaves a program behind that writes to the directory `$1` until it is killed.
const STOP_AND_WRITE: &str = "if [ -n \"$LARDER_PID\" ]; then
  (trap '' TERM; kill $LARDER_PID; for n in $(seq 200); do echo > $1/late-$n; sleep 0.05; done) &
  wait
fi
echo whole >> $1/value.txt";

/// Every descendant inherits descriptor 9, so this returns only when the last has ended.
const INTERRUPTED: &str = "export LARDER_PID=$$; exec larder build 9>&1";

#[test]
fn what_an_interrupted_download_command_goes_on_to_write_is_not_taken_for_a_persons() {
    let source = "DOWNLOAD_COMMAND sh ${CMAKE_SOURCE_DIR}/get.sh <SOURCE_DIR>";
    let app = Project::new().file("get.sh", STOP_AND_WRITE).fetches("dep", source);
    app.sh(INTERRUPTED).exits(143);

    app.larder("build").succeeds().never_says("warning");

    assert_eq!(app.read("build/_deps/dep-src/value.txt"), "whole\n");
    assert!(!app.exists("build/_deps/dep-src/late-1"));
}

#[test]
fn what_an_interrupted_patch_step_goes_on_to_write_is_not_taken_for_a_persons() {
    let forge = Forge::start();
    let source = forge.repo("dep").file("value.txt", "1\n").tag("v1").at("v1");
    let source = format!("{source} PATCH_COMMAND sh ${{CMAKE_SOURCE_DIR}}/patch.sh <SOURCE_DIR>");
    let app = Project::new().file("patch.sh", STOP_AND_WRITE).external("dep", source);
    app.sh(INTERRUPTED).exits(143);

    app.larder("build").succeeds().never_says("warning");

    assert_eq!(app.read("build/dep-prefix/src/dep/value.txt"), "1\nwhole\n");
    assert!(!app.exists("build/dep-prefix/src/dep.saved-1"));
}

#[test]
fn a_command_sees_the_end_of_a_program_that_it_has_detached() {
    let script = "id=$(sleep 0.05 >&- & echo $!)
        for n in $(seq 2000); do kill -0 $id || { echo ended > $1/value.txt; break; }; sleep 0.01; done";
    let source = "DOWNLOAD_COMMAND sh ${CMAKE_SOURCE_DIR}/get.sh <SOURCE_DIR>";
    let app = Project::new().file("get.sh", script).fetches("dep", source);

    app.larder("configure").succeeds();

    assert_eq!(app.read("build/_deps/dep-src/value.txt"), "ended\n");
}

/// Ninja removes `build.ninja` if it is interrupted just after CMake has written that anew.
#[test]
#[ignore = "tier 2: needs Make"]
fn a_build_configures_again_if_the_build_tools_file_is_gone() {
    for (generator, file) in [("Ninja", "build/build.ninja"), ("Unix Makefiles", "build/Makefile")]
    {
        let app = Project::new().with_env("CMAKE_GENERATOR", generator);
        app.larder("build").succeeds();

        app.remove(file).larder("build").succeeds();

        assert!(app.exists(file));
    }
}
