#!/usr/bin/env python3
"""A `command` provider for larder: gets objects from a directory of gzipped files.

Usage: shelf.py DIRECTORY

The object `sha256/<hex>` is kept as DIRECTORY/sha256/<hex>.gz. To reach another kind of storage,
change `fetch`. larder checks what it is given, so this program need not.
"""

import gzip
import json
import shutil
import sys
from pathlib import Path


def fetch(shelf: Path, name: str, destination: Path) -> bool:
    """Writes the object to `destination`, and says whether the shelf has it."""
    packed = shelf / f"{name}.gz"
    if not packed.is_file():
        return False
    with gzip.open(packed) as source, destination.open("wb") as copy:
        shutil.copyfileobj(source, copy)
    return True


def answer(shelf: Path, question: dict) -> dict:
    if question["version"] != 1:
        return {"error": f"version {question['version']} of the protocol is not known"}
    try:
        return {"found": fetch(shelf, question["object"], Path(question["destination"]))}
    except (OSError, EOFError) as error:
        return {"error": f"cannot read {question['object']}: {error}"}


if __name__ == "__main__":
    json.dump(answer(Path(sys.argv[1]), json.load(sys.stdin)), sys.stdout)
