"""The archive: a tar file for Linux, and a zip for Windows."""

import gzip
import hashlib
import os
import shutil
import subprocess
import tarfile
import time
import zipfile
from pathlib import Path

from .system import ROOT, System

COMPLETIONS = {
    "bash": "bash-completion/completions/larder",
    "fish": "fish/vendor_completions.d/larder.fish",
    "zsh": "zsh/site-functions/_larder",
}
WINDOWS_COMPLETIONS = {"powershell": "powershell/larder.ps1"}
DOCUMENTS = "share/doc/larder"


def stage(system: System, program: Path, top: Path) -> None:
    """Lays the files out as a prefix, so that they can be unpacked into ~/.local or /usr/local."""
    copy(program, top / "bin" / system.program)
    if not system.is_windows:
        subprocess.run(system.command(program, "man", "--dir", top / "share/man/man1"), check=True)
    for shell, name in (WINDOWS_COMPLETIONS if system.is_windows else COMPLETIONS).items():
        path = top / "share" / name
        path.parent.mkdir(parents=True)
        path.write_bytes(subprocess.check_output(system.command(program, "completions", shell)))
    listing = ["git", "ls-files", "-z", "README.md", "LICENSE-*", "docs", "examples"]
    for name in filter(None, subprocess.check_output(listing, cwd=ROOT, text=True).split("\0")):
        copy(ROOT / name, top / DOCUMENTS / name)


def copy(origin: Path, destination: Path) -> None:
    destination.parent.mkdir(parents=True, exist_ok=True)
    shutil.copy(origin, destination)


def pack(system: System, top: Path) -> Path:
    """Packs the directory with no trace of who made it, or when."""
    files = sorted(path for path in top.rglob("*") if path.is_file())
    names = {path: path.relative_to(top.parent).as_posix() for path in files}
    moment = int(os.environ["SOURCE_DATE_EPOCH"])
    packed = top.with_name(top.name + (".zip" if system.is_windows else ".tar.gz"))
    if system.is_windows:
        with zipfile.ZipFile(packed, "w") as out:
            for path, name in names.items():
                entry = zipfile.ZipInfo(name, time.gmtime(moment)[:6])
                out.writestr(entry, path.read_bytes(), zipfile.ZIP_DEFLATED)
        return packed
    with gzip.GzipFile(packed, "wb", mtime=0) as stream, tarfile.open(None, "w", stream) as out:
        for path, name in names.items():
            entry = tarfile.TarInfo(name)
            entry.size, entry.mtime = path.stat().st_size, moment
            entry.mode = 0o755 if path.stat().st_mode & 0o100 else 0o644
            with path.open("rb") as contents:
                out.addfile(entry, contents)
    return packed


def write_checksum(file: Path) -> None:
    """Writes FILE.sha256, which `sha256sum --check` reads."""
    digest = hashlib.sha256(file.read_bytes()).hexdigest()
    file.with_name(file.name + ".sha256").write_text(f"{digest}  {file.name}\n")
