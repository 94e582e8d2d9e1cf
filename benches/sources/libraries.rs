//! Configuring a project on twenty real libraries: larder beside FetchContent, CPM.cmake and the
//! floor, which is plain CMake with every source already on disk.

use crate::support::{Forge, Run, tools_directory};
use crate::timing::{
    LATENCY, Times, baseline, cmake, larder, peak_memory, remove, rounds, verdict,
};
use crate::workload::{self, HEADER, PACKAGES};

/// The short cases are noisy, so each round has this many of them.
const REPEATS: usize = 5;

pub fn run() {
    let forge = Forge::start();
    let options = workload::serve_all(&forge);
    // The baseline gets a project and a store of its own, since a newer larder may write newer files.
    let (app, twin) = (workload::project(&options), workload::project(&options));
    let cpm = app.at("../cpm").with_env("CPM_SOURCE_CACHE", app.root().join("cpm/cache"));
    cpm.file(
        "CMakeLists.txt",
        format!("{HEADER}include({})\n", tools_directory().join("CPM.cmake").display()),
    );
    for (package, options) in PACKAGES.iter().zip(&options) {
        cpm.code(format!("CPMAddPackage(NAME {package} {options})"));
    }
    let sharing = workload::project(&options).settings("[build]\ncopy = \"shared\"\n");
    cmake(&app, &["-B", "sources"]).run().succeeds();
    let overrides = PACKAGES.map(|package| {
        let source = app.path(format!("sources/_deps/{package}-src"));
        format!("-DFETCHCONTENT_SOURCE_DIR_{}={}", package.to_uppercase(), source.display())
    });
    let floor: Vec<&str> =
        ["-B", "floor"].into_iter().chain(overrides.iter().map(String::as_str)).collect();
    larder(&sharing, &["lock"]).run().succeeds();
    forge.set_latency(LATENCY);

    let take_baseline = |times: &mut Times, label, removed: &[&str]| {
        if let Some(command) = baseline(&twin, &["configure"]) {
            remove(&twin, removed);
            times.take(label, command);
        }
    };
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
        take_baseline(
            &mut times,
            "empty cache: baseline, no lock",
            &["build", "larder.lock", "../store"],
        );
        take_baseline(&mut times, "empty cache: baseline, with a lock", &["build", "../store"]);
        remove(&sharing, &["build", "../store"]);
        times.take("empty cache: larder, shared copies", larder(&sharing, &["configure"]));

        remove(&app, &["build", "../cpm/build"]);
        times.take("new build directory: floor", cmake(&app, &floor));
        remove(&app, &[]);
        times.take("new build directory: CPM.cmake", cmake(&cpm, &["-B", "build"]));
        remove(&app, &[]);
        forge.clear_log();
        times.take("new build directory: larder", larder(&app, &["configure"]));
        remove(&sharing, &["build"]);
        times.take("new build directory: larder, shared copies", larder(&sharing, &["configure"]));
        warm_requests += forge.count("");
        take_baseline(&mut times, "new build directory: baseline", &["build"]);

        remove(&app, &[]);
        times.take("reconfigure: FetchContent", cmake(&app, &["-B", "plain"]));
        for _ in 0..REPEATS {
            times.take("reconfigure: floor", cmake(&app, &floor));
            times.take("reconfigure: CPM.cmake", cmake(&cpm, &["-B", "build"]));
            times.take("reconfigure: larder", larder(&app, &["configure"]));
            times.take("reconfigure: larder, shared copies", larder(&sharing, &["configure"]));
            times.take_if_any("reconfigure: baseline", baseline(&twin, &["configure"]));
        }
    }
    for package in PACKAGES {
        let path = format!("_deps/{package}-src");
        app.tree(format!("build/{path}")).assert_same(&app.tree(format!("plain/{path}")));
        sharing.tree(format!("build/{path}/")).assert_same(&app.tree(format!("plain/{path}")));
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
    for (case, contender, most) in [
        ("new build directory", "larder", 1.4),
        ("new build directory", "larder, shared copies", 1.15),
        ("reconfigure", "larder", 1.3),
    ] {
        let label = format!("{case}: {contender}");
        let ratio = times.ratio(&label, &format!("{case}: floor"));
        verdict(&label, format!("{ratio:.2} x floor"), &format!("at most {most} x"), ratio <= most);
    }
    let ratio = times.ratio("new build directory: larder", "new build directory: CPM.cmake");
    verdict("new build directory: larder", format!("{ratio:.2} x CPM"), "under 1 x", ratio < 1.0);
    verdict("requests with a warm store", warm_requests.to_string(), "none", warm_requests == 0);
    verdict("peak memory, empty store", format!("{memory:.0} MB"), "under 200 MB", memory < 200.0);
}
