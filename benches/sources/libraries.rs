//! Twenty real libraries, half by git tag and half as hashed archives. Each is declared with a
//! `SOURCE_SUBDIR` that does not exist, so only getting the sources is timed.

use std::fs;

use crate::support::{Forge, Project, Run, real_source, tools_directory};
use crate::timing::{LATENCY, Times, cmake, larder, peak_memory, remove, rounds, verdict};

const PACKAGES: [&str; 20] = [
    "abseil",
    "benchmark",
    "catch2",
    "cli11",
    "doctest",
    "eigen3",
    "fmtlib",
    "glm",
    "googletest",
    "libpng1.6",
    "nlohmann-json3",
    "pugixml",
    "range-v3",
    "re2",
    "spdlog",
    "tinyxml2",
    "yaml-cpp",
    "libuv1",
    "leveldb",
    "snappy",
];
const HEADER: &str = "cmake_minimum_required(VERSION 3.24...4.5)\nproject(app CXX)\n";
/// The short cases are noisy, so each round has this many of them.
const REPEATS: usize = 5;

/// Serves a package, and gives its download options.
fn serve(forge: &Forge, scratch: &Project, package: &str, by_git: bool) -> String {
    let tarball = real_source(package);
    if !by_git {
        let name = tarball.file_name().unwrap().to_string_lossy();
        return forge.file(&name, fs::read(&tarball).unwrap()).hashed();
    }
    let repo = forge.repo(package);
    let mut tar = scratch.command("tar");
    tar.args(["--strip-components=1", "--no-same-owner", "-xf"])
        .arg(tarball)
        .current_dir(&repo.path);
    tar.run().succeeds();
    repo.tag("v1").git(&["repack", "-adq"]);
    format!("{} GIT_SHALLOW ON", repo.at("v1"))
}

pub fn run() {
    let (forge, app) = (Forge::start(), Project::new());
    let cpm = app.at("../cpm").with_env("CPM_SOURCE_CACHE", app.root().join("cpm/cache"));
    app.file("CMakeLists.txt", format!("{HEADER}include(FetchContent)\n"));
    cpm.file(
        "CMakeLists.txt",
        format!("{HEADER}include({})\n", tools_directory().join("CPM.cmake").display()),
    );
    for (index, package) in PACKAGES.iter().enumerate() {
        let options = serve(&forge, &app, package, index % 2 == 0) + " SOURCE_SUBDIR none";
        app.code(format!("FetchContent_Declare({package} {options})"));
        cpm.code(format!("CPMAddPackage(NAME {package} {options})"));
    }
    app.code(format!("FetchContent_MakeAvailable({})", PACKAGES.join(" ")));
    cmake(&app, &["-B", "sources"]).run().succeeds();
    let overrides = PACKAGES.map(|package| {
        let source = app.path(format!("sources/_deps/{package}-src"));
        format!("-DFETCHCONTENT_SOURCE_DIR_{}={}", package.to_uppercase(), source.display())
    });
    let floor: Vec<&str> =
        ["-B", "floor"].into_iter().chain(overrides.iter().map(String::as_str)).collect();
    forge.set_latency(LATENCY);

    let (mut times, mut warm_requests) = (Times::default(), 0);
    for _ in 0..rounds() {
        remove(
            &app,
            &["plain", "build", "floor", "larder.lock", "../store", "../cpm/cache", "../cpm/build"],
        );
        times.take("empty cache: FetchContent", cmake(&app, &["-B", "plain"]));
        remove(&app, &[]);
        times.take("empty cache: CPM.cmake", cmake(&cpm, &["-B", "build"]));
        remove(&app, &[]);
        times.take("empty cache: larder, no lock", larder(&app, &["configure"]));
        remove(&app, &["build", "../store"]);
        times.take("empty cache: larder, with a lock", larder(&app, &["configure"]));

        remove(&app, &["build", "../cpm/build"]);
        times.take("new build directory: floor", cmake(&app, &floor));
        remove(&app, &[]);
        times.take("new build directory: CPM.cmake", cmake(&cpm, &["-B", "build"]));
        remove(&app, &[]);
        forge.clear_log();
        times.take("new build directory: larder", larder(&app, &["configure"]));
        warm_requests += forge.count("");

        remove(&app, &[]);
        times.take("reconfigure: FetchContent", cmake(&app, &["-B", "plain"]));
        for _ in 0..REPEATS {
            times.take("reconfigure: floor", cmake(&app, &floor));
            times.take("reconfigure: CPM.cmake", cmake(&cpm, &["-B", "build"]));
            times.take("reconfigure: larder", larder(&app, &["configure"]));
        }
        for _ in 0..REPEATS {
            times.take("nothing to do: cmake --build", cmake(&app, &["--build", "build"]));
            times.take("nothing to do: larder build", larder(&app, &["build"]));
        }
    }
    for package in PACKAGES {
        let path = format!("_deps/{package}-src");
        app.tree(format!("build/{path}")).assert_same(&app.tree(format!("plain/{path}")));
    }
    remove(&app, &["build", "../store"]);
    let memory = peak_memory(larder(&app, &["configure"]));

    times.print();
    for (case, least) in
        [("empty cache: larder, with a lock", 3.0), ("empty cache: larder, no lock", 2.0)]
    {
        let ratio = times.ratio("empty cache: FetchContent", case);
        verdict(
            case,
            format!("{ratio:.2} x faster"),
            &format!("at least {least} x FetchContent"),
            ratio >= least,
        );
    }
    for case in ["new build directory", "reconfigure"] {
        let ratio = times.ratio(&format!("{case}: larder"), &format!("{case}: floor"));
        verdict(case, format!("{ratio:.2} x floor"), "at most 1.3 x", ratio <= 1.3);
    }
    verdict("requests with a warm store", warm_requests.to_string(), "none", warm_requests == 0);
    let over = 1e3
        * (times.median("nothing to do: larder build")
            - times.median("nothing to do: cmake --build"));
    verdict(
        "nothing to do, over cmake --build",
        format!("{over:.1} ms"),
        "at most 15 ms",
        over <= 15.0,
    );
    verdict("peak memory, empty store", format!("{memory:.0} MB"), "under 200 MB", memory < 200.0);
}
