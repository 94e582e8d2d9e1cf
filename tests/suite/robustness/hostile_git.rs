use std::fs;

use super::entries::assert_nothing_escaped;
use crate::support::{Forge, Project, Repo};

/// Writes an object that git itself would refuse to make.
pub fn object(repo: &Repo, kind: &str, bytes: &[u8]) -> String {
    fs::write(repo.path.join(".git/draft"), bytes).unwrap();
    repo.git(&["hash-object", "-w", "--literally", "-t", kind, ".git/draft"])
}

/// A tree of entries, each a mode, a name and an id.
pub fn tree<'a>(
    repo: &Repo,
    entries: impl IntoIterator<Item = (&'a str, &'a str, &'a str)>,
) -> String {
    let spell = |(mode, name, id)| [format!("{mode} {name}\0").into(), hex::decode(id).unwrap()];
    object(repo, "tree", &entries.into_iter().flat_map(spell).flatten().collect::<Vec<u8>>())
}

/// Makes `master` a commit of this tree, and gives its id.
pub fn commit(repo: &Repo, tree: &str) -> String {
    let commit = repo.git(&["commit-tree", "-m", "Change", tree]);
    repo.git(&["update-ref", "refs/heads/master", &commit]);
    commit
}

#[test]
fn a_tree_cannot_write_outside_its_copy_or_into_its_repository() {
    let forge = Forge::start();
    let repo = forge.repo("dep");
    let dots = object(&repo, "blob", b"..");
    let (dots, inner) = (dots.as_str(), &*tree(&repo, [("100644", "escaped", &*dots)]));
    let app = Project::new().fetches("dep", repo.at("master"));
    for (entries, problem) in [
        (vec![("40000", "..", inner)], "outside its directory"),
        (vec![("100644", "../escaped", dots)], "outside its directory"),
        (vec![("40000", ".git", inner)], "read as a repository"),
        (vec![("40000", ".Git", inner)], "read as a repository"),
        (vec![("120000", "link", dots), ("40000", "link", inner)], "is there twice"),
    ] {
        commit(&repo, &tree(&repo, entries));
        app.larder("configure").exits(1).says("`dep`").says(problem);
        assert_nothing_escaped(&app);
    }
}

#[test]
fn a_submodule_cannot_name_a_command_or_a_local_path() {
    let forge = Forge::start();
    let inner = forge.repo("inner").file("value.txt", "private").commit();
    let repo = forge.repo("dep");
    let app = Project::new().fetches("dep", repo.at("master"));
    for (url, problem) in [
        ("--upload-pack=touch escaped", "read it as an option"),
        ("ext::touch escaped", "transport command"),
        (inner.path.to_str().unwrap(), "a path on this machine"),
    ] {
        repo.submodule("inner", &inner);
        repo.file(".gitmodules", format!("[submodule \"inner\"]\npath = inner\nurl = {url}\n"));
        repo.commit();
        app.larder("configure").exits(1).says(problem);
        assert_nothing_escaped(&app);
    }
}

#[test]
fn a_submodules_name_is_no_path_and_its_update_no_command() {
    let forge = Forge::start();
    let inner = forge.repo("inner").file("value.txt", "one").commit();
    let settings = "path = inner\nurl = ../inner.git\nupdate = !touch escaped\n";
    let repo = forge.repo("dep").submodule("inner", &inner);
    repo.file(".gitmodules", format!("[submodule \"../../../escaped\"]\n{settings}")).commit();
    let app = Project::new().fetches("dep", repo.at("master"));
    app.larder("configure").succeeds();
    assert_eq!(app.read("build/_deps/dep-src/inner/value.txt"), "one");
    assert_nothing_escaped(&app);
}

#[test]
fn a_ref_never_becomes_an_option() {
    let forge = Forge::start();
    let repo = forge.repo("dep").file("value.txt", "one").commit();
    let app = Project::new();
    // The rewrite leads to a path, which is reached through the `git` program.
    let (from, to) = (forge.url(""), forge.root().display());
    app.user_settings(format!("[[provider]]\nkind = 'rewrite'\nfrom = '{from}'\nto = '{to}/'"));
    app.fetches("dep", repo.at("\"--upload-pack=touch escaped\""));
    app.larder("configure").exits(1).says("no tag, branch or commit");
    assert_nothing_escaped(&app);
}
