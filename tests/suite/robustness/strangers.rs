//! Commands that must be safe in a repository whose every file a stranger wrote.

use std::fs;

use super::entries::{archive, assert_nothing_escaped, git, locking, package, tar_of};
use crate::support::{Forge, Project, Tree, sha256};

const SAFE_COMMANDS: [&str; 8] = [
    "fetch",
    "verify",
    "tree",
    "why dep",
    "outdated",
    "licenses",
    "sbom --format spdx",
    "bundle out.tar",
];

#[test]
fn no_code_of_the_repository_runs() {
    let forge = Forge::start();
    let repo = forge.repo("dep").file(".gitattributes", "* filter=theirs").tag("v1");
    let app = Project::new();
    let touch = format!("touch {}", app.path("escaped").display());
    let trap = format!("file(TOUCH {})", app.path("escaped").display());
    app.fetches("dep", repo.at("v1")).larder("lock").succeeds();
    app.cmakelists(trap).sh("git init").succeeds();
    let settings = format!(
        "[core]\nfsmonitor = {touch}\nsshCommand = {touch}\naskPass = {touch}\n\
         [credential]\nhelper = !{touch}\n[filter \"theirs\"]\nsmudge = {touch}\n"
    );
    app.append(".git/config", settings);
    let items = format!("git-config = ['core.fsmonitor={touch}', 'credential.helper=!{touch}']");
    app.edit("larder.lock", "commit = ", &format!("{items}\ncommit = "));

    let app = app.with_empty_store();
    for command in SAFE_COMMANDS {
        app.larder(command).succeeds();
    }
    // A server that asks for a login is what makes git's credential helpers run.
    forge.require_login("", "me", "secret");
    app.with_empty_store().larder("fetch").exits(1).says("401");
    assert_nothing_escaped(&app);
}

#[test]
fn a_lock_cannot_name_a_command_or_a_path() {
    let forge = Forge::start();
    let repo = forge.repo("dep").file(".gitattributes", "* filter=theirs").commit();
    let (file, commit) = (forge.file("data", "data"), repo.id("HEAD"));
    let filter = "git-config = ['filter.theirs.smudge=touch escaped']";
    for (entry, problem) in [
        (git("--upload-pack=touch escaped", &commit), "read it as an option"),
        (git("ssh://-oProxyCommand=touch${IFS}escaped/dep", &commit), "read it as an option"),
        (git("ext::touch escaped", &commit), "transport command"),
        (git(repo.path.to_str().unwrap(), &commit), "names a local path"),
        (git("inside/../../outside", &commit), "leaves the project"),
        (git(&repo.url, "--upload-pack=touch escaped"), "is not a commit"),
        (git(&repo.url, &commit) + filter, "cannot honour GIT_CONFIG"),
        (archive(&file) + "no-extract = '../../escaped'", "outside its directory"),
        (package(&format!("hg = '{}'\nrevision = '--config=x'", repo.url)), "is not a revision"),
    ] {
        let app = locking(&entry);
        app.larder("fetch").exits(1).says(problem);
        assert_nothing_escaped(&app);
    }
}

#[test]
fn a_projects_settings_cannot_run_a_program_or_read_a_secret() {
    for settings in [
        "[[provider]]\nkind = 'command'\ncommand = ['touch', 'escaped']",
        "[host.'127.0.0.1']\ntoken-env = 'HOME'",
    ] {
        let app = locking("").settings(settings);
        app.larder("fetch").exits(1).says("a project's settings cannot hold");
    }
}

#[test]
fn a_link_to_a_pipe_in_place_of_a_file_is_refused() {
    for name in ["larder.lock", "larder.toml"] {
        let app = locking("");
        app.sh(format!("mkfifo pipe; ln -sf pipe {name}")).succeeds();
        app.larder("fetch").exits(1).says(&format!("{name} is not a file"));
    }
}

#[test]
fn a_bundles_entries_are_never_created_under_their_names() {
    let forge = Forge::start();
    let file = forge.archive("dep.zip", &Tree::new().file("value.txt", "one"));
    let app = Project::new().fetches("dep", &file);
    app.sh("larder lock; larder bundle honest.tar").succeeds();
    forge.stop();
    let mut bundle = tar_of(&[
        (b'0', "../escaped", "x"),
        (b'2', "tree", ".."),
        (b'0', "tree/escaped", "x"),
        (b'0', "sha256/../../escaped", "x"),
    ]);
    bundle.truncate(bundle.len() - 1024);
    bundle.extend(fs::read(app.path("honest.tar")).unwrap());
    let app = app.file("bundle.tar", bundle).with_empty_store();
    app.with_env("LARDER_MIRROR", "bundle.tar").larder("configure --frozen").succeeds();
    assert_nothing_escaped(&app);
}

#[test]
fn a_tree_with_the_locked_digest_still_cannot_leave_its_copy() {
    let words =
        "nix-archive-1 ( type directory entry ( name ../escaped node ( type symlink target x ) ) )";
    let mut tree = Vec::new();
    for word in words.split(' ') {
        tree.extend((word.len() as u64).to_le_bytes().iter().chain(word.as_bytes()));
        tree.resize(tree.len().next_multiple_of(8), 0);
    }
    let forge = Forge::start();
    let app = Project::new().fetches("dep", forge.archive("dep.zip", &Tree::new().file("a", "")));
    app.with_empty_store().larder("lock").succeeds();
    app.edit("larder.lock", &app.locked("dep", "tree"), &sha256(&tree));
    app.file(format!("mirror/tree/{}", sha256(&tree)), tree);
    app.settings("[[provider]]\nkind = 'mirror'\nurl = 'mirror'");
    for command in ["configure --locked", "vendor"] {
        app.larder(command).exits(1).says("not a valid tree: it has an entry \"../escaped\"");
    }
    assert_nothing_escaped(&app);
}
