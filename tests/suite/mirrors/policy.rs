//! Which hosts may be contacted, and which credentials each is sent.

use std::net::Ipv4Addr;

use super::sample::{Sample, archive, locked_archives, provider, rewrite};
use crate::support::{Forge, Project};

const DENY: &str = "[policy]\norigin = \"deny\"\n";

#[test]
fn a_denied_origin_is_never_contacted() {
    let Sample { forge, project } = Sample::locked();
    project.larder("push ../mirror").succeeds();
    let before = forge.connections();
    let app = project.settings(DENY).with_empty_store();

    app.larder("fetch").fails().says("`origin` is \"deny\"");
    app.larder("update").fails().says("`origin` is \"deny\"");
    Sample::assert_builds(&app.with_env("LARDER_MIRROR", "../mirror"), "--locked");

    assert_eq!(forge.connections(), before);
}

#[test]
fn a_mirror_cannot_redirect_to_a_denied_origin() {
    let (forge, mirror) = (Forge::start(), Forge::start());
    let app = locked_archives(&forge, &["dep"]).settings(provider("mirror", mirror.url("")) + DENY);
    mirror.redirect("sha256/", &forge.url(""));
    let before = forge.connections();

    app.larder("fetch").fails().says("the policy forbids");

    assert_eq!((mirror.count("sha256/"), forge.connections()), (1, before));
}

#[test]
fn allowed_hosts_hold_for_redirects_and_submodules() {
    let (forge, other) = (Forge::start(), Forge::start_on(Ipv4Addr::new(127, 0, 0, 2)));
    archive(&other, "dep");
    forge.redirect("moved/", &other.url(""));
    let repo = forge.repo("outer").submodule("inner", &other.repo("inner").commit()).tag("v1");

    for source in [format!("URL {}", forge.url("moved/dep.tar.gz")), repo.at("v1")] {
        let app = Project::new()
            .fetches("dep", source)
            .user_settings("[policy]\nallowed-hosts = [\"127.0.0.1\"]");
        app.larder("lock").fails().says("it is not in `allowed-hosts`");
    }

    assert_eq!(other.connections(), 0);
}

#[test]
fn a_project_cannot_loosen_the_users_or_the_machines_policy() {
    let forge = Forge::start();
    let app = locked_archives(&forge, &["dep"]);
    let before = forge.connections();
    let loosenings = [
        "[policy]\norigin = \"allow\"\nallowed-hosts = [\"127.0.0.1\"]\n".to_owned(),
        provider("mirror", forge.url("")),
        provider("by-hash", forge.url("{sha256}")),
        rewrite(&forge.url(""), &forge.url("")),
    ];

    for (machine, user) in [(DENY, ""), ("", DENY), ("[policy]\nallowed-hosts = []", "")] {
        app.machine_settings(machine).user_settings(user);
        for settings in &loosenings {
            app.settings(settings).larder("fetch").fails().says("the policy forbids");
        }
    }

    assert_eq!(forge.connections(), before);
}

#[test]
fn a_credential_goes_only_to_its_own_host() {
    let (forge, mirror, storage) = (Forge::start(), Forge::start(), Forge::start());
    let app = locked_archives(&forge, &["a", "b"]);
    let file = std::fs::read(forge.root().join("a.tar.gz")).unwrap();
    storage.file(&app.locked("a", "sha256"), file);
    mirror.require_header("", "Authorization", "Bearer mirror-secret");
    mirror.redirect("sha256/", &storage.url(""));
    let host = format!("[host.\"{}\"]\ntoken-env = \"MIRROR_TOKEN\"\n", mirror.host());
    app.user_settings(provider("mirror", mirror.url("")) + &host);

    app.with_env("MIRROR_TOKEN", "mirror-secret")
        .larder("fetch")
        .succeeds()
        .never_says("mirror-secret");

    assert_eq!((forge.count("a.tar.gz"), forge.count("b.tar.gz")), (0, 1));
    for exchange in forge.log().iter().chain(&storage.log()) {
        assert_eq!(exchange.request.header("Authorization"), None);
    }
}
