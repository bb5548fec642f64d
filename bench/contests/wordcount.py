"""Counting the words of GCIDE ten times over."""

from collections.abc import Iterator
from pathlib import Path

from contests.contest import Inspect, Row, Setting, agreeing, result_lines
from harness import cached, compare, wc_words


def words_beside_stray_bytes(text: Path) -> set[bytes]:
    """The words of the lines that are not UTF-8, which DuckDB drops and Spark alters."""
    words: set[bytes] = set()
    for line in text.read_bytes().splitlines():
        repaired = line.decode(errors="replace").encode()
        if repaired != line:
            words.update(line.split(), repaired.split())
    return words


def same_counts(corpora: Path) -> Inspect:
    unsure = words_beside_stray_bytes(cached(corpora / "gcide.txt"))

    def counts(folder: Path) -> dict[bytes, bytes]:
        rows = (line.split(b"\t") for line in result_lines(folder))
        # Quern writes to standard output, where it doubles a backslash.
        doubled = b"\\" if (folder / "out").exists() else b"\\\\"
        found = {word.replace(doubled, b"\\"): count for word, count in rows}
        return {word: count for word, count in found.items() if word not in unsure}

    return agreeing(counts)


def wordcount(setting: Setting) -> Iterator[Row]:
    text = cached(setting.corpora / "gcide10.txt")
    check = same_counts(setting.corpora)
    commands = [
        setting.quern("wordcount", text, inspect=check),
        wc_words(text),
        setting.peer("DuckDB", "duckdb_jobs.py", "wordcount", text, inspect=check),
        setting.peer("PySpark", "spark_jobs.py", "wordcount", text, inspect=check),
    ]
    work = "wordcount, 400 MB"
    ours, *theirs = compare(work, commands, setting.runs)
    for command, timing, goal in zip(commands[1:], theirs, (1 / 0.45, 4, 10), strict=True):
        yield Row(work, command.name, ours, timing, goal)
