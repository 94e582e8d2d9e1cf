//! Where indexes and packages come from: providers, credentials, the policy, and each form of index.

use std::fs;

use serde_json::{Value, json};

use super::sample::{FOO, app, channel, foo, locked, settings};
use crate::support::{Channel, CondaPackage, conda_platform, sha256};

/// Takes a directory's `repodata.json` off the channel.
fn take_index(channel: &Channel, subdir: &str) -> Vec<u8> {
    let path = channel.forge.root().join(format!("conda-forge/{subdir}/repodata.json"));
    let bytes = fs::read(&path).unwrap();
    fs::remove_file(path).unwrap();
    bytes
}

fn packed(value: &Value) -> Vec<u8> {
    zstd::encode_all(&*rmp_serde::to_vec_named(value).unwrap(), 0).unwrap()
}

#[test]
fn a_sharded_index_is_read_only_for_the_names_that_are_needed() {
    let (channel, platform) = (channel(), conda_platform());
    channel.publish(CondaPackage::new("unrelated", "1.0"));
    let index: Value = serde_json::from_slice(&take_index(&channel, platform)).unwrap();
    let mut list =
        json!({ "info": { "subdir": platform, "base_url": "", "shards_base_url": "./shards/" } });
    for name in ["libfoo", "libbase", "unrelated"] {
        let mut records = index["packages.conda"].as_object().unwrap().clone();
        records.retain(|_, record| record["name"] == name);
        let shard = packed(&json!({ "packages": {}, "packages.conda": records }));
        list["shards"][name] = json!(sha256(&shard));
        channel
            .forge
            .file(&format!("conda-forge/{platform}/shards/{}.msgpack.zst", sha256(&shard)), &shard);
    }
    channel
        .forge
        .file(&format!("conda-forge/{platform}/repodata_shards.msgpack.zst"), packed(&list));
    let compressed = zstd::encode_all(&*take_index(&channel, "noarch"), 0).unwrap();
    channel.forge.file("conda-forge/noarch/repodata.json.zst", compressed);
    let app = app(&channel)
        .settings(settings(&channel, &format!("{FOO}\nOther = {{ conda = 'libother' }}")));

    app.larder("configure").succeeds();

    assert_eq!(locked(&app, platform), ["libbase 1.0", "libfoo 1.0", "libother 1.0"]);
    assert_eq!(channel.forge.count("/shards/"), 2);
    let lock = app.read("larder.lock");
    app.remove("larder.lock").larder("configure --offline").succeeds();
    assert_eq!(app.read("larder.lock"), lock);
}

#[test]
#[ignore = "tier 2: slow"]
fn a_name_belongs_to_the_first_channel_that_has_it_and_a_login_stays_with_its_host() {
    let (public, own) = (channel(), Channel::named("internal"));
    own.publish(foo("1.0").with("build", "ours"));
    public.publish(foo("1.9"));
    own.forge.require_login("internal", "builder", "s3cret");
    let app = app(&public).settings(own.provider() + &settings(&public, FOO));
    app.larder("configure").fails().says("cannot read the channel `internal`");

    app.user_settings(format!(
        "[host.'{}']\nusername = 'builder'\npassword = 's3cret'",
        own.forge.host()
    ));
    app.larder("-vv configure").succeeds().says("Foo 1.0 in").never_says("s3cret");

    let channels =
        Vec::from_iter(app.lock_entries("conda").iter().map(|it| it["channel"].to_string()));
    assert_eq!(channels, ["\"conda-forge\"", "\"internal\""]);
    assert!(public.forge.log().iter().all(|it| it.request.header("authorization").is_none()));
}

#[test]
#[ignore = "tier 2: slow"]
fn a_mirror_of_a_channel_gives_the_same_lock_and_is_a_provider_to_the_policy() {
    let channel = channel();
    let app = app(&channel);
    app.larder("lock").succeeds();
    let lock = app.read("larder.lock");

    channel.forge.redirect("pool", &channel.url());
    let mirror = |url: &str| {
        format!("[[provider]]\nkind = 'conda'\nchannel = 'conda-forge'\nurl = '{url}'\n")
    };
    for url in
        [channel.forge.url("pool"), channel.forge.root().join("conda-forge").display().to_string()]
    {
        app.user_settings(mirror(&url) + "[policy]\norigin = 'deny'");
        app.settings(format!("[dependencies]\n{FOO}")).remove("larder.lock");
        app.with_empty_store().larder("lock").succeeds();
        assert_eq!(app.read("larder.lock"), lock);
    }

    channel.forge.clear_log();
    app.user_settings(mirror(&channel.url()) + "[policy]\nallowed-hosts = ['example.com']");
    app.with_empty_store().larder("configure").fails().says("it is not in `allowed-hosts`");
    assert_eq!(channel.forge.count(""), 0);
}

#[test]
fn other_bytes_than_the_locked_ones_are_refused() {
    let channel = channel();
    let app = app(&channel);
    app.larder("configure").succeeds();
    channel.publish(foo("1.0").file("added", ""));

    let fresh = app.with_empty_store();
    fresh
        .larder("configure")
        .fails()
        .says("does not match larder.lock")
        .says("`larder update libfoo`");

    fresh.larder("update libfoo").succeeds().says("Updated libfoo");
    fresh.larder("configure --locked").succeeds();
}

#[test]
fn a_malformed_index_or_provider_is_an_error_that_names_it() {
    let channel = channel();
    let app = app(&channel);
    channel.forge.file("conda-forge/noarch/repodata.json", "<html>");
    app.larder("configure").fails().says("it is not an index in JSON").says("noarch/repodata.json");

    for (keys, problem) in [
        ("channel = 'ours'", "the channel `ours` needs a `url`"),
        ("url = 'ftp://127.0.0.1/x'", "is not a channel's address"),
        ("url = 'http://127.0.0.1:1/t/s3cret/x'", "cannot have a token in its path"),
        ("url = 'x'\nchannel = '../y'", "is not a channel's name"),
    ] {
        app.settings(format!("[[provider]]\nkind = 'conda'\n{keys}"));
        app.larder("configure").fails().says(problem).never_says("s3cret");
    }
}
