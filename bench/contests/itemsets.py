"""Frequent itemsets. Needs T10I4D100K.dat, chess.dat and retail.dat from the FIMI repository."""

import itertools
import random
import sys
from collections.abc import Iterator
from pathlib import Path

from contests.contest import Inspect, Row, Setting, agreeing, result_lines
from harness import Command, Timing, cached, compare, generated

BORGELT = ("eclat", "fpgrowth", "apriori")
SMALL_RUN_ALLOWANCE_SECONDS = 0.05


def two_million_baskets(source: Path) -> Iterator[bytes]:
    """The source twenty times over, with each item dropped with chance 0.1."""
    baskets = [line.split() for line in source.read_bytes().splitlines()]
    draw = random.Random(1).random
    for basket in baskets * 20:
        yield b" ".join([item for item in basket if draw() >= 0.1]) + b"\n"


def counts(folder: Path) -> dict[frozenset[bytes], bytes]:
    rows = (line.split(b"\t") for line in result_lines(folder))
    return {frozenset(row[0].split(b",")): row[1] for row in rows}


def pyfim(setting: Setting, baskets: Path, count: str, check: Inspect) -> list[Command]:
    return [
        setting.peer(f"pyfim {miner}", "pyfim_itemsets.py", miner, baskets, count, inspect=check)
        for miner in BORGELT
    ]


def fastest(timings: list[Timing]) -> tuple[str, Timing]:
    miner, timing = min(zip(BORGELT, timings, strict=True), key=lambda pair: pair[1].seconds)
    return f"pyfim {miner}, its fastest", timing


def large(setting: Setting, baskets: Path) -> Iterator[Row]:
    check = agreeing(counts)
    job: list[str | Path] = ["itemsets", baskets, "--min-count", "2000"]
    commands = [
        setting.quern(*job, inspect=check),
        setting.quern(*job, "--algorithm", "apriori", inspect=check),
        *pyfim(setting, baskets, "2000", check),
    ]
    work = "itemsets, two million baskets"
    auto, apriori, *theirs = compare(work, commands, setting.runs)
    name, timing = fastest(theirs)
    yield Row(work, name, auto, timing, 3)
    yield Row(f"{work}, apriori", "pyfim apriori", apriori, theirs[BORGELT.index("apriori")], 3)


def beside_slow_peers(setting: Setting, baskets: Path) -> Iterator[Row]:
    with baskets.open("rb") as file:
        part = generated(baskets.with_suffix(".part.dat"), itertools.islice(file, 100_000))
    check = agreeing(counts)
    commands = [
        setting.quern("itemsets", part, "--min-count", "100", inspect=check),
        setting.peer("mlxtend", "mlxtend_itemsets.py", part, "100", inspect=check),
        setting.peer("Spark FPGrowth", "spark_jobs.py", "itemsets", part, "100", inspect=check),
    ]
    work = "itemsets, the first 100,000"
    ours, *theirs = compare(work, commands, setting.runs)
    for command, timing in zip(commands[1:], theirs, strict=True):
        yield Row(work, command.name, ours, timing)


def small(setting: Setting, baskets: Path, count: str) -> Row:
    check = agreeing(counts)
    commands = [
        setting.quern("itemsets", baskets, "--min-count", count, inspect=check),
        *pyfim(setting, baskets, count, check),
    ]
    work = f"itemsets, {baskets.stem} at {count}"
    ours, *theirs = compare(work, commands, setting.runs)
    name, timing = fastest(theirs)
    return Row(
        work, name, ours, timing, timing.seconds / (timing.seconds + SMALL_RUN_ALLOWANCE_SECONDS)
    )


def itemsets(setting: Setting) -> Iterator[Row]:
    if setting.baskets is None:
        sys.exit("itemsets needs --baskets, the folder of the FIMI files")
    source = setting.baskets / "T10I4D100K.dat"
    baskets = generated(setting.corpora / "baskets-2m.dat", two_million_baskets(source))
    yield from large(setting, baskets)
    yield from beside_slow_peers(setting, baskets)
    yield small(setting, cached(setting.baskets / "chess.dat"), "1918")
    yield small(setting, cached(setting.baskets / "retail.dat"), "10")
