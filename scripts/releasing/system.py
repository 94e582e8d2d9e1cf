"""The systems that larder is released for, and how this machine runs a program of each."""

import os
import platform
from dataclasses import dataclass
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent.parent
TOOLS = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache") / "larder-dev"

# CMake and Ninja start larder too, so the kernel must know to hand it to QEMU. A user namespace has
# its own table of formats from Linux 6.7 on, and so the machine's stays as it is.
WITH_QEMU = """
mount -t binfmt_misc none /proc/sys/fs/binfmt_misc
cat /usr/lib/binfmt.d/qemu-aarch64.conf >/proc/sys/fs/binfmt_misc/register
exec "$@"
"""


@dataclass(frozen=True)
class System:
    # Rust's name for it.
    target: str
    # As the name of an archive has it.
    name: str
    # Those of a wheel. A static program runs with any C library.
    platform_tags: tuple[str, ...]

    @property
    def is_windows(self) -> bool:
        return "windows" in self.target

    @property
    def program(self) -> str:
        return "larder.exe" if self.is_windows else "larder"

    def command(self, *words: str | Path) -> list[str | Path]:
        """The command that runs one of this system's programs here."""
        if self.is_windows:
            return [ROOT / "scripts/wine", "wine", *words]
        if self.target == host():
            return list(words)
        return ["unshare", "-rm", "sh", "-ec", WITH_QEMU, "sh", *words]


def host() -> str:
    return f"{platform.machine()}-unknown-linux-musl"


def linux(processor: str) -> System:
    tags = (f"manylinux_2_17_{processor}", f"musllinux_1_1_{processor}")
    return System(f"{processor}-unknown-linux-musl", f"{processor}-linux", tags)


WINDOWS = System("x86_64-pc-windows-gnu", "x86_64-windows", ("win_amd64",))
SYSTEMS = {system.target: system for system in [linux("x86_64"), linux("aarch64"), WINDOWS]}
