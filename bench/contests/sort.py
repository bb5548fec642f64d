"""Sorting a gigabyte of random lines."""

import base64
import hashlib
import random
from collections.abc import Iterator
from pathlib import Path

from contests.contest import Row, Setting, agreeing, result_files
from harness import Command, compare, generated

LINES = 10_000_000
LINE_BYTES = 100


def random_lines() -> Iterator[bytes]:
    draw = random.Random(1)
    lines_at_once = 100_000
    for _ in range(LINES // lines_at_once):
        text = bytearray(base64.b64encode(draw.randbytes(lines_at_once * LINE_BYTES * 3 // 4)))
        text[LINE_BYTES - 1 :: LINE_BYTES] = b"\n" * lines_at_once
        yield bytes(text)


def digest(folder: Path) -> str:
    whole = hashlib.md5(usedforsecurity=False)
    for path in result_files(folder):
        with path.open("rb") as file:
            while piece := file.read(1 << 20):
                whole.update(piece)
    return whole.hexdigest()


def sort(setting: Setting) -> Iterator[Row]:
    lines = generated(setting.corpora / "random-lines.txt", random_lines())
    check = agreeing(digest)
    gnu: list[str | Path] = ["sort", "--parallel=2", "--buffer-size=4G", lines]
    commands = [
        setting.quern("sort", lines, inspect=check),
        setting.quern("sort", lines, "-o", "out", inspect=check),
        Command("GNU sort", gnu, {"LC_ALL": "C"}, inspect=check),
        setting.peer("DuckDB", "duckdb_jobs.py", "sort", lines, inspect=check),
    ]
    printed, in_parts, *theirs = compare("sort, 1 GB", commands, setting.runs)
    for work, ours in (("sort, 1 GB", printed), ("sort -o, 1 GB", in_parts)):
        yield Row(work, "GNU sort", ours, theirs[0], 3)
        yield Row(work, "DuckDB", ours, theirs[1], 1)
