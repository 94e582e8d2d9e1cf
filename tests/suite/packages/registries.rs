//! Where registries are and in which order they count, through `larder search` and `larder add`.

use super::catalogue::{Catalogue, provider};
use crate::support::{Forge, Project, Tree};

#[test]
fn a_name_belongs_to_the_first_registry_that_has_it() {
    let (first, second) = (Catalogue::new(), Catalogue::new());
    first.release("fmt", "1.0");
    second.release("fmt", "2.0").release("fmtx", "3.0");
    second.forge.file("index/index.toml", "packages = ['fmt', 'fmtx']");
    let app = Project::new().settings(first.provider()).user_settings(second.provider());

    app.larder("search FMT").succeeds().stdout_is("fmt   1.0\nfmtx  3.0");
    app.larder("add fmt@2").fails_with(
        "error: no set of versions meets every range\n  \
         larder.toml needs fmt 2, but the registry has 1.0\n\n\
         hint: try `larder add --conda 'fmt@2'`, or `larder add 'gh:OWNER/REPO@2'`",
    );
}

#[test]
fn the_starter_index_is_searched_by_description() {
    let app = Project::new();
    app.larder("search deflate").succeeds().stdout_is("zlib  1.2.13  Deflate and gzip compression");
    let report = app.larder("search --json yaml").succeeds().json();
    assert_eq!(report["packages"][0]["versions"][0], "0.7.0");
    assert_eq!(report["packages"][0]["registry"], "the starter index");
    app.larder("search nothing-like-it").succeeds().stdout_is("").says("no package matches");
}

#[test]
fn a_directory_a_web_server_and_git_all_serve_and_answer_offline() {
    let catalogue = Catalogue::new();
    catalogue.release("alpha", "1.2");
    let (forge, index) = (&catalogue.forge, Tree::read(&catalogue.forge.root().join("index")));
    let repo = forge.repo("index").files(&index).tag("old");
    repo.file("packages/alpha.toml", "not on this tag").commit();
    let main = forge.repo("main").branch("trunk").files(&index).commit();
    for url in ["../index", &forge.url("index/"), &format!("git+{}#old", repo.url), &main.url] {
        let app = Project::new().settings(format!("policy.origin = 'deny'\n{}", provider(url)));
        index.write(&app.root().join("index"));
        app.larder("search alpha").succeeds().stdout_is("alpha  1.2");
        app.larder("search zlib").succeeds();
        forge.clear_log();
        app.larder("add --offline alpha zlib").succeeds().says("gives 1.2.13");
        assert_eq!(forge.count(""), 0);
    }
}

#[test]
fn a_registry_out_of_reach_is_never_passed_over() {
    let catalogue = Catalogue::new();
    catalogue.release("fmt", "1.0");
    let app = catalogue.project("").with_env("LARDER_RETRIES", "0");
    app.larder("add fmt").succeeds();
    catalogue.forge.stop();

    app.larder("add fmt").succeeds().says("using its last answer").says("gives 1.0");
    app.larder("add zlib").fails().says("cannot read the registry http://127.0.0.1");
    app.with_empty_store().larder("add --offline fmt").fails().says("while offline");
    app.user_settings(provider("/no/such/index"))
        .larder("add zlib")
        .fails()
        .says("no such directory");
}

#[test]
fn a_registry_login_is_sent_and_never_shown() {
    let catalogue = Catalogue::new();
    catalogue.release("alpha", "1.0").forge.require_login("index", "me", "hunter2");
    let repo =
        catalogue.forge.repo("index").files(&Tree::read(&catalogue.forge.root().join("index")));
    for url in [catalogue.forge.url("index"), repo.commit().url] {
        let app = Project::new().user_settings(provider(&url.replace("://", "://me:hunter2@")));
        app.larder("search --json alpha").succeeds().says("1.0").never_says("hunter2");
        app.larder("add beta").fails().says("no registry has `beta`").never_says("hunter2");
        app.sh("! grep -r hunter2 \"$LARDER_STORE\"").succeeds();
    }
}

#[test]
fn a_page_that_is_no_entry_is_named() {
    let forge = Forge::start();
    forge.file("packages/fmt.toml", "<html>Please sign in</html>");
    let app = Project::new().user_settings(provider(&forge.url("")));
    app.larder("add fmt").fails().says("/packages/fmt.toml:1:");
}

#[test]
fn add_keeps_comments_and_layout() {
    let before =
        "# Ours.\r\n[dependencies] # sorted\r\nZLIB = \"1\"  # old\r\n\r\n# End.\r\n[policy]\r\n";
    let app = Project::new().settings(before);
    app.larder("add zlib@~1.2 Microsoft.GSL").succeeds();
    assert_eq!(
        app.read("larder.toml"),
        before.replace("\"1\"  # old", "\"~1.2\"  # old\r\n\"microsoft.gsl\" = \"^4.0.0\"")
    );

    app.settings("# Only a comment").larder("add fmt").succeeds();
    assert_eq!(app.read("larder.toml"), "# Only a comment\n\n[dependencies]\nfmt = \"^9.1.0\"\n");
}

#[test]
fn add_takes_the_newest_version_that_fits_and_writes_nothing_that_cannot() {
    let catalogue = Catalogue::new();
    catalogue.release("base", "1.0").release("base", "2.0");
    catalogue.release_with("top", "1.0", "", "dependencies.base = '^1'");
    let app = catalogue.project("top = '1'");
    let before = app.read("larder.toml");

    app.larder("add base@2").fails_with(
        "error: no set of versions meets every range
  larder.toml needs base 2
  larder.toml needs top 1
    top 1.0 needs base ^1",
    );
    app.larder("add spdlgo").fails().says("did you mean `spdlog`?");
    app.larder("add base@two").exits(2).says("not a version range");
    assert_eq!(app.read("larder.toml"), before);
    app.larder("add base").succeeds().says("base = \"^1.0\"");
}
