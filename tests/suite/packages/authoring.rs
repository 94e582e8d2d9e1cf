//! `larder index add` and `larder index check`.

use super::catalogue::Catalogue;
use crate::support::{Forge, Project, Tree, assert_matches};

#[test]
fn index_add_writes_entries_that_check() {
    let (forge, tree) = (Forge::start(), Tree::new().file("cmake/CMakeLists.txt", ""));
    let archive = forge.archive("Alpha-1.2.tar.gz", &tree.under("alpha"));
    let repo = forge.repo("alpha").file("CMakeLists.txt", "").tag("v2.0");
    let index = Project::new();

    let add = format!("index add {} --license MIT -D A=b\"c --dependency zlib@1", archive.url);
    index.larder(&add).fails().says("the source has no CMakeLists.txt");
    assert!(!index.exists("packages"));
    index.larder(format!("{add} --subdirectory cmake")).succeeds();
    index.larder(&add).fails().says("already has version 1.2");
    index.edit("packages/alpha.toml", "[[version]]", "# The first.\n[[version]]");
    index.larder(format!("index add {} --ref v2.0 --license Zlib", repo.url)).succeeds();

    assert_matches(
        &index.read("packages/alpha.toml"),
        r#"
name = "alpha"
license = "MIT"

# The first.
[[version]]
version = "1.2"
url = "http://127.0.0.1:[PORT]/Alpha-1.2.tar.gz"
sha256 = "[HEX]"
subdirectory = "cmake"
options = { A = 'b"c' }
dependencies = { zlib = "1" }

[[version]]
version = "2.0"
git = "http://127.0.0.1:[PORT]/alpha.git"
commit = "[HEX]"
license = "Zlib"
"#,
    );
    assert!(index.read("packages/alpha.toml").contains(&archive.sha256));
    assert!(index.read("index.toml").contains("\"alpha\""));
    index.with_empty_store().larder("index check").succeeds().says("1 package with 2 versions");
}

#[test]
fn index_check_names_every_fault() {
    let catalogue = Catalogue::new();
    catalogue.release("moved", "1.0").forge.archive("moved-1.0.tar.gz", &Tree::new().file("a", ""));
    catalogue.release_with("lonely", "1.0", "", "dependencies.absent = '1'\nlicense = 'Free'");
    catalogue.release_with("egg", "1.0", "", "dependencies.hen = '1'");
    catalogue.release_with("hen", "1.0", "", "dependencies.egg = '1'");
    let index = Project::new().at(catalogue.forge.root().join("index"));
    index.file("packages/Upper.toml", "").file("packages/typo.toml", "name = 'typo'\nlicence = ''");
    index.file("index.toml", "packages = ['gone']");

    let faults = index.larder("index check").exits(1);
    let faults = faults.says("Upper.toml is never read").says("did you mean `license`?");
    let faults = faults.says("egg needs hen needs egg").says("\"Free\" is not an SPDX expression");
    let faults = faults.says("lonely 1.0 needs absent 1, which no registry has");
    faults.says("error: moved 1.0").says("lacks egg").says("extra gone").says("has 8 faults");
    index.larder("index check --offline").exits(1).never_says("moved 1.0");
}

#[test]
fn the_starter_index_checks() {
    let starter = concat!(env!("CARGO_MANIFEST_DIR"), "/registry-index/starter");
    Project::new().larder(format!("index check --offline '{starter}'")).succeeds();
}
