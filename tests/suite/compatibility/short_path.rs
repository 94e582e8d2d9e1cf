//! The hook's short paths leave what CMake's own code would, and do not do the work that they spare.

use super::Comparison;
use crate::support::{CMake, Forge, Project};

/// Records all that FetchContent keeps of a dependency.
const SEE_STATE: &str = r#"
function(see_state name)
  foreach(key savedDetails sourceDir binaryDir populated find_package_args)
    get_property(is_defined GLOBAL PROPERTY _FetchContent_${name}_${key} DEFINED)
    get_property(value GLOBAL PROPERTY _FetchContent_${name}_${key})
    see("${key} of ${name}" "${is_defined} ${value}")
  endforeach()
  if(CMAKE_VERSION VERSION_GREATER_EQUAL 3.30)
    get_property(value GLOBAL PROPERTY _FetchContent_${name}_direct_population)
    see("direct_population of ${name}" "${value}")
  endif()
  string(TOUPPER ${name} upper)
  foreach(entry SOURCE_DIR UPDATES_DISCONNECTED)
    foreach(part TYPE HELPSTRING VALUE)
      get_property(value CACHE FETCHCONTENT_${entry}_${upper} PROPERTY ${part})
      see("${part} of ${entry} of ${name}" "${value}")
    endforeach()
  endforeach()
endfunction()"#;

#[test]
#[ignore = "tier 2: needs several versions of CMake"]
fn fetch_content_keeps_the_same_state_on_the_short_path_and_off_it() {
    let forge = Forge::start();
    let source = forge.repo("dep").file("value.txt", "1").tag("v1").at("v1");
    for policies in ["3.24", "3.24...4.5"] {
        let mut case = Comparison::with_policies(policies);
        case.code(SEE_STATE);
        for (name, options) in [
            ("Plain", "SOURCE_SUBDIR none"),
            ("Empty", "GIT_SUBMODULES \"\""),
            ("Listed", "GIT_CONFIG \"a.b=1;a.c=2\""),
            ("Redirected", "OVERRIDE_FIND_PACKAGE"),
            ("Sought", "FIND_PACKAGE_ARGS CONFIG"),
        ] {
            case.content(name, format_args!("{source} {options}"));
            case.code(format_args!("see_state({})", name.to_lowercase()));
        }
        case.code("find_package(Sought REQUIRED)\nfind_package(Redirected REQUIRED)");
        for cmake in CMake::ALL {
            case.agrees_with(cmake);
        }
    }
}

#[test]
fn a_dependency_costs_no_process_unless_it_has_a_command() {
    let forge = Forge::start();
    let source = forge.repo("dep").file("value.txt", "1").tag("v1").at("v1");
    let app = Project::new().fetches("first", &source).fetches("second", &source);
    let processes = || {
        let run = app.larder("configure --trace").succeeds();
        run.stderr.matches("execute_process(COMMAND ${program} hook").count()
    };
    assert_eq!((processes(), processes()), (0, 0));

    app.code("set(ENV{MARK} marked)")
        .fetches("patched", format_args!("{source} PATCH_COMMAND sh -c \"printenv MARK >mark\""));
    assert_eq!((processes(), processes()), (1, 0));
    assert_eq!(app.read("build/_deps/patched-src/mark"), "marked\n");
}

#[test]
fn a_usual_find_package_never_lists_the_cache() {
    let app = Project::new()
        .file("../machine/lib/cmake/Outer/OuterConfig.cmake", "find_package(Inner)")
        .file("../machine/lib/cmake/Inner/InnerConfig.cmake", "set(Inner_VERSION \"2\\r\")")
        .code("find_package(Outer)\nfind_package(Absent QUIET)");

    let prefix = app.root().join("machine");
    app.larder(format!("configure --trace -DCMAKE_PREFIX_PATH={}", prefix.display()))
        .succeeds()
        .says("takes 2 packages from this machine")
        .says("Inner 2  ")
        .never_says("get_cmake_property(cached CACHE_VARIABLES");
}

#[test]
fn a_search_passes_over_larders_directory_and_leaves_the_projects_own_list_alone() {
    let app = Project::new().file("build/.larder/StrayConfig.cmake", "").code(
        "find_package(Stray QUIET)
         if(Stray_FOUND OR DEFINED CMAKE_SYSTEM_IGNORE_PREFIX_PATH)\nmessage(FATAL_ERROR seen)\nendif()
         set(CMAKE_SYSTEM_IGNORE_PREFIX_PATH /own)\nfind_package(Absent QUIET)
         message(STATUS \"<${CMAKE_SYSTEM_IGNORE_PREFIX_PATH}>\")",
    );
    app.larder("configure").succeeds().says("</own>");
}

#[test]
fn git_is_asked_its_version_again_only_for_the_projects_own_search() {
    let forge = Forge::start();
    let app = Project::new().fetches("dep", forge.repo("dep").file("a", "").tag("v1").at("v1"));
    app.executable("git", "#!/bin/sh\necho >> $0.runs; echo git version $(cat $0.version)\n");
    app.code("if(OWN)\nfind_package(Git)\nmessage(STATUS <${GIT_VERSION_STRING}>)\nendif()");
    app.code("get_property(git TARGET Git::Git PROPERTY IMPORTED_LOCATION)");
    let configure = format!("configure -DGIT_EXECUTABLE={}", app.path("git").display());

    app.file("git.version", "2.1").larder(&configure).succeeds();
    app.larder(&configure).succeeds();
    assert_eq!(app.read("git.runs"), "\n");

    app.file("git.version", "2.2").larder("configure -DOWN=ON").succeeds().says("<2.2>");
}
