//! `[dependencies]` entries that are tables.

use super::catalogue::Catalogue;
use crate::support::Project;

const PATCH: &str = "\
--- a/CMakeLists.txt
+++ b/CMakeLists.txt
@@ -2,3 +2,3 @@
 project(alpha VERSION 1.0 LANGUAGES NONE)
-set(MADE \"${FLAVOUR} as released\")
+set(MADE \"${FLAVOUR} and patched\")
 set(out \"${CMAKE_BINARY_DIR}\")
";

#[test]
fn an_entry_takes_options_and_patches() {
    let catalogue = Catalogue::new();
    catalogue.release_with("alpha", "1.0", "set(MADE \"${FLAVOUR} as released\")", "");
    catalogue.release("alpha", "2.0");
    let entry = "Alpha = { version = '1', options.FLAVOUR = 'mint', patches = ['fix.patch'] }";
    let app = catalogue.project(entry).file("fix.patch", PATCH);
    app.code("find_package(alpha REQUIRED)\nmessage(STATUS \"got ${alpha_MADE}.\")");

    app.larder("configure").succeeds().says("got mint and patched.");

    assert_eq!(app.locked("alpha", "version"), "1.0");
}

#[test]
fn a_bad_entry_is_named_with_its_fault() {
    for (entry, fault) in [
        ("a = 1", "larder.toml:2: invalid type: integer, expected a string or a table"),
        ("a = { verison = '1' }", "did you mean `version`?"),
        ("a = { git = 'https://example.com/a', conda = 'a' }", "both `git` and `conda`"),
        ("a = { git = '/home/me/a' }", "is not the URL of a repository"),
        ("a = { git = 'https://me:made-up@example.com/a' }", "holds a credential"),
        ("a = { git = 'https://example.com/a', subdirectory = '../b' }", "inside the repository"),
        ("a = { subdirectory = 'b' }", "only with `git`"),
        ("a = { conda = [] }", "names no package"),
        ("a = { conda = 'other::a >=1' }", "is not a conda package's name"),
        ("a = { conda = 'a', options.B = true }", "already built"),
        ("a = { patches = ['../b.patch'] }", "`a` under [dependencies] is not valid"),
        ("a = { options.B = 1 }\n[package.A]\noptions.B = 2", "B is also under [package.a]"),
    ] {
        let app = Project::new().settings(format!("[dependencies]\n{entry}\n"));
        app.larder("lock --offline").fails().says(fault).never_says("made-up");
    }
}
