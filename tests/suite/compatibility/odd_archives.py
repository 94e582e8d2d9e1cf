"""Writes archives, as other people's tools make them, into the current directory."""

import gzip
import io
import subprocess
import tarfile
import zipfile
from pathlib import Path

DOS, UNIX, NTFS = 0, 3, 11
FILE, PROGRAM = 0o100644 << 16, 0o100755 << 16


def zipped(*entries: tuple[str, int, int]) -> bytes:
    out = io.BytesIO()
    with zipfile.ZipFile(out, "w") as archive:
        for name, system, attributes in entries:
            entry = zipfile.ZipInfo(name)
            entry.create_system, entry.external_attr = system, attributes
            archive.writestr(entry, "" if attributes == 0x10 else name)
    return out.getvalue()


def tarred(*names: str) -> bytes:
    out = io.BytesIO()
    with tarfile.open(fileobj=out, mode="w", pax_headers={"comment": "global"}) as archive:
        for name in names:
            entry = tarfile.TarInfo(name)
            entry.size = len(name.encode())
            archive.addfile(entry, io.BytesIO(name.encode()))
    return out.getvalue()


plain_zip = zipped(("top/a", UNIX, FILE), ("top/run", UNIX, PROGRAM))
plain_tar = tarred("./top/" + "é" * 100, "./top/a")
for name, content in {
    "windows": zipped(
        ("top\\sub\\a", DOS, 0x20),
        ("top/read-only", DOS, 0x21),
        ("top/directory", DOS, 0x10),
        ("top/dos-mode", DOS, PROGRAM),
        ("top/ntfs-mode", NTFS, PROGRAM),
        ("top/no-mode", UNIX, 1),
    ),
    "finder": zipped(("top/a", UNIX, FILE), ("__MACOSX/top/._a", UNIX, FILE)),
    "self-extracting": b"#!/bin/sh\nexit\n" + plain_zip,
    "gzipped-zip": gzip.compress(plain_zip),
    "gzipped-twice": gzip.compress(gzip.compress(plain_tar)),
    "two-streams": gzip.compress(plain_tar[:700]) + gzip.compress(plain_tar[700:]),
    "padded": gzip.compress(plain_tar) + bytes(1000),
    "unterminated": tarred("top/a").rstrip(b"\0").ljust(2048, b"\0"),
}.items():
    Path(name).write_bytes(content)

subprocess.run(
    """
    mkdir -p files/top; cd files
    echo a >top/a; ln top/a top/hard; printf odd >debian-binary
    echo end | dd of=top/holes bs=1 seek=200000 status=none; truncate -s 300000 top/holes
    tar --format=gnu --sparse -cf ../gnu-sparse top
    tar --format=pax --sparse -cf ../pax-sparse top
    ar rc ../ar debian-binary top/a
    cd ..; rm -r files
    """,
    shell=True,
    check=True,
)
