#!/usr/bin/env python3
"""Times the test suite's application from a second checkout to its programs.

It has fmt, spdlog, GoogleTest, nlohmann_json, yaml-cpp and libuv, by FetchContent and
ExternalProject, from a server on loopback. Each way that has a cache first fills it from another
checkout. The second machine has an empty store and an empty local cache, and only `larder serve`.
The application's own two sources are compiled in a step of their own, and are left out of the ratio.
"""

import argparse
import hashlib
import os
import re
import shutil
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
sys.path.insert(0, str(ROOT / "scripts"))
sys.dont_write_bytecode = True
from comparison.forge import Forge

APPLICATION = ROOT / "tests/suite/support/application"
SOURCES = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache") / "larder-dev/sources"
REPOSITORIES = {"fmtlib/fmt": ("fmtlib", "9.1.0"), "gabime/spdlog": ("spdlog", "v1.10.0")}
ARCHIVES = {
    "googletest-1.12.1.tar.gz": "googletest",
    "json-3.11.2.tar.gz": "nlohmann-json3",
    "yaml-cpp-0.7.0.tar.xz": "yaml-cpp",
    "libuv-1.44.2.tar.gz": "libuv1",
}
DEPENDENCIES = ["fmt", "spdlog", "settings", "yaml-cpp", "gtest", "gtest_main", "libuv"]
OWN_OBJECTS = ["CMakeFiles/inventory.dir/main.cpp.o", "CMakeFiles/inventory_test.dir/test.cpp.o"]
STEPS = ["configure", "dependencies", "link", "own sources"]
TOKEN = "benchmark"

Environment = dict[str, str]
# The seconds of each step, on the clock and on the processors.
Times = dict[str, tuple[float, float]]


def timed(directory: Path, environment: Environment, *command: str | Path) -> tuple[float, float]:
    start, before = time.perf_counter(), os.times()
    run = subprocess.run(
        command,
        cwd=directory,
        env=os.environ | environment,
        check=False,
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        text=True,
    )
    if run.returncode != 0:
        raise SystemExit(run.stdout)
    return time.perf_counter() - start, sum(os.times()[2:4]) - sum(before[2:4])


def source_of(package: str) -> Path:
    found = sorted(SOURCES.glob(f"{package}_*"))
    return found[-1] if found else sys.exit(f"error: {package} is missing: run scripts/setup")


def commit(repository: Path, tag: str) -> None:
    identity = ["-c", "user.name=Benchmark", "-c", "user.email=benchmark@example.com"]
    for arguments in [["init"], ["add", "--force", "."], ["commit", "-m", tag], ["tag", tag]]:
        timed(repository, {}, "git", *identity, *arguments)


def publish(upstream: Path, address: str, project: Path) -> None:
    """Fills `upstream`, and writes the project that asks for it at `address`."""
    for name, (package, tag) in REPOSITORIES.items():
        repository = upstream / f"{name}.git"
        repository.mkdir(parents=True)
        timed(repository, {}, "tar", "--strip-components=1", "-oxf", source_of(package))
        commit(repository, tag)
    commit(shutil.copytree(APPLICATION / "settings", upstream / "acme/settings.git"), "v1.0.0")
    for name, package in ARCHIVES.items():
        shutil.copy(source_of(package), upstream / name)
    code = shutil.copytree(APPLICATION / "app", project) / "CMakeLists.txt"
    digest = hashlib.sha256(source_of("googletest").read_bytes()).hexdigest()
    code.write_text(code.read_text().replace("@UPSTREAM@", address).replace("@GOOGLETEST@", digest))
    (project / "larder.toml").write_text('[build]\ncompiler-cache = "ccache"\n')


@contextmanager
def serve(larder: Path, root: Path) -> Iterator[str]:
    log = root.with_suffix(".log")
    command = [larder, "serve", "--root", root, "--listen", "0"]
    with log.open("w") as output:
        server = subprocess.Popen(command, stderr=output, env=os.environ | {"LARDER_TOKEN": TOKEN})
    try:
        while not (address := re.search(r" at (http://\S+)\n", log.read_text())):
            if server.poll() is not None:
                raise SystemExit(log.read_text())
            time.sleep(0.05)
        yield address[1]
    finally:
        server.terminate()
        server.wait()


class Checkouts:
    """Builds the project, each time in a new copy."""

    def __init__(self, project: Path, build_type: str) -> None:
        self.project, self.build_type = project, build_type

    def build(self, tool: list[str | Path], environment: Environment, whole: bool = True) -> Times:
        """`tool` is the command that configures. Without `whole`, this only fills the caches."""
        parent = Path(tempfile.mkdtemp(dir=self.project.parent))
        copy = shutil.copytree(self.project, parent / "app")
        configure = [*tool, "-B", "build", "-G", "Ninja", f"-DCMAKE_BUILD_TYPE={self.build_type}"]
        build = ["cmake", "--build", "build", "--target"]
        times = {
            "configure": timed(copy, environment, *configure),
            "dependencies": timed(copy, environment, *build, *DEPENDENCIES),
        }
        if whole:
            times["own sources"] = timed(copy, environment, *build, *OWN_OBJECTS)
            times["link"] = timed(copy, environment, *build, "inventory", "inventory_test")
            timed(copy, environment, copy / "build/inventory")
        shutil.rmtree(parent)
        return times


def report(name: str, times: Times, plain: Times) -> None:
    def counted(times: Times, clock: int) -> float:
        return sum(times[step][clock] for step in STEPS if step != "own sources")

    for clock, label in enumerate([name, "  processor time"]):
        seconds = [times[step][clock] for step in STEPS] + [counted(times, clock)]
        ratio = counted(plain, clock) / counted(times, clock)
        print(f"{label:30}" + "".join(f"{it:12.2f} s" for it in seconds) + f"{ratio:8.1f}")
    sys.stdout.flush()


def measure(larder: Path, scratch: Path, build_type: str) -> None:
    def machine(name: str) -> Environment:
        return {"LARDER_STORE": f"{scratch}/{name}/store", "CCACHE_DIR": f"{scratch}/{name}/ccache"}

    forge = Forge(scratch / "upstream", port=0)
    project = scratch / "project"
    publish(forge.root, f"http://127.0.0.1:{forge.server_port}/", project)
    checkouts = Checkouts(project, build_type)
    print(f"{'':30}" + "".join(f"{it:>14}" for it in [*STEPS, "without own"]) + f"{'ratio':>8}")

    plain = checkouts.build(["cmake"], {})
    report("plain CMake", plain, plain)

    launchers = {f"CMAKE_{language}_COMPILER_LAUNCHER": "ccache" for language in ["C", "CXX"]}
    default = machine("default") | launchers
    checkouts.build(["cmake"], default, whole=False)
    report("plain CMake, default ccache", checkouts.build(["cmake"], default), plain)

    with serve(larder, scratch / "mirror") as mirror:
        remote = {"CCACHE_REMOTE_STORAGE": f"{mirror}/compiler-cache|bearer-token={TOKEN}"}
        first, configure = machine("first"), [larder, "configure", "--locked"]
        timed(project, first, larder, "lock")
        timed(project, first | {"LARDER_TOKEN": TOKEN}, larder, "push", mirror)
        checkouts.build(configure, first | remote, whole=False)
        forge.shutdown()
        forge.server_close()
        report("larder, second checkout", checkouts.build(configure, first), plain)
        second = machine("second") | remote | {"LARDER_MIRROR": mirror}
        report("larder, second machine", checkouts.build(configure, second), plain)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("larder", nargs="?", type=Path, help="by default a release build is made")
    parser.add_argument("--build-type", default="RelWithDebInfo", help="default: %(default)s")
    arguments = parser.parse_args()
    if arguments.larder is None:
        subprocess.run(["cargo", "build", "--release", "--locked"], cwd=ROOT, check=True)
    larder = (arguments.larder or ROOT / "target/release/larder").resolve()

    with tempfile.TemporaryDirectory() as scratch:
        for name in [name for name in os.environ if re.match("CCACHE_|CMAKE_|LARDER_", name)]:
            del os.environ[name]
        os.environ |= {
            "LARDER_STORE": f"{scratch}/store",
            "LARDER_MACHINE_CONFIG": f"{scratch}/none.toml",
            "XDG_CONFIG_HOME": scratch,
            "no_proxy": "127.0.0.1",
        }
        measure(larder, Path(scratch), arguments.build_type)


if __name__ == "__main__":
    main()
