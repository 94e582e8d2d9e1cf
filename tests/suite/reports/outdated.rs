//! `outdated`.

use super::locks::{Locked, ODD, ODD_SHOWN, rows};
use crate::support::{Forge, Repo};

fn tagged(forge: &Forge, name: &str, tags: &str) -> Repo {
    tags.split(' ').fold(forge.repo(name), |repo, tag| repo.commit().tag(tag))
}

#[test]
fn newer_tags_are_found_however_they_are_spelt() {
    let forge = Forge::start();
    let series = [
        ("dotted", "v1.2 v1.10 v1.9 v2.0-rc1 python-v9.0 20240101 nightly"),
        ("newest", "v2.0 v1.0 2.0.0"),
        ("renamed", "release-1.2.3 release-1.2.4 v1.3.0"),
        ("underscored", "1_2_3 1_2_10 1_3_0_beta"),
    ];
    let locked = series.iter().fold(Locked::new(), |locked, (name, tags)| {
        let (repo, first) = (tagged(&forge, name, tags), tags.split(' ').next().unwrap());
        locked.git(name, &repo.url, first, &repo.id(first))
    });
    let app = locked.needed_by(&["dotted"]).project();

    app.larder("outdated").succeeds().stdout_is(
        "
dotted       v1.2 → v1.10            edit the project's declaration
renamed      release-1.2.3 → v1.3.0  edit the project's declaration
underscored  1_2_3 → 1_2_10          declare it before dotted does

4 sources: 3 outdated, 0 unchecked, 1 up to date",
    );
    let report = app.larder("outdated --pre --json").succeeds().json();
    assert_eq!(rows(&report, "packages", &["latest"]), "v2.0-rc1\n-\nv1.3.0\n1_3_0_beta\n");
    app.larder("outdated --check").fails_with("error: upstream is ahead for 3 sources");
}

#[test]
fn archives_and_commits_are_traced_to_their_tags() {
    let forge = Forge::start();
    let repo = forge.repo("acme/lib").commit();
    let untagged = repo.id("HEAD");
    let old = repo.commit().annotated_tag("v1.0").id("HEAD");
    repo.commit().tag("v1.1");
    let app = Locked::new()
        .archive("asset", &forge.url("acme/lib/releases/download/v1.0/lib.zip"))
        .git("commit", &repo.url, &old, &old)
        .archive("gitlab", &forge.url("acme/lib/-/archive/v1.1/lib-v1.1.zip"))
        .archive("gone", &forge.url("acme/gone/archive/v1.0.zip"))
        .git("loose", &repo.url, &untagged, &untagged)
        .git("moved", &repo.url, "v1.1", &old)
        .archive(ODD, &forge.url("plain-1.0.zip"))
        .project();

    app.larder("outdated").succeeds().stdout_is(&format!(
        "
asset   v1.0 → v1.1 [..] edit the project's declaration
commit  v1.0 → v1.1 [..] edit the project's declaration
moved   v1.1 at [HEX] → [HEX]  run `larder update moved`

Could not check:
  {ODD_SHOWN}: its address names no repository
  gone: cannot list the refs of http://127.0.0.1:[PORT]/acme/gone.git: [..]
  loose: no tag names its commit; the newest release is v1.1

7 sources: 3 outdated, 3 unchecked, 1 up to date"
    ));
    forge.clear_log();
    app.larder("outdated --offline").succeeds().says("0 outdated, 7 unchecked, 0 up to date");
    app.larder("outdated --offline --check").fails_with("error: 6 sources could not be checked");
    assert_eq!(forge.count(""), 0);
}

#[test]
fn a_registry_package_is_compared_with_its_index() {
    let release = |version: &str| {
        let digest = "0".repeat(64);
        format!(
            "[[version]]\nversion = '{version}'\nurl = 'https://example.com/a.zip'\nsha256 = '{digest}'\n"
        )
    };
    let app = Locked::new()
        .archive("acme", "https://example.com/a.zip")
        .with(|acme| (acme.version, acme.recipe) = (Some("1.9".into()), Some(Default::default())))
        .project()
        .settings("[[provider]]\nkind = 'registry'\nurl = 'index'")
        .file(
            "index/packages/acme.toml",
            "name = 'acme'\n".to_owned() + &["1.9", "1.10", "2.0.0-rc.1"].map(release).concat(),
        );
    let advice = "allow it under [dependencies] in larder.toml, and run `larder update acme`";
    app.larder("outdated").succeeds().says(&format!("acme 1.9 → 1.10 {advice}"));
    app.larder("outdated --pre").succeeds().says("acme 1.9 → 2.0.0-rc.1");
}
