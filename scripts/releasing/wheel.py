"""The Python wheel. It holds no Python: pip puts the program itself on PATH."""

import subprocess
from pathlib import Path

from .archive import copy
from .system import ROOT, TOOLS, System


def pack(system: System, program: Path, package: dict[str, str], scratch: Path) -> Path:
    """`package` is what `cargo metadata` says of larder."""
    top, name = scratch / "wheel", f"larder-{package['version']}"
    copy(program, top / f"{name}.data/scripts" / system.program)
    information = top / f"{name}.dist-info"
    licences = sorted(ROOT.glob("LICENSE-*"))
    for licence in licences:
        copy(licence, information / "licenses" / licence.name)
    metadata = [
        "Metadata-Version: 2.4",
        "Name: larder",
        f"Version: {package['version']}",
        f"Summary: {package['description']}",
        f"License-Expression: {package['license']}",
        *(f"License-File: {licence.name}" for licence in licences),
        "Description-Content-Type: text/markdown",
        "",
        (ROOT / "README.md").read_text(),
    ]
    (information / "METADATA").write_text("\n".join(metadata))
    facts = ["Wheel-Version: 1.0", "Generator: larder", "Root-Is-Purelib: false"]
    facts += [f"Tag: py3-none-{tag}" for tag in system.platform_tags]
    (information / "WHEEL").write_text("\n".join(facts) + "\n")
    command = [TOOLS / "wheel/bin/wheel", "pack", top, "--dest-dir", scratch]
    subprocess.run(command, check=True, stdout=subprocess.DEVNULL)
    return next(scratch.glob("*.whl"))
