//! What `larder build` adds to `cmake --build` when nothing has changed, in a build directory with
//! copies of twenty real libraries. Whatever larder checks in those copies is part of that time.

use crate::support::{Forge, Run};
use crate::timing::{Times, baseline, cmake, larder, remove, rounds};
use crate::workload;

/// A run takes milliseconds, so each round has this many of them.
const REPEATS: usize = 20;

const PLAIN: &str = "nothing to do: cmake --build";
const LARDER: &str = "nothing to do: larder";
const SHARING: &str = "nothing to do: larder, shared copies";
const BASELINE: &str = "nothing to do: baseline";

pub fn run() {
    let forge = Forge::start();
    let options = workload::serve_all(&forge);
    let (app, twin) = (workload::project(&options), workload::project(&options));
    let sharing = workload::project(&options).settings("[build]\ncopy = \"shared\"\n");
    for is_first in [true, false] {
        let builds = [
            Some(larder(&app, &["build"])),
            Some(larder(&sharing, &["build"])),
            baseline(&twin, &["build"]),
        ];
        for mut build in builds.into_iter().flatten() {
            let outcome = build.run().succeeds();
            assert_eq!(outcome.holds("Configuring done"), is_first, "{outcome}");
        }
    }
    remove(&app, &[]);

    let mut times = Times::default();
    for _ in 0..rounds() * REPEATS {
        times.take(PLAIN, cmake(&app, &["--build", "build"]));
        times.take(LARDER, larder(&app, &["build"]));
        times.take(SHARING, larder(&sharing, &["build"]));
        times.take_if_any(BASELINE, baseline(&twin, &["build"]));
    }

    times.print();
    let over = 1e3 * (times.median(LARDER) - times.median(PLAIN));
    println!("nothing to do, over cmake --build: {over:.1} ms");
}
