//! An application on six real libraries, from its clone to a machine with no store. The starter
//! index has the recipes for spdlog and its fmt, and conda-forge has the rest.

use std::fs;

use super::checkouts::{second_checkout, with_only_larder, without_paths};
use super::real::TOOLCHAIN;
use crate::packages::real::catalogue;
use crate::support::{Channel, Forge, Project, Run, tool};

const RIGHT_LIBRARIES: &str = "b curl true openssl true sqlite true";

/// Runs larder as another user, with a strict umask and with no other program on `PATH`.
fn larder_as_stranger(app: &Project, arguments: &str) {
    let mut command = with_only_larder(app).command(tool("unshare"));
    command.args(["--map-user=1234", "--map-group=1234", "/bin/sh", "-c"]);
    command.arg(format!("umask 077; larder {arguments}")).run().succeeds();
}

#[test]
#[ignore = "tier 3: needs real conda packages"]
fn it_builds_from_a_clone_and_from_a_bundle_to_the_same_bytes_and_runs_without_a_store() {
    let (channel, catalogue, forge) = (Channel::real(), catalogue(), Forge::start());
    let code = include_str!("../conda/application/CMakeLists.txt");
    forge
        .repo("app")
        .file("CMakeLists.txt", format!("{code}install(TARGETS app)\n"))
        .file("main.cpp", include_str!("../conda/application/main.cpp"))
        .file("note.proto", include_str!("../conda/application/note.proto"))
        .file("larder.toml", "[policy]\nsystem = 'deny'\n")
        .commit();
    let only_loopback = "policy.allowed-hosts = ['127.0.0.1']\n";
    let providers = catalogue.provider() + &channel.provider();
    let machine = Project::new().user_settings(format!("{only_loopback}{providers}"));
    machine.sh(format!("git clone -q {} ../clone", forge.url("app.git"))).succeeds();
    let clone = machine.at("../clone");

    clone.larder("build --add-missing").succeeds();
    clone.sh("build/app").succeeds().says(RIGHT_LIBRARIES);

    clone.append("larder.toml", TOOLCHAIN).larder("lock").succeeds();
    clone.larder("bundle ../sources.tar").succeeds();
    channel.forge.stop();
    catalogue.forge.stop();
    clone.remove(clone.store()).remove("build");

    let first = clone.with_env("LARDER_MIRROR", clone.root().join("sources.tar"));
    let second = second_checkout(&first);
    let build = "build --frozen --reproducible -DCMAKE_BUILD_TYPE=Debug";
    with_only_larder(&first)
        .larder(build)
        .succeeds()
        .says("identification is GNU 14.")
        .says("Building spdlog");
    with_only_larder(&first)
        .larder("run --frozen -- cmake --install build --prefix out")
        .succeeds();
    larder_as_stranger(&second, &format!("{build} -B ../elsewhere"));
    larder_as_stranger(&second, "run --frozen -- cmake --install ../elsewhere --prefix out");

    let installed = without_paths(&first, "out");
    installed.assert_same(&without_paths(&second, "out"));
    first.sh("readelf -S out/bin/app").succeeds().says(".debug_info");

    let moved = machine.path("moved");
    fs::rename(second.path("out"), &moved).unwrap();
    first.remove(first.store()).remove("build").remove("out");
    second.remove(second.store()).remove("../elsewhere");
    machine.sh("moved/bin/app").succeeds().says(RIGHT_LIBRARIES);
}
