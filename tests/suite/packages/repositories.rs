//! Packages that `[dependencies]` takes from the tags of a git repository.

use super::catalogue::{Catalogue, package_code};
use crate::support::{Forge, Project, Repo};

const USES_ALPHA: &str =
    "find_package(Alpha REQUIRED)\nmessage(STATUS \"got ${Alpha_VERSION}${Alpha_MADE}.\")";
const FAILING_TESTS: &str = "\
option(ALPHA_BUILD_TESTS \"Build the tests\" ON)
if(ALPHA_BUILD_TESTS)
  message(FATAL_ERROR \"the tests are on\")
endif()";

fn release(repo: &Repo, version: &str, code: &str) {
    repo.file("CMakeLists.txt", package_code("Alpha", version, code)).tag(&format!("v{version}"));
}

/// A project for which the forge stands in for GitHub.
fn project(forge: &Forge) -> Project {
    let to = forge.url("");
    let rule =
        format!("[[provider]]\nkind = 'rewrite'\nfrom = 'https://github.com/'\nto = '{to}'\n");
    Project::new().machine_settings(format!("policy.origin = 'deny'\n{rule}")).code(USES_ALPHA)
}

#[test]
fn add_finds_the_version_the_name_and_the_options_of_a_repository() {
    let forge = Forge::start();
    let repo = forge.repo("owner/first-letter");
    for version in ["1.2", "1.10", "2.0"] {
        release(&repo, version, FAILING_TESTS);
    }
    let app = project(&forge);

    app.larder("add gh:owner/first-letter@^1").succeeds().says("which gives 1.10");

    assert_eq!(
        app.read("larder.toml"),
        "[dependencies]\nAlpha = { git = \"https://github.com/owner/first-letter.git\", \
         version = \"^1\", options = { ALPHA_BUILD_TESTS = false } }\n"
    );
    app.larder("configure").succeeds().says("got 1.10.");
    assert_eq!(app.locked("alpha", "commit"), repo.id("v1.10"));
}

#[test]
#[ignore = "tier 2: takes more than a few seconds"]
fn a_repository_is_locked_updated_upgraded_and_removed() {
    let forge = Forge::start();
    let repo = forge.repo("alpha");
    release(&repo, "1.0", "");
    let app = Project::new().code(USES_ALPHA);
    app.sh(format!("larder add {} && larder lock", repo.url)).succeeds();
    let settings = app.read("larder.toml");
    release(&repo, "1.1", "");
    release(&repo, "2.0", "");
    repo.tag("v3.0-rc1").tag("python-v9.0");

    forge.clear_log();
    app.larder("configure --frozen").succeeds().says("got 1.0.");
    app.larder("lock --locked").succeeds();
    assert_eq!(forge.count(""), 0);
    app.larder("outdated").says("1.0 → 2.0");
    app.larder("update alpha").succeeds();
    assert_eq!(
        (app.locked("alpha", "ref"), app.read("larder.toml")),
        ("v1.1".into(), settings.clone())
    );
    app.larder("upgrade").succeeds();
    assert_eq!(app.read("larder.toml"), settings.replace("^1.0", "^2.0"));
    app.with_empty_store().larder("configure --locked").succeeds().says("got 2.0.");
    app.larder("add alpha@v1.1").succeeds().says("version = \"=1.1\"");

    app.larder("remove alpha").succeeds();
    assert!(!app.exists("larder.toml") && app.locked_names().is_empty());
}

#[test]
#[ignore = "tier 2: takes more than a few seconds"]
fn the_lock_follows_a_change_of_origin_at_the_same_version() {
    let catalogue = Catalogue::new();
    catalogue.release_with("Alpha", "1.0", "set(MADE \" registry\")", "");
    let (one, other) = (catalogue.forge.repo("one"), catalogue.forge.repo("other"));
    release(&one, "1.0", "set(MADE \" one\")");
    release(&other, "1.0", "set(MADE \" other\")");
    let app = catalogue.project("alpha = '1'").code(USES_ALPHA);
    app.larder("lock").succeeds().says("got 1.0 registry.");

    for (repo, name) in [(&one, "one"), (&other, "other")] {
        app.larder(format!("add {}", repo.url)).succeeds();
        app.larder("configure --locked").fails().says("the lock does not meet [dependencies]");
        app.larder("lock").succeeds().says(&format!("got 1.0 {name}."));
        assert_eq!(app.locked("alpha", "git"), repo.url);
    }
    app.settings("dependencies.alpha = '1'").larder("lock").succeeds().says("got 1.0 registry.");
}

#[test]
#[ignore = "tier 2: takes more than a few seconds"]
fn a_repository_may_start_below_its_top_and_need_other_packages() {
    let catalogue = Catalogue::new();
    catalogue.release("base", "1.4");
    let code = "find_package(base 1.2 REQUIRED)\nset(MADE \" on ${base_VERSION}\")";
    let repo = catalogue.forge.repo("alpha");
    repo.file("build/cmake/CMakeLists.txt", package_code("Alpha", "1.0", code)).tag("alpha-1_0");
    let app = catalogue.project("").code(USES_ALPHA);

    app.larder(format!("add {}", repo.url)).succeeds().says("subdirectory = \"build/cmake\"");
    app.larder("configure").fails().says("add `dependencies.base = \"^1.2\"` to the entry of");

    app.edit("larder.toml", " }", ", dependencies.base = \"^1.2\" }");
    app.larder("lock").succeeds().says("got 1.0 on 1.4.");
    assert_eq!(app.locked_names(), ["alpha", "base"]);
}

#[test]
fn a_repository_that_will_not_do_is_not_written() {
    let forge = Forge::start();
    forge.repo("me/untagged").file("CMakeLists.txt", "").tag("latest");
    forge.repo("me/make").file("Makefile", "").tag("v1.0");
    let app = project(&forge);
    for (argument, fault) in [
        ("gh:me/untagged", "no tag of https://github.com/me/untagged.git is a version"),
        ("gh:me/make", "make.git at v1.0 has no CMakeLists.txt"),
        ("gh:me/make@2", "is in the range 2"),
        ("gh:me/absent", "cannot list the tags of"),
        ("gh:me", "is not of the form gh:OWNER/REPO"),
        ("me/make", "write gh:me/make or its URL"),
        ("https://me:made-up@github.com/me/make", "holds a credential"),
        ("fmt --name other", "goes with exactly one repository"),
    ] {
        app.larder(format!("add {argument}")).fails().says(fault).never_says("made-up");
    }
    assert!(!app.exists("larder.toml"));
}

#[test]
fn a_projects_name_leads_to_its_package() {
    let app = Project::new();
    for (given, meant) in
        [("json", "nlohmann_json"), ("googletest", "gtest"), ("eigen", "eigen3"), ("libpng", "png")]
    {
        app.larder(format!("add {given}")).fails().says(&format!("did you mean `{meant}`?"));
    }
}
