//! `ref`, `git` and `url`.

use super::samples::{external, library, two_versions};
use crate::support::{CMake, Forge, Project, tools_directory};

#[test]
#[ignore = "tier 2: takes more than a few seconds"]
fn an_override_reaches_a_dependency_of_a_dependency_and_can_be_taken_back() {
    let forge = Forge::start();
    let leaf = two_versions(&forge, "leaf");
    let middle = library("middle", "m", &Project::fetch_code("Leaf", leaf.at("v1.0")));
    let app = Project::new().fetches("middle", forge.archive("middle.tar.gz", &middle));
    app.larder("configure").succeeds().says("<leaf is one>");
    let plain_lock = app.read("larder.lock");

    app.settings("[package.leaf]\nref = 'v2.0'");
    app.larder("build --locked").fails().says("`leaf`");
    app.larder("build").succeeds().says("<leaf is two>").never_says("warning");
    app.larder("lock").succeeds();

    assert_eq!(app.locked_names(), ["leaf", "middle"]);
    assert_eq!(app.locked("leaf", "commit"), leaf.id("v2.0"));
    let fact = &app.lock_entries("overridden")[0];
    assert_eq!(fact["declared"]["ref"].as_str(), Some("v1.0"));
    assert_eq!(fact["used"]["ref"].as_str(), Some("v2.0"));
    app.larder("lock --locked").succeeds();

    app.settings("");
    app.larder("build").succeeds().says("<leaf is one>");
    assert_eq!(app.lock_entries("overridden"), []);
    app.larder("lock").succeeds();
    assert_eq!(app.read("larder.lock"), plain_lock);
}

#[test]
fn any_kind_of_source_replaces_any_other_and_the_declared_one_is_never_asked_for() {
    let forge = Forge::start();
    let repo = two_versions(&forge, "me/fork");
    let archive = forge.archive("new.tar.gz", &library("new", "packed", "").under("new"));
    let gone = forge.url("gone");
    let app = Project::new()
        .fetches("a", format!("URL {gone}.tar.gz URL_HASH MD5={}", "0".repeat(32)))
        .fetches("b", format!("GIT_REPOSITORY {gone}.git GIT_TAG v2.0"))
        .fetches("c", "DOWNLOAD_COMMAND false")
        .external("d", format!("GIT_REPOSITORY {gone}.git GIT_TAG v1"))
        .fetches("e", format!("URL {}", forge.url("me/fork/archive/refs/tags/v1.0.tar.gz")));
    let (git, url) = (&repo.url, &archive.url);
    app.settings(format!(
        "[package]\na = {{ git = '{git}', ref = 'v1.0' }}\nb.git = '{git}'\nc.url = '{url}'\n\
         d = {{ url = '{url}', sha256 = '{}' }}\ne.ref = 'v2.0'",
        archive.sha256
    ));

    app.larder("build").succeeds();

    let value = |name: &str| app.read(format!("build/_deps/{name}-src/value.txt"));
    assert_eq!(["a", "b", "c", "e"].map(value), ["one\n", "two\n", "packed\n", "two\n"]);
    assert_eq!(app.read("build/d-prefix/src/d/value.txt"), "packed\n");
    assert_eq!(forge.count("gone") + forge.count("archive/refs"), 0);
    assert_eq!(app.lock_entries("overridden").len(), 5);
}

#[test]
fn a_declarations_credentials_do_not_follow_an_override_to_another_host() {
    let (own, other) = (Forge::start(), Forge::start());
    own.require_header("", "X-Token", "first-secret");
    let newer = own.archive("dep-2.tar.gz", &library("dep", "own", ""));
    other.archive("dep.tar.gz", &library("dep", "other", ""));
    other.handle(|request| {
        assert_eq!(request.header("x-token"), None);
        None
    });
    other.require_login("", "me", "second-secret");
    let declared = format!("URL {} HTTP_HEADER \"X-Token: first-secret\"", own.url("dep-1.tar.gz"));
    let app = Project::new().fetches("dep", declared);

    app.settings(format!("package.dep.url = '{}'", newer.url));
    app.larder("configure").succeeds().says("<dep is own>");
    let url = other.url("dep.tar.gz").replace("://", "://me:second-secret@");
    app.settings(format!("package.dep.url = '{url}'"));
    app.larder("configure").succeeds().says("<dep is other>").never_says("second-secret");

    assert!(!app.read("larder.lock").contains("secret"));
}

#[test]
fn an_override_that_matches_nothing_or_is_overtaken_gets_a_warning() {
    let forge = Forge::start();
    let dep = two_versions(&forge, "dep");
    let app = Project::new().fetches("dep", dep.at("v2.0"));

    app.settings("package.dep.ref = 'v1.0'\npackage.depp.ref = 'v1.0'");
    for command in ["lock", "configure"] {
        (app.larder(command).succeeds())
            .says("the override of `dep` holds it at 1.0, though 2.0 is declared")
            .says("declared at CMakeLists.txt:5")
            .says("[package.depp] in larder.toml matches no dependency")
            .says("did you mean `dep`?");
    }

    app.settings("package.dep.ref = 'v2.0'");
    app.larder("lock").succeeds().says("the override of `dep` changes nothing");
    assert!(app.read("larder.lock").contains("version = 1\n"));
}

#[test]
fn a_table_that_cannot_be_followed_is_refused() {
    let forge = Forge::start();
    let archive = forge.archive("dep.tar.gz", &library("dep", "one", ""));
    let app = Project::new().fetches("dep", &archive);
    for (table, problem) in [
        ("url = 'http://a.invalid/a.zip'\nref = 'v1'", "`url` goes with neither `git` nor `ref`"),
        (&format!("sha256 = '{}'", archive.sha256), "`sha256` needs a `url`"),
        ("git = '/home/me/dep'", "is neither a URL nor a path inside the project"),
        ("ref = '--force'", "is no tag, branch or commit"),
        ("patches = ['../a.patch']", "is not a relative path inside the project"),
        ("ref = 'v2'", "has a `ref`, and no repository to find it in"),
        (&format!("git = '{}'", forge.url("a.git")), "names no ref"),
        (&format!("url = '{}'\nsha256 = '{}'", archive.url, "0".repeat(64)), &archive.sha256),
    ] {
        app.settings(format!("[package.dep]\n{table}"));
        app.larder("configure").fails().says(problem);
    }
    app.settings("").user_settings("package.dep.ref = 'v1'");
    app.larder("configure").fails().says("only a project's larder.toml can");
    assert!(!app.exists("larder.lock"));
}

#[test]
fn lock_keeps_the_overrides_of_a_scenario_that_it_did_not_run() {
    let forge = Forge::start();
    let dep = two_versions(&forge, "dep");
    let app = Project::new().fetches("dep", dep.at("${TAG}"));
    let settings = |host: &str| {
        format!(
            "package.dep.ref = 'v2.0'\n[[scenario]]\nname = 'a'\nargs = ['-DTAG=v1.0']\n\
             [[scenario]]\nname = 'b'\nargs = ['-DTAG=v1.1']\n{host}"
        )
    };
    app.settings(settings("")).larder("lock").succeeds();
    assert_eq!(app.lock_entries("overridden").len(), 2);

    app.settings(settings("host = 'Plan9'")).larder("lock --locked").succeeds();

    app.settings(settings("").replace("v1.1", "v1.0")).larder("lock").succeeds();
    assert_eq!(app.lock_entries("overridden").len(), 1);
}

#[test]
#[ignore = "tier 2: needs CPM.cmake and two versions of CMake"]
fn an_override_reaches_cpm_and_a_sub_build() {
    let forge = Forge::start();
    let (cpm, inner) = (two_versions(&forge, "cpm"), two_versions(&forge, "inner"));
    let outer = library("outer", "o", &Project::fetch_code("inner", inner.at("v1.0")));
    let outer = forge.archive("outer.tar.gz", &outer);
    for cmake in CMake::ENDS {
        let app = Project::new().with_cmake(cmake);
        app.code(format!("include({})", tools_directory().join("CPM.cmake").display()));
        app.code(format!("CPMAddPackage(NAME cpm {})", cpm.at("v1.0")));
        external(&app, "outer", &outer);
        app.settings("package.cpm.ref = 'v2.0'\npackage.inner.ref = 'v2.0'");

        let outcome = app.larder("build").succeeds().never_says("warning");
        outcome.says("<cpm is two>").says("<inner is two>");
        app.larder("lock").succeeds().never_says("warning");
        assert_eq!(app.lock_entries("overridden").len(), 2);
    }
}

#[test]
fn any_table_of_the_projects_that_matches_nothing_gets_a_warning() {
    let forge = Forge::start();
    let app = Project::new().fetches("dep", two_versions(&forge, "dep").at("v2.0"));
    app.user_settings("package.elsewhere.copy = 'shared'");
    for key in ["copy = 'private'", "history = true", "lfs = false"] {
        app.settings(format!("package.depp.{key}\npackage.dep.copy = 'private'"));
        (app.larder("configure").succeeds())
            .says("[package.depp] in larder.toml matches no dependency")
            .never_says("[package.dep]")
            .never_says("elsewhere");
    }
}
