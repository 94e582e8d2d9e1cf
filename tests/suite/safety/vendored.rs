//! The rules hold for a build from the vendor directory, without larder.

use crate::support::{CMake, Forge, Project, Repo, Tree};

const CONFIGURE: &str = "cmake -C vendor/larder.cmake -S . -B build";
const BUILD: &str = "cmake --build build";
const NOT_LOCKED: &str = "is not built from its locked files";
const NO_STEPS: &str = "CONFIGURE_COMMAND \"\" BUILD_COMMAND \"\" INSTALL_COMMAND \"\"";
/// Where FetchContent puts `dep`, and ExternalProject puts `ext`.
const COPIES: [&str; 2] = ["build/_deps/dep-src", "build/ext-prefix/src/ext"];
const PATCH: &str = "diff --git a/value.txt b/value.txt\n--- a/value.txt\n+++ b/value.txt\n@@ -1 +1 @@\n-1\n+patched\n";

/// The oldest CMake with Make, and the newest with Ninja and without FetchContent's sub-build.
fn with_each_cmake(app: &Project) -> [Project; 2] {
    app.edit("CMakeLists.txt", "project(", "set(CMAKE_POLICY_DEFAULT_CMP0168 NEW)\nproject(");
    [app.with_cmake(CMake::V3_24).with_env("CMAKE_GENERATOR", "Unix Makefiles"), app.clone()]
}

fn two_tags(forge: &Forge) -> Repo {
    let repo = forge.repo("dep").file("value.txt", "1\n").file("odd ;[ 100% é", "odd");
    repo.file("other.txt", "other").tag("v1").file("value.txt", "2\n").tag("v2")
}

/// A vendored project that declares `source` as `dep` and as `ext`.
fn declaring_twice(source: &str) -> Project {
    let app =
        Project::new().file("fix.patch", PATCH).fetches("dep", source).external("ext", source);
    app.sh("larder lock; larder vendor").succeeds();
    app
}

fn retag(app: &Project, old: &str, new: &str) {
    app.edit("CMakeLists.txt", &format!("GIT_TAG {old}"), &format!("GIT_TAG {new}"));
    app.sh("larder lock; larder vendor").succeeds();
}

#[test]
#[ignore = "tier 2: needs Make and two versions of CMake"]
fn git_in_any_step_spares_the_projects_repository() {
    let forge = Forge::start();
    let reset = "sh ${CMAKE_SOURCE_DIR}/reset.sh";
    let lists = format!(
        "execute_process(COMMAND {reset} WORKING_DIRECTORY ${{CMAKE_CURRENT_SOURCE_DIR}})
        get_filename_component(name ${{CMAKE_CURRENT_BINARY_DIR}} NAME)
        add_custom_target(${{name}}-in-binary ALL {reset})
        add_custom_target(${{name}}-in-source ALL {reset} WORKING_DIRECTORY ${{CMAKE_CURRENT_SOURCE_DIR}})"
    );
    let tree = Tree::new().file("CMakeLists.txt", lists);
    let archive = forge.archive("dep.tar.gz", &tree.under("dep")).to_string();
    let repo = forge.repo("dep").files(&tree).tag("v1").at("v1");
    // The script does nothing while larder locks, and logs each later run.
    let script = "[ -z \"$RUNS\" ] || { echo run >>$RUNS; git -C ${1-.} reset -q --hard || true; }";
    let app = Project::new().file("reset.sh", script).file("src/notes.txt", "committed");
    for (name, source, directory) in [
        ("usual", &archive, ""),
        ("nested", &archive, "SOURCE_DIR ${CMAKE_SOURCE_DIR}/src/NAME"),
        ("top", &archive, "SOURCE_DIR ${CMAKE_SOURCE_DIR}/NAME"),
        ("cloned", &repo, ""),
    ] {
        let steps = format!("{source} UPDATE_COMMAND {reset} PATCH_COMMAND {reset}");
        app.fetches(name, format!("{steps} {}", directory.replace("NAME", name)));
        app.code(format_args!(
            "include(ExternalProject)
            ExternalProject_Add({name}_ext {steps} {} CONFIGURE_COMMAND {reset}
              BUILD_COMMAND {reset} <SOURCE_DIR> INSTALL_COMMAND {reset} LOG_INSTALL ON)
            ExternalProject_Add_Step({name}_ext extra COMMAND {reset} <SOURCE_DIR> DEPENDEES patch)",
            directory.replace("NAME", &format!("{name}_ext"))
        ));
    }
    app.code(
        "execute_process(COMMAND git describe --tags OUTPUT_FILE ${CMAKE_BINARY_DIR}/configured
          WORKING_DIRECTORY ${CMAKE_SOURCE_DIR}/src)
        add_custom_target(own ALL git describe --tags > ${CMAKE_BINARY_DIR}/built
          WORKING_DIRECTORY ${CMAKE_SOURCE_DIR}/src)",
    );
    let views = with_each_cmake(&app);
    app.sh("larder lock; larder vendor; rm -rf top top_ext src/nested src/nested_ext
        git init -q; git add -A; git commit -qm All; git tag project-tag")
        .succeeds();
    app.file("src/notes.txt", "unsaved");

    // git's own hooks run with these variables.
    let in_hook = views.clone().map(|view| {
        view.with_env("GIT_DIR", app.path(".git")).with_env("GIT_WORK_TREE", app.path(""))
    });
    for app in views.into_iter().chain(in_hook) {
        let runs = app.root().join("runs");
        app.file(&runs, "").with_env("RUNS", &runs).sh(format!("{CONFIGURE}; {BUILD}")).succeeds();

        assert_eq!(app.read("src/notes.txt"), "unsaved");
        // Each of the four has five steps under FetchContent and six as an ExternalProject.
        assert!(app.read(&runs).lines().count() >= 44, "{}", app.read(&runs).lines().count());
        for file in ["build/configured", "build/built"] {
            assert_eq!(app.read(file), "project-tag\n", "the project's own git, in {file}");
        }
        app.remove("build");
    }
}

#[test]
fn the_project_keeps_its_repository_in_a_binary_directory_that_it_shares() {
    let forge = Forge::start();
    let archive = forge.archive("dep.tar.gz", &Tree::new().file("value.txt", "1"));
    let app = Project::new()
        .external("ext", format_args!("{archive} BINARY_DIR ${{CMAKE_BINARY_DIR}}"))
        .code("add_custom_target(own ALL git describe --tags > described)");
    app.sh("larder lock; larder vendor; git init -q; git add -A; git commit -qm All; git tag v7")
        .succeeds();

    app.sh(format!("{CONFIGURE}; {BUILD}")).succeeds();

    assert_eq!(app.read("build/described"), "v7\n");
}

#[test]
fn a_git_source_has_a_working_repository() {
    let forge = Forge::start();
    let repo = forge.repo("dep").file("value.txt", "1").annotated_tag("v1");
    let clone = format!("DOWNLOAD_COMMAND git clone -q {} <SOURCE_DIR>", repo.url);
    let app = Project::new()
        .fetches("dep", repo.at("v1"))
        .external("ext", repo.at("master"))
        .external("cloned", format_args!("{clone} UPDATE_COMMAND git reset -q --hard"));
    app.sh(format!("larder lock; larder vendor; {CONFIGURE}; {BUILD}")).succeeds();

    let git = |copy: &str, arguments| app.sh(format!("git -C {copy} {arguments}")).succeeds();
    git(COPIES[0], "describe --dirty").stdout_is("v1");
    git(COPIES[1], "status --short --branch").stdout_is("## master...origin/master");
    git("build/cloned-prefix/src/cloned", "ls-files").stdout_is("value.txt");
}

#[test]
#[ignore = "tier 2: needs Make and two versions of CMake"]
fn git_apply_patches_an_archive_inside_a_checkout() {
    let forge = Forge::start();
    let archive = forge.archive("dep.tar.gz", &Tree::new().file("value.txt", "1\n").under("dep"));
    let source = |name| {
        format!(
            "{archive} SOURCE_DIR ${{CMAKE_SOURCE_DIR}}/{name}
            PATCH_COMMAND git apply ${{CMAKE_SOURCE_DIR}}/fix.patch"
        )
    };
    let app = Project::new().file("fix.patch", PATCH);
    app.fetches("dep", source("dep")).external("ext", source("third_party/ext"));
    app.sh("larder lock; larder vendor; git init -q").succeeds();

    for app in with_each_cmake(&app) {
        app.sh(format!("rm -rf build dep third_party; {CONFIGURE}; {BUILD}; {BUILD}"))
            .succeeds()
            .never_says(NOT_LOCKED);
        for copy in ["dep", "third_party/ext"] {
            assert_eq!(app.read(format!("{copy}/value.txt")), "patched\n");
        }
    }
}

#[test]
#[ignore = "tier 2: takes more than a few seconds"]
fn work_in_a_copy_survives_a_new_tag() {
    let forge = Forge::start();
    let app = declaring_twice(&two_tags(&forge).at("v1"));
    app.sh(format!("{CONFIGURE}; {BUILD}")).succeeds();
    let acts = [
        ("echo MYWORK >>value.txt", "grep MYWORK value.txt"),
        ("mkdir new; echo MYWORK >'new/a;[b'", "grep MYWORK 'new/a;[b'"),
        ("echo MYWORK >>value.txt; git stash -q", "git stash show -p | grep MYWORK"),
        ("git branch mine", "git rev-parse --verify mine"),
    ];

    for (number, (act, proof)) in (1..).zip(acts) {
        for copy in COPIES {
            app.at(copy).sh(act).succeeds();
        }
        let (old, new) = if number % 2 == 1 { (1, 2) } else { (2, 1) };
        retag(&app, &format!("v{old}"), &format!("v{new}"));
        let rebuilt = app.sh(BUILD).succeeds();

        for copy in COPIES {
            let saved = format!("{copy}.saved-{number}");
            assert!(rebuilt.holds(&format!("kept as {}", app.path(&saved).display())), "{rebuilt}");
            app.at(saved).sh(proof).succeeds();
            assert_eq!(app.read(format!("{copy}/value.txt")), format!("{new}\n"));
        }
    }
}

#[test]
fn files_that_were_there_first_survive() {
    let forge = Forge::start();
    let header = forge.file("single.h", "header");
    let app = Project::new()
        .fetches(
            "dep",
            format!("{} SOURCE_DIR ${{CMAKE_SOURCE_DIR}}/dep", two_tags(&forge).at("v1")),
        )
        .external(
            "ext",
            format!("{header} DOWNLOAD_NO_EXTRACT ON DOWNLOAD_DIR ${{CMAKE_SOURCE_DIR}}/include"),
        );
    app.sh("larder lock; larder vendor; rm -rf dep include").succeeds();
    for path in ["dep/value.txt", "include/single.h", "include/own.h"] {
        app.file(path, "mine");
    }

    app.sh(format!("{CONFIGURE}; {BUILD}")).succeeds();

    for path in ["dep.saved-1/value.txt", "include/single.h.saved-1", "include/own.h"] {
        assert_eq!(app.read(path), "mine");
    }
    assert_eq!([app.read("dep/value.txt"), app.read("include/single.h")], ["1\n", "header"]);
}

#[test]
#[ignore = "tier 2: needs Make and two versions of CMake"]
fn what_a_patch_or_the_dependency_wrote_is_not_saved_and_not_warned_of() {
    let forge = Forge::start();
    let lists = "file(WRITE ${CMAKE_CURRENT_SOURCE_DIR}/generated.h \"\")
        file(REMOVE ${CMAKE_CURRENT_SOURCE_DIR}/shipped.h)";
    let repo = forge.repo("dep").file("CMakeLists.txt", lists).file("shipped.h", "");
    let repo = repo.file("value.txt", "1\n").tag("v1").file("new.txt", "").tag("v2");
    let patch = "PATCH_COMMAND git apply ${CMAKE_SOURCE_DIR}/fix.patch";
    let app = declaring_twice(&format!("{} {patch}", repo.at("v1")));

    for (app, (old, new)) in with_each_cmake(&app).iter().zip([("v1", "v2"), ("v2", "v1")]) {
        app.sh(format!("{CONFIGURE}; {BUILD}; git -C {} status", COPIES[0])).succeeds();
        retag(app, old, new);
        app.sh(format!("{BUILD}; {CONFIGURE}; {BUILD}")).succeeds().never_says("CMake Warning at");

        app.sh("find build -name '*.saved-*'").succeeds().stdout_is("");
        for copy in COPIES {
            assert_eq!(app.read(format!("{copy}/value.txt")), "patched\n");
            assert_eq!(app.exists(format!("{copy}/new.txt")), new == "v2");
        }
        app.remove("build");
    }
}

#[test]
#[ignore = "tier 2: takes more than a few seconds"]
fn an_edited_copy_is_kept_and_named_on_every_run() {
    let forge = Forge::start();
    let app = declaring_twice(&two_tags(&forge).at("v1"));
    app.sh(format!("{CONFIGURE}; {BUILD}; {BUILD}")).succeeds().never_says(NOT_LOCKED);
    app.file(format!("{}/value.txt", COPIES[0]), "edited")
        .remove(format!("{}/other.txt", COPIES[1]));

    for command in [BUILD, BUILD, CONFIGURE] {
        app.sh(command)
            .succeeds()
            .says(&format!("`dep` {NOT_LOCKED}"))
            .says("dep-src: value.txt To keep")
            .says("src/ext: other.txt To keep");
    }
    assert_eq!(app.read(format!("{}/value.txt", COPIES[0])), "edited");
}

#[test]
fn an_edited_vendor_directory_is_named_on_every_run() {
    let forge = Forge::start();
    let app = declaring_twice(&two_tags(&forge).at("v1"));
    app.file("vendor/dep/value.txt", "edited").file("vendor/ext/added.txt", "");

    app.sh(CONFIGURE).succeeds().says("vendor directory: value.txt Run");
    for _ in 0..2 {
        app.sh(BUILD).succeeds().says("directory: value.txt Run").says("directory: added.txt Run");
    }
}

#[test]
fn an_override_and_a_newer_lock_are_named_on_every_run() {
    let forge = Forge::start();
    let repo = two_tags(&forge);
    let app = declaring_twice(&repo.at("master")).file("mine/value.txt", "mine");
    let flag = format!("-DFETCHCONTENT_SOURCE_DIR_DEP={}", app.path("mine").display());
    let overridden = format!("`dep` {NOT_LOCKED}: FETCHCONTENT_SOURCE_DIR_DEP names");
    app.sh(format!("{CONFIGURE} {flag}")).succeeds().says(&overridden).never_says("`ext`");

    repo.file("value.txt", "3").commit();
    app.larder("update").succeeds();

    let outdated = format!("`ext` {NOT_LOCKED}: the vendor directory has another version");
    app.sh(BUILD).succeeds().says(&overridden).says(&outdated);
}

#[test]
#[ignore = "tier 2: takes more than a few seconds"]
fn a_source_directory_that_another_build_moved_is_named() {
    let forge = Forge::start();
    let app = Project::new().code(format_args!(
        "include(ExternalProject)
        ExternalProject_Add(ext {} SOURCE_DIR ${{CMAKE_SOURCE_DIR}}/ext {NO_STEPS})",
        two_tags(&forge).at("${TAG}")
    ));
    let scenario = |tag| format!("[[scenario]]\nname = \"{tag}\"\nargs = [\"-DTAG={tag}\"]\n");
    app.settings(scenario("v1") + &scenario("v2"));
    app.sh("larder lock; larder vendor; rm -rf ext").succeeds();
    app.sh(format!("{CONFIGURE} -DTAG=v1; {BUILD}")).succeeds();

    app.sh("cmake -C vendor/larder.cmake -B other -DTAG=v2; cmake --build other").succeeds();

    app.sh(BUILD).succeeds().says(&format!("`ext` {NOT_LOCKED}")).says("value.txt");
}

#[test]
#[ignore = "tier 2: takes more than a few seconds"]
fn the_same_parameters_are_secret_as_in_the_lock() {
    let keys = "private-token accessToken ACCESSTOKEN aPiKeY client_secret jwt key appkey sig \
        my_corp_auth X-Amz-Credential %74oken api%2Dkey user.pwd session Key-Pair-Id key2 xauth \
        ref keyword keyWord author design signal monkey bypass tokenizer object_key repoKey key_name";
    let forge = Forge::start();
    let archive = forge.archive("dep.tar.gz", &Tree::new().file("value.txt", "dep"));
    let app = Project::new();
    for (index, key) in keys.split_whitespace().enumerate() {
        app.external(&format!("dep{index}"), format!("URL {}?{key}=VALUE&v=1", archive.url));
    }
    app.sh("larder lock; larder vendor").succeeds();
    app.edit("CMakeLists.txt", "=VALUE", "=OTHER").sh(CONFIGURE).succeeds();

    // Another secret is the same source. Another value of any other parameter is not.
    let built = app.sh("ninja -C build -k 0").fails();
    for (index, key) in keys.split_whitespace().enumerate() {
        let is_secret = !app.locked(&format!("dep{index}"), "url").contains("VALUE");
        let is_refused = built.holds(&format!("does not have `dep{index}`"));
        assert_eq!(is_refused, !is_secret, "{key}");
    }
}

#[test]
#[ignore = "tier 2: needs Make and two versions of CMake"]
fn the_project_may_cache_its_own_module_path() {
    let cached = "set(CMAKE_MODULE_PATH ${CMAKE_SOURCE_DIR}/cmake CACHE PATH Ours)\ninclude(Mine)";
    let forced = "cmake_policy(SET CMP0126 NEW)
        set(CMAKE_MODULE_PATH ${CMAKE_SOURCE_DIR}/cmake CACHE PATH Ours FORCE)\ninclude(Mine)";
    let tested = "if(NOT CMAKE_MODULE_PATH)\n set(CMAKE_MODULE_PATH ${CMAKE_SOURCE_DIR}/cmake)
        endif()\ninclude(Mine)";
    let stop = "if(STOP)\n message(FATAL_ERROR stopped)\nendif()";
    let forge = Forge::start();
    let fetch = Project::fetch_code("dep", two_tags(&forge).at("v1"));
    let fetch = fetch.as_str();
    for (early, late) in [
        ("", [cached, fetch]),
        ("", [forced, fetch]),
        (cached, [fetch, ""]),
        (tested, [fetch, ""]),
        (fetch, [cached, ""]),
    ] {
        let app = Project::new().file("cmake/Mine.cmake", "").code(stop).code(late.join("\n"));
        app.edit("CMakeLists.txt", "project(", &format!("{early}\nproject("));
        app.sh("larder lock; larder vendor").succeeds();
        forge.clear_log();
        for app in with_each_cmake(&app) {
            app.sh(format!("rm -rf build; {CONFIGURE}; cmake build")).succeeds();
            app.cmake("build -DSTOP=ON").fails().says("stopped");
            app.remove("build/_deps").cmake("build -DSTOP=OFF").succeeds();

            assert_eq!(app.read("build/_deps/dep-src/value.txt"), "1\n");
            assert!(!app.exists("build/PreLoad.cmake"));
        }
        assert_eq!(forge.log().len(), 0, "{early}");
    }
}
