//! Conda packages on their way to another machine.

use super::sample::{FOO, app, channel, foo, prefix};
use crate::serving::server::{Server, object};
use crate::support::{Channel, CondaPackage, Project, conda_platform};

/// A locked project whose lock names two files for this machine, and one for another.
fn locked(channel: &Channel) -> Project {
    channel.publish(CondaPackage::new("libfoo", "1.0").with("subdir", "win-64"));
    let app = app(channel).append("larder.toml", "[conda]\nplatforms = ['win-64']\n");
    app.larder("lock").succeeds();
    app
}

/// Takes the channel out of the settings. The policy then forbids conda-forge's own address.
fn without_channel(app: &Project) -> Project {
    let tables = "[conda]\nplatforms = ['win-64']\n[policy]\norigin = 'deny'\n";
    app.settings(format!("[dependencies]\n{FOO}\n{tables}")).with_empty_store()
}

#[test]
fn fetch_bundle_and_push_each_serve_a_build_without_the_channel() {
    let channel = channel();
    let app = locked(&channel);
    let fetched = app.with_empty_store();

    fetched.larder("verify").fails().says("conda://conda-forge/win-64/libfoo-1.0-0.conda");
    fetched.larder("doctor").says("has 3 sources, not all").says("channel conda-forge answers");
    fetched.larder("fetch").succeeds().says("Stored 3 sources");
    fetched.larder("verify").succeeds().says("Verified 3 sources");
    app.with_empty_store().larder("bundle ../all.tar").succeeds().says("Bundled 3 objects");
    app.with_empty_store().larder("push ../mirror").succeeds().says("Pushed 3 objects");

    channel.forge.stop();
    fetched.larder("doctor").fails().says("FAILED   provider  conda channel conda-forge");
    fetched.larder("configure --frozen").succeeds().says("Foo 1.0");
    for mirror in ["all.tar", "mirror"] {
        let elsewhere = without_channel(&app).with_env("LARDER_MIRROR", app.root().join(mirror));
        elsewhere.larder(format!("configure --frozen -B ../b-{mirror}")).succeeds().says("Foo 1.0");
    }
}

#[test]
fn fetch_keeps_to_the_policy_and_to_the_lock() {
    let channel = channel();
    let app = locked(&channel);

    let denied = without_channel(&app).with_env("LARDER_CONDA_FORGE", channel.url());
    denied.larder("fetch").fails().says("origin");

    let app = super::sample::app(&channel).file("larder.lock", app.read("larder.lock"));
    channel.forge.file(&format!("conda-forge/{}/libbase-1.0-0.conda", conda_platform()), "other");
    app.larder("bundle ../all.tar").fails().says("libbase-1.0-0.conda").says("does not match");
    assert!(!app.exists("../all.tar"));
}

#[test]
fn a_server_pulls_through_from_the_channels_that_it_is_given() {
    let channel = channel();
    let app = locked(&channel);
    let host = Project::new().user_settings(channel.provider());
    let closed = Server::start(&host, "--root closed --upstream conda://internal/");
    let open = Server::start(&host, "--root open --upstream conda://conda-forge/");
    let client = |server: &Server| without_channel(&app).with_env("LARDER_MIRROR", &server.url);

    client(&closed).larder("fetch").fails().says("not under any upstream prefix");
    client(&open).larder("configure --locked").succeeds().says("Foo 1.0");

    let file =
        channel.forge.root().join(format!("conda-forge/{}/libfoo-1.0-0.conda", conda_platform()));
    assert!(host.exists(format!("open/{}", object(std::fs::read(file).unwrap()))));
    channel.forge.stop();
    client(&open).larder("configure --locked -B ../again").succeeds().says("Foo 1.0");
}

#[test]
fn commands_that_cannot_take_them_name_them() {
    let app = locked(&channel());

    for command in ["vendor", "export --format urls", "export --format nix"] {
        app.larder(command).succeeds().says("leaves out the conda packages\n  libbase, libfoo\n");
    }
    app.with_empty_store().larder("verify").succeeds();
}

#[test]
fn status_tells_of_an_environment_that_was_edited_or_is_not_the_locks() {
    let channel = channel();
    let app = app(&channel);
    app.larder("configure").succeeds();
    app.larder("status --check").succeeds();

    app.remove(prefix(&app).join("lib/cmake/Base/BaseConfig.cmake"));
    app.larder("status --check").fails().says("edited    libraries").says("BaseConfig.cmake");
    app.larder("configure").succeeds();
    app.larder("status --check").succeeds();

    channel.publish(foo("1.1"));
    app.larder("update").succeeds();
    app.larder("status --check").fails().says("outdated  libraries");
}
