"""Installs a package as a user would, and builds the example with it."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

from .archive import DOCUMENTS
from .system import ROOT, TOOLS, System

# CMake would choose Visual Studio or NMake.
WINDOWS_OPTIONS = ["-G", "Ninja"]


def try_archive(system: System, archive: Path, directory: Path) -> None:
    shutil.unpack_archive(archive, directory)
    [top] = directory.iterdir()
    run_example(system, top / "bin" / system.program, top / DOCUMENTS / "examples/hello")


def try_wheel(system: System, wheel: Path, directory: Path) -> None:
    pip = [TOOLS / "wheel/bin/pip", "--quiet", "--disable-pip-version-check", "install"]
    options = ["--no-index", "--only-binary", ":all:", "--platform", system.platform_tags[0]]
    subprocess.run([*pip, *options, "--target", directory, wheel], check=True)
    example = shutil.copytree(ROOT / "examples/hello", directory / "hello")
    run_example(system, directory / "bin" / system.program, example)


def run_example(system: System, larder: Path, example: Path) -> None:
    environment = os.environ | {"LARDER_STORE": str(example / "store")}
    options = WINDOWS_OPTIONS if system.is_windows else []
    hello = example / "build" / ("hello.exe" if system.is_windows else "hello")
    for words in [[larder, "lock", *options], [larder, "build", "--frozen", *options], [hello]]:
        command = system.command(*words)
        subprocess.run(command, cwd=example, env=environment, stdout=sys.stderr, check=True)
