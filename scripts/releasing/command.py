"""Builds larder's packages into target/dist/: for each system an archive and a Python wheel, each
with its SHA-256 beside it. Then runs the example with each, outside the checkout.

It needs Debian on x86-64. The ARM64 program runs under qemu-user, and the Windows one under Wine.
"""

import argparse
import json
import os
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

from . import archive, trial, wheel
from .system import ROOT, SYSTEMS, System, host


def parse_arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--target", action="append", choices=SYSTEMS, help="default: all")
    parser.add_argument("larder", nargs="?", type=Path, help="a program to pack, and build none")
    options = parser.parse_args()
    if options.larder and len(options.target or []) > 1:
        parser.error("a program is for one target")
    options.target = options.target or ([host()] if options.larder else list(SYSTEMS))
    return options


def build(system: System, target_directory: Path) -> Path:
    command = [ROOT / "scripts/cross", system.target, "build", "--release", "--locked"]
    subprocess.run(command, check=True)
    return target_directory / system.target / "release" / system.program


def release(system: System, program: Path, package: dict[str, str], destination: Path) -> None:
    with tempfile.TemporaryDirectory(prefix="larder-release-") as name:
        scratch = Path(name)
        top = scratch / f"larder-{package['version']}-{system.name}"
        archive.stage(system, program, top)
        packed = archive.pack(system, top)
        built_wheel = wheel.pack(system, program, package, scratch)
        trial.try_archive(system, packed, scratch / "unpacked")
        trial.try_wheel(system, built_wheel, scratch / "installed")
        for file in [packed, built_wheel]:
            archive.write_checksum(Path(shutil.move(file, destination / file.name)))
            print(destination / file.name, flush=True)


def release_all() -> None:
    options = parse_arguments()
    subprocess.run([ROOT / "scripts/setup", "release"], check=True)
    # Both kinds of package take their files' times from this, so the same program gives the same bytes.
    commit_time = subprocess.check_output(["git", "log", "-1", "--format=%ct"], cwd=ROOT, text=True)
    os.environ.setdefault("SOURCE_DATE_EPOCH", commit_time.strip())
    query = ["cargo", "metadata", "--format-version", "1", "--no-deps"]
    workspace = json.loads(subprocess.check_output(query, cwd=ROOT))
    package = next(it for it in workspace["packages"] if it["name"] == "larder")
    target_directory = Path(workspace["target_directory"])
    destination = target_directory / "dist"
    destination.mkdir(parents=True, exist_ok=True)
    for system in map(SYSTEMS.get, options.target):
        program = options.larder.resolve() if options.larder else build(system, target_directory)
        release(system, program, package, destination)


def main() -> None:
    try:
        release_all()
    except subprocess.CalledProcessError as error:
        sys.exit(f"error: {error}")
