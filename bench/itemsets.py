#!/usr/bin/env python3
"""Frequent itemsets beside Christian Borgelt's miners (pyfim), from the file to the written result.

Needs T10I4D100K.dat, chess.dat and retail.dat from the FIMI repository. Installs pyfim into a
virtual environment in the corpora folder. The answers of all the programs must agree.
"""

import os
import random
import subprocess
import sys
from dataclasses import dataclass
from pathlib import Path

from harness import ROOT, Command, absolute, argument_parser, cached, compare, verdict, wc_words

PYFIM = "pyfim==6.28"
BORGELT = ("eclat", "fpgrowth", "apriori")
QUERN = ("auto", "apriori", "toivonen", "son", "eclat")
SMALL_RUN_ALLOWANCE_SECONDS = 0.05


@dataclass(frozen=True)
class Workload:
    title: str
    baskets: Path
    min_count: int


def install_pyfim(folder: Path) -> Path:
    """Returns a Python that can import it."""
    python = folder / "bin/python"
    if not python.exists():
        subprocess.run([sys.executable, "-m", "venv", folder], check=True)
    subprocess.run([python, "-m", "pip", "install", "--quiet", PYFIM], check=True)
    return python


def two_million_baskets(source: Path, corpora: Path) -> Path:
    """The source twenty times over, with each item dropped with chance 0.1."""
    path = corpora / "baskets-2m.dat"
    if not path.exists():
        baskets = [line.split() for line in source.read_text().splitlines()]
        draw = random.Random(1).random
        partial = path.with_suffix(".partial")
        with partial.open("w") as file:
            for basket in baskets * 20:
                file.write(" ".join([item for item in basket if draw() >= 0.1]) + "\n")
        partial.rename(path)
    return path


def pyfim_command(python: Path, miner: str, work: Workload) -> Command:
    script = ROOT / "bench/peers/pyfim_itemsets.py"
    return Command(f"pyfim {miner}", [python, script, miner, work.baskets, str(work.min_count)])


def quern_command(quern: Path, algorithm: str, work: Workload) -> Command:
    options = ["--min-count", str(work.min_count), "--algorithm", algorithm, "--quiet"]
    return Command(f"quern {algorithm}", [quern, "itemsets", work.baskets, *options])


def answer_of(command: Command) -> tuple[dict[frozenset[str], int], str]:
    """The count of each itemset, and standard error."""
    result = subprocess.run(command.arguments, capture_output=True, text=True, check=True)
    rows = (line.split("\t") for line in result.stdout.splitlines())
    return {frozenset(row[0].split(",")): int(row[1]) for row in rows}, result.stderr


def measure(work: Workload, quern: Path, python: Path, runs: int) -> dict[str, float]:
    """Prints the table, and returns the seconds of each command and of pyfim's calls alone."""
    peers = [pyfim_command(python, miner, work) for miner in BORGELT]
    ours = [quern_command(quern, algorithm, work) for algorithm in QUERN]

    seconds = {}
    expected = None
    for command in peers + ours:
        answer, note = answer_of(command)
        expected = expected or answer
        if answer != expected:
            sys.exit(f"{command.name} disagrees with {peers[0].name} on {work.title}")
        if command in peers:
            seconds[f"{command.name} call"] = float(note)

    commands = [wc_words(cached(work.baskets)), *peers, *ours]
    title = f"{work.title}, minimum count {work.min_count}: {len(expected or ())} itemsets"
    for command, timing in zip(commands, compare(title, commands, runs), strict=True):
        seconds[command.name] = timing.seconds
    calls = ", ".join(f"{miner} {seconds[f'pyfim {miner} call']:.3f}" for miner in BORGELT)
    print(f"\nSeconds in pyfim's call alone, without reading or writing (one run): {calls}\n")
    return seconds


def fastest_peer(seconds: dict[str, float], part: str = "") -> float:
    return min(seconds[f"pyfim {miner}{part}"] for miner in BORGELT)


def print_large_targets(seconds: dict[str, float]) -> None:
    for part, label in (("", "file to result"), (" call", "its call alone")):
        for ours, name, theirs in (
            ("quern auto", "pyfim's fastest", fastest_peer(seconds, part)),
            ("quern apriori", "pyfim's apriori", seconds[f"pyfim apriori{part}"]),
        ):
            ratio = seconds[ours] / theirs
            print(f"- {ours} over {name}, {label}: {ratio:.3f}; target {verdict(ratio, 1 / 3)}")


def print_small_target(seconds: dict[str, float]) -> None:
    behind = seconds["quern auto"] - fastest_peer(seconds)
    target = verdict(behind, SMALL_RUN_ALLOWANCE_SECONDS)
    print(f"- quern auto minus pyfim's fastest, in seconds: {behind:.3f}; target {target}")


def main() -> None:
    parser = argument_parser(__doc__)
    data = os.environ.get("QUERN_TEST_DATA")
    parser.add_argument(
        "--baskets",
        type=absolute,
        default=data and f"{data}/baskets",
        required=not data,
        help="the folder of the FIMI files (default: $QUERN_TEST_DATA/baskets)",
    )
    parser.add_argument("--only", choices=("large", "chess", "retail"), action="append")
    options = parser.parse_args()
    options.corpora.mkdir(parents=True, exist_ok=True)
    python = install_pyfim(options.corpora / "pyfim")

    for name in options.only or ("large", "chess", "retail"):
        if name == "large":
            baskets = two_million_baskets(options.baskets / "T10I4D100K.dat", options.corpora)
            work = Workload("Two million baskets", baskets, 2000)
            print_large_targets(measure(work, options.quern, python, options.runs))
        else:
            work = Workload(name, options.baskets / f"{name}.dat", 1918 if name == "chess" else 10)
            print_small_target(measure(work, options.quern, python, options.runs))


if __name__ == "__main__":
    main()
