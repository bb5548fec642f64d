#!/usr/bin/env python3
"""Builds the benchmarks' large corpora from the Debian packages dict-gcide and linux-source-6.1."""

import argparse
import gzip
import json
import sys
import tarfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import BinaryIO

GCIDE = Path("/usr/share/dictd/gcide.dict.dz")
LINUX = Path("/usr/src/linux-source-6.1.tar.xz")
PIECE_CHARACTERS = 2048


@contextmanager
def creating(path: Path) -> Iterator[BinaryIO]:
    """Gives the file its name only once it is complete, so a cut-off corpus is never measured."""
    partial = path.with_name(f".{path.name}.partial")
    with partial.open("wb") as file:
        yield file
    partial.rename(path)
    print(f"{path}: {path.stat().st_size:,} bytes", file=sys.stderr)


def build_gcide(folder: Path) -> None:
    text = gzip.decompress(GCIDE.read_bytes())
    for name, copies in (("gcide.txt", 1), ("gcide10.txt", 10)):
        with creating(folder / name) as file:
            file.writelines([text] * copies)


def text_files(archive: Path) -> Iterator[tuple[str, str]]:
    """The name and text of each file that is UTF-8 without a NUL."""
    with tarfile.open(archive, "r:xz") as tar:
        for member in tar:
            if not member.isfile() or (file := tar.extractfile(member)) is None:
                continue
            try:
                text = file.read().decode()
            except UnicodeDecodeError:
                continue
            if "\0" not in text:
                yield member.name.partition("/")[2], text


def json_line(name: str, text: str) -> bytes:
    return json.dumps({"id": name, "text": text}, ensure_ascii=False).encode() + b"\n"


def build_linux(folder: Path) -> None:
    with creating(folder / "linux.jsonl") as whole, creating(folder / "linux-2k.jsonl") as pieces:
        for name, text in text_files(LINUX):
            whole.write(json_line(name, text))
            for start in range(0, len(text), PIECE_CHARACTERS):
                pieces.write(json_line(f"{name}@{start}", text[start : start + PIECE_CHARACTERS]))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", nargs="?", type=Path, default=Path(__file__).parent / "large")
    folder = parser.parse_args().folder
    if not (GCIDE.exists() and LINUX.exists()):
        sys.exit("first: apt-get install dict-gcide linux-source-6.1")
    folder.mkdir(parents=True, exist_ok=True)
    build_gcide(folder)
    build_linux(folder)


if __name__ == "__main__":
    main()
