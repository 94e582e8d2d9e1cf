//! Nothing reaches a build that the lock does not name.

mod clones;
mod conan;
mod downloads;
mod every_way;
mod failures;
mod init;
mod other_managers;
mod real_projects;
mod ros;
mod run;
mod same_lock;
mod sandbox;
mod scenarios;
mod sub_builds;
mod vcpkg;

use crate::support::{Forge, Project};

/// `file(DOWNLOAD)` into the build directory, whose status the project ignores.
fn download_code(url: &str, name: &str) -> String {
    format!("file(DOWNLOAD \"{url}\" \"${{CMAKE_BINARY_DIR}}/{name}\" STATUS ignored)\n")
}

/// A shell line that runs in the build directory at configure time, and must succeed.
fn shell_code(line: &str) -> String {
    format!(
        "execute_process(COMMAND sh -ec [==[{line}]==]\n  \
         WORKING_DIRECTORY \"${{CMAKE_BINARY_DIR}}\" COMMAND_ERROR_IS_FATAL ANY)\n"
    )
}

/// The `key` of each of the lock's entries of this kind.
fn locked(app: &Project, kind: &str, key: &str) -> Vec<String> {
    app.lock_entries(kind).iter().map(|entry| entry[key].as_str().unwrap().to_owned()).collect()
}

/// A copy of the project that has built from its lock alone: with `--frozen`, from a store that
/// only `larder fetch` filled, and without a request to the forge.
#[track_caller]
fn built_frozen(app: &Project, forge: &Forge, arguments: &str) -> Project {
    let copy = app.copied_to("elsewhere").with_empty_store();
    copy.larder("fetch").succeeds();
    let connections = forge.connections();
    copy.larder(format!("build --frozen {arguments}")).succeeds();
    assert_eq!(forge.connections(), connections);
    assert_eq!(copy.read("larder.lock"), app.read("larder.lock"));
    copy
}
