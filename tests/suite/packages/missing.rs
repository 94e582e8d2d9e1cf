//! A required package that is missing, and `--add-missing`.

use super::catalogue::Catalogue;
use super::machine::Machine;
use crate::support::{CMake, Project};

#[test]
fn the_error_gives_the_line_that_adds_it() {
    let catalogue = Catalogue::new();
    catalogue.release("Alpha", "1.4");
    let app = catalogue.project("").code("find_package(Alpha 1.2 REQUIRED)");
    let error = "error: `Alpha` is required, and was not found
  asked for at CMakeLists.txt:4

hint: a registry has it: run `larder add 'alpha@^1.2'`, or pass --add-missing";
    app.larder("configure").fails_with(error);
    app.larder("configure --add-missing --locked").fails_with(error);

    app.sh("larder add 'alpha@^1.2' && larder configure").succeeds();
    let unknown = Project::new().code("find_package(Unknown REQUIRED)");
    unknown
        .larder("configure --add-missing")
        .fails_with("error: CMake could not configure the project");
}

#[test]
fn a_call_that_comes_after_a_build_is_named_or_added_by_the_next_one() {
    let catalogue = Catalogue::new();
    catalogue.release("alpha", "1.4");
    let [named, added] = ["build", "build --add-missing"].map(|command| {
        let app = catalogue.project("");
        app.larder(command).succeeds();
        app.code("find_package(alpha REQUIRED)")
    });

    named.larder("build").fails().says("`alpha` is required").says("run `larder add alpha`");
    added.larder("build --add-missing").succeeds();

    assert_eq!(added.locked_names(), ["alpha"]);
    added.larder("lock --locked").succeeds();
}

#[test]
#[ignore = "tier 2: needs pkg-config"]
fn add_missing_adds_only_what_is_required_and_missing() {
    let catalogue = Catalogue::new();
    for name in ["alpha", "present", "old", "optional", "module"] {
        catalogue.release(name, "1.4").release(name, "2.0");
    }
    for cmake in CMake::ENDS {
        let app = catalogue.project("").with_cmake(cmake).remove("larder.toml");
        let app = app.with_installed("present", "1.0").with_installed("old", "1.0");
        app.code("find_package(optional QUIET)\nfind_package(present REQUIRED)");
        app.code("find_package(alpha 1...<2 REQUIRED)\nfind_package(old 2.0 EXACT REQUIRED)");
        app.code("find_package(PkgConfig REQUIRED)\npkg_check_modules(M REQUIRED libmodule)");
        app.larder("build --add-missing").succeeds();
        assert_eq!(
            app.read("larder.toml"),
            "[dependencies]\nalpha = \">=1, <2\"\nold = \"=2.0\"\nmodule = \"*\"\n"
        );
        assert_eq!(app.locked("alpha", "version"), "1.4");
        app.cmake("--build build").succeeds().never_says("Configuring");
    }
}

#[test]
fn a_later_call_narrows_an_earlier_choice() {
    let catalogue = Catalogue::new();
    catalogue.release("base", "1.0").release("base", "1.5").release("base", "2.0");
    catalogue.release_with("top", "1.0", "", "dependencies.base = '^1'");
    let app = catalogue.project("").code("find_package(base REQUIRED)\nfind_package(top REQUIRED)");
    app.code("find_package(base 1.0 EXACT REQUIRED)").larder("configure --add-missing").succeeds();
    assert_eq!(app.locked_names(), ["base", "top"]);
    assert_eq!(app.locked("base", "version"), "1.0");
}

#[test]
fn a_version_that_no_registry_has_is_not_written() {
    let catalogue = Catalogue::new();
    catalogue.release("alpha", "1.4");
    let app = catalogue.project("").code("find_package(alpha 3 REQUIRED)");
    app.larder("configure --add-missing").fails().says("needs alpha ^3, but the registry has 1.4");
    assert!(!app.read("larder.toml").contains("alpha"));
}
