//! `doctor`.

use super::locks::rows;
use crate::support::{CMake, Forge, Project};

#[test]
#[ignore = "tier 2: needs user namespaces and the newest CMake"]
fn a_sound_machine_passes() {
    let app = Project::new().with_env("LARDER_MIRROR", "mirror").file("mirror/larder-layout", "1");
    app.with_cmake(CMake::Newest).larder("doctor").succeeds().stdout_is(
        "
ok       CMake     4.[..] at [..]/cmake
ok       store     [ROOT]/store can be written
ok       sandbox   offline builds are cut off from the network
ok       lock      there is no larder.lock yet; `larder lock` writes it
ok       provider  mirror [ROOT]/app/mirror answers, in a format that this larder knows

Setting [..] Value [..] From
store [..] [ROOT]/store [..]LARDER_STORE
vendor [..] vendor [..] default
policy.origin [..] allow [..] default
policy.system [..] allow [..] default
limits.unpacked-size [..] default
limits.files [..] default
limits.submodule-depth [..] default
limits.dependency-depth [..] default
limits.document-size [..] default
LARDER_CONDA_FORGE [..] the environment
LARDER_MACHINE_CONFIG [..] the environment
LARDER_MIRROR [..] mirror [..] the environment",
    );
}

#[test]
fn each_fault_is_named_and_hides_no_other() {
    let forge = Forge::start();
    forge.require_login("", "me", "secret");
    let app = Project::new()
        .executable("old-cmake", "#!/bin/sh\necho cmake version 3.16.3")
        .file("file", "")
        .file("larder.lock", "version = 99")
        .file("index/packages/a.toml", "name = 'a'")
        .settings(format!(
            "provider = [{{kind = 'registry', url = '{0}index/'}}, {{kind = 'mirror', url = '{0}m'}},
                         {{kind = 'registry', url = 'index'}}]",
            forge.url("")
        ));
    let app = app.with_env("LARDER_CMAKE", "./old-cmake").with_env("LARDER_STORE", "file/store");

    let doctor = app.larder("doctor --json").fails_with("error: 5 checks failed");
    let checks = rows(&doctor.json(), "checks", &["name", "status"]);
    let checks: Vec<_> = checks.lines().filter(|line| !line.starts_with("sandbox")).collect();
    assert_eq!(
        checks.join(", "),
        "CMake failed, store failed, lock failed, provider failed, provider failed, provider ok"
    );
    doctor.says("is CMake 3.16.3").says("cannot write to the store").says("by a newer larder");
    app.settings("[polcy]").larder("doctor").exits(1).says("did you mean `policy`?").says("3.16.3");
}

#[test]
fn settings_name_the_file_that_decided_them_and_hide_credentials() {
    let app = Project::new()
        .machine_settings("[policy]\norigin = 'deny'\n[limits]\nunpacked-size = '1KiB'")
        .user_settings(
            "[host.'example.com']\ntoken = 'hunter1'\n[dependencies]\nfmt = '9'
             [[provider]]\nkind = 'mirror'\nurl = 'http://me:hunter2@127.0.0.1:1/'",
        )
        .settings("[policy]\norigin = 'allow'\n[limits]\nunpacked-size = '1G'\nfiles = 7\n[dependencies]\nfmt = '10'")
        .with_env("LARDER_TOKEN", "hunter3")
        .with_env("https_proxy", "me:hunter4@127.0.0.1:1");
    let doctor = app.larder("doctor --offline").succeeds().never_says("hunter").never_says("fmt 9");
    let root = app.root().display();
    doctor
        .says("was not asked while offline")
        .says(&format!("policy.origin deny {root}/machine.toml"))
        .says(&format!("limits.unpacked-size 1024 {root}/machine.toml"))
        .says(&format!("limits.files 7 {root}/app/larder.toml"))
        .says(&format!("dependencies.fmt 10 {root}/app/larder.toml"))
        .says(&format!("host.example.com.token (hidden) {root}/home/.config/larder/config.toml"));
}
