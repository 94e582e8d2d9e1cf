#!/usr/bin/env python3
"""Times a cold installation of conda packages with larder and with micromamba.

Both get Boost, OpenSSL, curl, SQLite, protobuf and spdlog from one channel on loopback, which
`scripts/setup conda` has filled. Each run starts with no lock, cache or store, and so reads the
index, solves, downloads and installs. larder's time also has CMake's configure of an empty project.
"""

import argparse
import functools
import http.server
import json
import os
import statistics
import subprocess
import tempfile
import threading
import time
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
TOOLS = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache") / "larder-dev"
PACKAGES = ["libboost-devel", "openssl", "libcurl", "libsqlite", "libprotobuf", "spdlog"]


class QuietHandler(http.server.SimpleHTTPRequestHandler):
    protocol_version = "HTTP/1.1"
    disable_nagle_algorithm = True

    def log_message(self, *_: object) -> None:
        pass


class Server(http.server.ThreadingHTTPServer):
    request_queue_size = 64


def measure(command: list[str | Path], home: Path) -> list[float]:
    """The seconds on the clock and on the processors, and the peak memory in MB."""
    environment = {
        "PATH": os.environ["PATH"],
        "HOME": str(home),
        "LARDER_MACHINE_CONFIG": str(home / "none.toml"),
        "CONDA_OVERRIDE_GLIBC": "2.28",
    }
    os.sync()
    with (home / "log").open("w+") as log:
        start = time.perf_counter()
        child = subprocess.Popen(command, cwd=home, env=environment, stdout=log, stderr=log)
        _, status, usage = os.wait4(child.pid, 0)
        wall = time.perf_counter() - start
        if status != 0:
            raise SystemExit((home / "log").read_text())
    return [wall, usage.ru_utime + usage.ru_stime, usage.ru_maxrss * 1024 / 1e6]


def with_larder(larder: Path, url: str, home: Path) -> list[float]:
    lines = "".join(f'{name} = {{ conda = "{name}" }}\n' for name in PACKAGES)
    provider = f'[[provider]]\nkind = "conda"\nurl = "{url}"\n'
    (home / "larder.toml").write_text(f"[dependencies]\n{lines}{provider}")
    (home / "CMakeLists.txt").write_text("cmake_minimum_required(VERSION 3.24)\nproject(a NONE)\n")
    return measure([larder, "configure", "-G", "Ninja"], home)


def with_micromamba(url: str, home: Path) -> list[float]:
    options = ["--yes", "--quiet", "--no-rc", "--override-channels", "--channel", url]
    return measure(["micromamba", "create", *options, "--prefix", home / "prefix", *PACKAGES], home)


def padded(channel: Path, copy: Path, megabytes: int) -> Path:
    """The same channel, with so many megabytes of records that nothing needs in its index."""
    for subdir in (path for path in channel.iterdir() if path.is_dir()):
        (copy / subdir.name).mkdir(parents=True)
        for package in subdir.iterdir():
            (copy / subdir.name / package.name).symlink_to(package)
    path = next(copy.glob("linux-*/repodata.json"))
    index = json.loads(path.read_text())
    real = list(index.pop("packages.conda").items())
    path.unlink()
    with path.open("w") as out:
        out.write(json.dumps(index)[:-1] + ', "packages.conda": ' + json.dumps(dict(real))[:-1])
        number = 0
        while out.tell() < megabytes * 1e6:
            record = real[number % len(real)][1] | {"name": f"filler{number // 30}"}
            record |= {"version": f"1.{number % 30}", "build": "0"}
            out.write(f', "{record["name"]}-{record["version"]}-0.conda": {json.dumps(record)}')
            number += 1
        out.write("}}")
    return copy


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("larder", nargs="?", type=Path, help="by default a release build is made")
    parser.add_argument("--runs", type=int, default=5)
    parser.add_argument(
        "--index-size",
        type=int,
        metavar="MB",
        help="pad the index to this size, and time only larder",
    )
    arguments = parser.parse_args()
    if arguments.larder is None:
        subprocess.run(["cargo", "build", "--release", "--locked"], cwd=ROOT, check=True)
    larder = (arguments.larder or ROOT / "target/release/larder").resolve()

    with tempfile.TemporaryDirectory() as scratch:
        channel = TOOLS / "conda-forge"
        if arguments.index_size:
            channel = padded(channel, Path(scratch) / "conda-forge", arguments.index_size)
        server = Server(("127.0.0.1", 0), functools.partial(QuietHandler, directory=channel.parent))
        threading.Thread(target=server.serve_forever, daemon=True).start()
        url = f"http://127.0.0.1:{server.server_port}/conda-forge"
        ours, theirs = [], []
        for _ in range(arguments.runs):
            ours.append(with_larder(larder, url, Path(tempfile.mkdtemp(dir=scratch))))
            if not arguments.index_size:
                theirs.append(with_micromamba(url, Path(tempfile.mkdtemp(dir=scratch))))

    print(f"{'median':16}{'larder':>10}" + (f"{'micromamba':>12}{'ratio':>8}" if theirs else ""))
    for column, label in enumerate(["wall, s", "CPU, s", "peak memory, MB"]):
        own = statistics.median(run[column] for run in ours)
        line = f"{label:16}{own:10.2f}"
        if theirs:
            other = statistics.median(run[column] for run in theirs)
            line += f"{other:12.2f}{own / other:8.2f}"
        print(line)


if __name__ == "__main__":
    main()
