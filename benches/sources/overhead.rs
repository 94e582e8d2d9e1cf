//! What larder costs a project that downloads nothing: for each `find_package`, for each custom
//! command under plain `ninja`, and in the configure of real projects.

use std::collections::BTreeMap;
use std::fs;

use crate::support::{Project, Run, real_source, tool};
use crate::timing::{Times, cmake, larder, new_project, remove, rounds, verdict};

const FEW: u32 = 200;
const MANY: u32 = 2000;

/// Each with the options that make it configure its tests too.
const PROJECTS: [(&str, &[&str]); 5] = [
    ("abseil", &[]),
    ("eigen3", &[]),
    ("googletest", &["-Dgtest_build_tests=ON", "-Dgmock_build_tests=ON"]),
    ("libuv1", &[]),
    ("range-v3", &[]),
];

/// A project that runs `code` with each `i` from 1 to the variable `COUNT`.
fn repeating(code: &str) -> Project {
    new_project().code(format_args!(
        "set(i 0)\nwhile(i LESS COUNT)\nmath(EXPR i \"${{i}} + 1\")\n{code}\nendwhile()"
    ))
}

/// The milliseconds that each of `count` repeats adds to the case without any.
fn each(times: &Times, case: &str, count: u32) -> f64 {
    let median = |count| times.median(&format!("{case}, {count}"));
    1e3 * (median(count) - median(0)) / f64::from(count)
}

/// The process that the calls are compared with is one that CMake starts.
pub fn calls() {
    let process = repeating(&format!("execute_process(COMMAND {})", tool("true").display()));
    let found =
        repeating("set(p${i}_ROOT ${CMAKE_SOURCE_DIR}/../p${i})\nfind_package(p${i} REQUIRED)");
    for index in 1..=MANY {
        found.file(format!("../p{index}/p{index}Config.cmake"), "");
    }
    let cases = [("found", found), ("missing", repeating("find_package(p${i} QUIET)"))];

    let mut times = Times::default();
    for _ in 0..rounds() {
        for count in [0, FEW, MANY] {
            let option = format!("-DCOUNT={count}");
            for (kind, app) in &cases {
                remove(app, &["plain", "build"]);
                times.take(format!("{kind}: cmake, {count}"), cmake(app, &["-Bplain", &option]));
                times
                    .take(format!("{kind}: larder, {count}"), larder(app, &["configure", &option]));
            }
            if count < MANY {
                remove(&process, &["plain"]);
                times.take(format!("process, {count}"), cmake(&process, &["-Bplain", &option]));
            }
        }
    }

    times.print();
    let process = each(&times, "process", FEW);
    println!("starting a process from CMake: {process:.2} ms");
    for (kind, _) in cases {
        let [ours, plain] = ["larder", "cmake"].map(|program| format!("{kind}: {program}"));
        let added = each(&times, &ours, FEW) - each(&times, &plain, FEW);
        let figure = format!("{added:.2} ms, {:.2} x", added / process);
        verdict(&format!("each call, {kind}"), figure, "half a process", added <= process / 2.0);
        let growth = |case| times.ratio(&format!("{case}, {MANY}"), &format!("{case}, {FEW}"));
        let target = format!("at most 11 x (plain CMake: {:.1} x)", growth(&plain));
        let (case, growth) = (format!("{MANY} calls against {FEW}, {kind}"), growth(&ours));
        verdict(&case, format!("{growth:.1} x"), &target, growth <= 11.0);
    }
}

/// The process that the commands are compared with is one more program in each of them.
pub fn commands() {
    let program = tool("true").display().to_string();
    let app = repeating(&format!("add_custom_target(t${{i}} ALL COMMAND {program} ${{MORE}})"));
    let more = format!("-DMORE=COMMAND;{program}");
    let mut builds = BTreeMap::new();
    for count in [0, FEW] {
        let option = format!("-DCOUNT={count}");
        let mut directory = |case: &str| {
            builds.insert(format!("{case}, {count}"), format!("{case}-{count}"));
            format!("-B{case}-{count}")
        };
        cmake(&app, &[&directory("plain"), &option]).run().succeeds();
        cmake(&app, &[&directory("longer"), &option, &more]).run().succeeds();
        larder(&app, &["configure", &directory("hooked"), &option]).run().succeeds();
    }

    let mut times = Times::default();
    for _ in 0..rounds() {
        for (label, directory) in &builds {
            let mut ninja = app.command("ninja");
            ninja.args(["-j1", "-C", directory]);
            times.take(label, ninja);
        }
    }

    times.print();
    let [plain, longer, hooked] = ["plain", "longer", "hooked"].map(|it| each(&times, it, FEW));
    let (process, added) = (longer - plain, hooked - plain);
    println!("starting a process from a command: {process:.2} ms");
    let figure = format!("{added:.2} ms, {:.2} x", added / process);
    verdict("each custom command", figure, "two processes", added <= 2.0 * process);
}

pub fn projects() {
    let mut times = Times::default();
    for (name, options) in PROJECTS {
        let app = new_project().remove("CMakeLists.txt");
        let mut tar = app.command("tar");
        tar.args(["--strip-components=1", "--no-same-owner", "-xf"]).arg(real_source(name));
        tar.run().succeeds();
        let options = [options, &["-DCMAKE_POLICY_VERSION_MINIMUM=3.5"]].concat();
        // A first configure takes seconds, and varies little.
        for _ in 0..rounds().min(3) {
            remove(&app, &["../plain", "../build"]);
            for case in ["first configure", "reconfigure"] {
                let plain = cmake(&app, &[&["-B../plain"], &options[..]].concat());
                times.take(format!("{name}, {case}: cmake"), plain);
                let ours = larder(&app, &[&["configure", "-B../build"], &options[..]].concat());
                times.take(format!("{name}, {case}: larder"), ours);
            }
        }
        let lock = fs::read_to_string(app.path("larder.lock")).unwrap_or_default();
        assert!(!lock.contains("[["), "{name} downloads something:\n{lock}");
    }

    times.print();
    for case in ["first configure", "reconfigure"] {
        let mut sums = [0.0; 2];
        for (name, _) in PROJECTS {
            let label = format!("{name}, {case}");
            let [ours, plain] =
                ["larder", "cmake"].map(|it| times.median(&format!("{label}: {it}")));
            println!("{label:<46} {:>12.2} x", ours / plain);
            sums = [sums[0] + ours, sums[1] + plain];
        }
        let ratio = sums[0] / sums[1];
        verdict(
            &format!("all five, {case}"),
            format!("{ratio:.2} x"),
            "at most 1.1 x",
            ratio <= 1.1,
        );
    }
}
