//! Conda packages in what is made from a lock.

use serde_json::json;

use super::sample::{app, foo};
use crate::reports::readers::valid_sboms;
use crate::support::{Channel, CondaPackage, Forge, Project, conda_platform, sha256};

const MIT: &str = include_str!("../../../LICENSE-MIT");

/// `libbase`'s index has no SPDX expression, so its file must tell.
fn locked() -> (Channel, Project) {
    let channel = Channel::start();
    channel
        .publish(foo("1.0").with("license", "LGPL-2.1-only").file("info/licenses/terms", "Ours"));
    let base = CondaPackage::new("libbase", "1.0").with("license", "the usual one");
    channel.publish(base.file("info/licenses/LICENSE.txt", MIT).in_tar_bz2());
    let app = app(&channel);
    app.larder("lock").succeeds();
    (channel, app.with_empty_store())
}

/// Adds a compiler and its runtime to the lock. The channel has only the runtime's file.
fn add_toolchain(channel: &Channel, app: &Project) {
    let runtime = channel.publish(CondaPackage::new("libstdcxx", "14").with("subdir", "noarch"));
    for (name, digest, keys) in [
        (
            "gxx",
            sha256("absent"),
            "license = 'GPL-3.0-only'\nrequested-as = ['gxx']\ndepends = ['libstdcxx']",
        ),
        ("libstdcxx", runtime.sha256, "license = 'Zlib'"),
    ] {
        let block = format!(
            "\n[[conda]]\nname = '{name}'\nenvironment = 'toolchain'\nplatform = 'osx-64'\n\
             version = '14'\nbuild = '0'\nchannel = 'conda-forge'\n\
             file = 'noarch/{name}-14-0.conda'\nsha256 = '{digest}'\n{keys}\n"
        );
        app.append("larder.lock", block);
    }
}

#[test]
fn tree_and_why_follow_each_solution_from_what_the_settings_ask_for() {
    let (channel, app) = locked();
    add_toolchain(&channel, &app);

    app.larder("tree").succeeds().stdout_is(&format!(
        ".\n├── libfoo 1.0 (foo from conda-forge, {})\n│   └── libbase 1.0\n\
         └── gxx 14 (toolchain from conda-forge, osx-64)\n    └── libstdcxx 14\n",
        conda_platform()
    ));
    app.larder("why libbase").succeeds().says(". → libfoo → libbase");
    app.larder("why Foo").succeeds().says("libfoo 1.0 from conda://conda-forge/");
    app.larder("tree --format html").succeeds().says("<th>libbase<td>1.0<td>MIT");
    let libfoo = &app.larder("tree --json").succeeds().json()["packages"][1];
    assert_eq!((&libfoo["kind"], &libfoo["dependencies"]), (&json!("conda"), &json!([1])));
}

#[test]
fn licences_come_from_the_index_or_the_files_and_build_tools_do_not_count() {
    let (channel, app) = locked();
    add_toolchain(&channel, &app);

    app.larder("licenses --deny 'GPL-*' --notices NOTICES").succeeds().stdout_is(
        "libbase 1.0   MIT\nlibfoo 1.0    LGPL-2.1-only\n\
         gxx 14        GPL-3.0-only   only runs during the build\nlibstdcxx 14  Zlib\n",
    );
    let notices = app.read("NOTICES");
    assert!(
        notices.contains(MIT.trim_end()) && notices.contains("info/licenses/terms ---\n\nOurs")
    );
    assert!(notices.contains("libstdcxx 14") && !notices.contains("gxx"));

    let denied = app.larder("licenses --deny 'LGPL-*,Zlib'").fails();
    denied.says("`libfoo` is under LGPL-2.1-only").says("`libstdcxx` is under Zlib");
    app.append("larder.toml", "[licenses.package]\nlibfoo = 'MIT'\n");
    app.larder("licenses --deny 'LGPL-*'").succeeds();
}

#[test]
#[ignore = "tier 2: needs the SBOM validators"]
fn both_bills_of_materials_are_valid_and_tell_tools_from_libraries() {
    let (channel, app) = locked();
    app.larder("configure").succeeds();
    add_toolchain(&channel, &app);

    let [cyclonedx, spdx] = valid_sboms(&app);

    let [base, foo, compiler, runtime] = [0, 1, 2, 3].map(|at| &cyclonedx["components"][at]);
    let platform = conda_platform();
    let purl =
        format!("pkg:conda/libbase@1.0?build=0&channel=conda-forge&subdir={platform}&type=tar.bz2");
    assert_eq!(base["purl"], purl);
    assert_eq!(
        base["hashes"][0]["content"].as_str(),
        app.lock_entries("conda")[0]["sha256"].as_str()
    );
    assert_eq!(foo["licenses"], json!([{"expression": "LGPL-2.1-only"}]));
    assert_eq!(cyclonedx["dependencies"][2]["dependsOn"], json!([base["bom-ref"]]));
    assert_eq!((&compiler["scope"], &runtime["scope"]), (&json!("excluded"), &json!(null)));
    let relations = spdx["relationships"].as_array().unwrap().iter();
    let tools = Vec::from_iter(relations.filter(|it| it["relationshipType"] == "BUILD_TOOL_OF"));
    assert_eq!(tools.len(), 1);
    assert!(tools[0]["spdxElementId"].as_str().unwrap().starts_with("SPDXRef-gxx-"));
    app.larder("sbom -B build").succeeds().says("libfoo").never_says("osx-64");
}

#[test]
fn outdated_asks_the_channel_about_what_the_settings_name() {
    let (channel, app) = locked();
    channel.publish(CondaPackage::new("libbase", "3.0"));
    channel.publish(foo("2.0rc1"));
    app.larder("outdated --check").succeeds().says("1 source: 0 outdated, 0 unchecked");
    app.larder("outdated --pre").succeeds().says("libfoo  1.0 → 2.0rc1");

    channel.publish(foo("1.10"));
    channel.publish(foo("1.9"));
    app.larder("outdated --check").fails().says("1.0 → 1.10").says("`larder update libfoo`");
    app.larder("update libfoo").succeeds();
    app.larder("outdated --check").succeeds();

    channel.forge.stop();
    app.larder("outdated --check").fails().says("libfoo: cannot read the channel");
}

#[test]
fn audit_names_them_as_unchecked_and_asks_nothing() {
    let ((_channel, app), server) = (locked(), Forge::start());
    let audit = format!("audit --server {}", server.url(""));

    app.larder(&audit).succeeds().says("libbase 1.0, libfoo 1.0: unchecked");
    app.larder(format!("{audit} --deny-unchecked")).fails().says("2 sources could not be checked");
}
