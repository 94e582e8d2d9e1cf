#!/usr/bin/env python3
"""Times a build directory that compiles its registry packages against one that finds them built.

The application is the test suite's, on spdlog, fmt, libpng, zlib, yaml-cpp and GoogleTest, in a
release build with no compiler cache. Packages are compiled by `larder configure`. In both cases the
sources are in the store and the lock is written.
"""

import argparse
import os
import shutil
import statistics
import subprocess
import tempfile
import time
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
PACKAGES = ["spdlog", "png", "yaml-cpp", "gtest"]
WARM_RUNS = 3


def timed(*command: str | Path) -> tuple[float, float]:
    """The seconds that a command takes on the clock, and on the processors."""
    start, before = time.perf_counter(), os.times()
    run = subprocess.run(
        command, check=False, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True
    )
    if run.returncode != 0:
        raise SystemExit(run.stdout)
    return time.perf_counter() - start, sum(os.times()[2:4]) - sum(before[2:4])


def build(larder: Path, directory: str) -> list[float]:
    arguments = ["--frozen", "-B", directory, "-G", "Ninja", "-DCMAKE_BUILD_TYPE=Release"]
    configure = timed(larder, "configure", *arguments)
    rest = timed("cmake", "--build", directory)
    timed(f"{directory}/gallery")
    return [*configure, configure[0] + rest[0], configure[1] + rest[1]]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("larder", nargs="?", type=Path, help="by default a release build is made")
    larder = parser.parse_args().larder
    if larder is None:
        subprocess.run(["cargo", "build", "--release", "--locked"], cwd=ROOT, check=True)
    larder = (larder or ROOT / "target/release/larder").resolve()

    with tempfile.TemporaryDirectory() as scratch:
        index = f"{scratch}/index"
        timed(ROOT / "scripts/starter-index", "--prepare", index, *PACKAGES)
        os.chdir(shutil.copytree(ROOT / "tests/suite/packages/application", f"{scratch}/app"))
        os.environ |= {
            "LARDER_STORE": f"{scratch}/store",
            "LARDER_MACHINE_CONFIG": f"{index}/settings.toml",
            "XDG_CONFIG_HOME": scratch,
            "CCACHE_DISABLE": "1",
        }
        timed(larder, "add", "--offline", *PACKAGES)
        # A project that asks for no package pins them all and compiles none.
        Path("CMakeLists.txt").rename("real.txt")
        Path("CMakeLists.txt").write_text("cmake_minimum_required(VERSION 3.24)\nproject(a NONE)\n")
        timed(larder, "lock", "--offline")
        Path("real.txt").replace("CMakeLists.txt")

        cold = build(larder, "cold")
        runs = [build(larder, f"warm{number}") for number in range(WARM_RUNS)]
        warm = [statistics.median(column) for column in zip(*runs)]

    print(f"{'':32}{'compiling':>10}{'cached':>10}{'ratio':>8}")
    steps = ["configure", "configure and build"]
    labels = [f"{step}, {clock}" for step in steps for clock in ["wall", "CPU"]]
    for label, slow, fast in zip(labels, cold, warm):
        print(f"{label:32}{slow:8.2f} s{fast:8.2f} s{slow / fast:8.1f}")


if __name__ == "__main__":
    main()
