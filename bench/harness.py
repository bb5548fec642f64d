"""Times commands against each other. Every benchmark in this folder is built on it.

A figure means something only beside another from the same machine and minute. So the commands of a
comparison take turns, and each median is also given as a ratio to that of the first command.
"""

import argparse
import os
import shutil
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent


@dataclass(frozen=True)
class Command:
    """Runs in an empty folder each time, so `-o out` always works, and prints to `stdout` there."""

    name: str
    arguments: Sequence[str | Path]
    environment: Mapping[str, str] = field(default_factory=dict)
    target: float | None = None  # the highest ratio to the first command that meets the goal
    inspect: Callable[[Path], None] | None = None  # given the folder after the first run, untimed


@dataclass(frozen=True)
class Timing:
    seconds: float
    cpu_seconds: float
    peak_megabytes: float  # of the largest process


def argument_parser(description: str | None) -> argparse.ArgumentParser:
    """The options that all benchmarks have."""
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("--quern", type=absolute, default=ROOT / "build/quern", help="the binary")
    parser.add_argument(
        "--corpora",
        type=absolute,
        default=os.environ.get("QUERN_CORPORA", str(ROOT / "datasets/large")),
        help="the output of datasets/build_corpora.py (default: $QUERN_CORPORA or datasets/large)",
    )
    parser.add_argument("--runs", type=int, default=5, help="of each command (default: 5)")
    return parser


def run_chosen(description: str | None, *benchmarks: Callable[[Path, Path, int], None]) -> None:
    """The main function of a script whose benchmarks take the binary, the corpora and the runs."""
    by_name = {benchmark.__name__: benchmark for benchmark in benchmarks}
    parser = argument_parser(description)
    parser.add_argument("--only", choices=by_name, action="append")
    options = parser.parse_args()
    for name in options.only or by_name:
        by_name[name](options.quern, options.corpora, options.runs)


def absolute(path: str) -> Path:
    return Path(path).resolve()


def cached(path: Path) -> Path:
    """Reads the file into the page cache and returns its path."""
    if not path.is_file():
        sys.exit(f"{path} is missing; datasets/build_corpora.py builds the large corpora")
    with path.open("rb") as file, Path(os.devnull).open("wb") as nowhere:
        shutil.copyfileobj(file, nowhere, 1 << 20)
    return path


def generated(path: Path, pieces: Iterable[bytes]) -> Path:
    """The file, in the page cache. If it is missing, it is first made of `pieces`."""
    if not path.exists():
        path.parent.mkdir(parents=True, exist_ok=True)
        partial = path.with_suffix(".partial")
        with partial.open("wb") as file:
            file.writelines(pieces)
        partial.rename(path)
    return cached(path)


def peer_python(corpora: Path, *requirements: str) -> Path:
    """A Python with these packages from PyPI, in a virtual environment beside the corpora."""
    python = corpora / "peers/bin/python"
    if not python.exists():
        subprocess.run([sys.executable, "-m", "venv", corpora / "peers"], check=True)
    install = ["-m", "pip", "install", "--quiet", "--disable-pip-version-check", *requirements]
    subprocess.run([python, *install], check=True)
    return python


def wc_words(path: Path) -> Command:
    """The yardstick for jobs that read text: one core looking once at every byte."""
    return Command("LC_ALL=C wc -w", ["wc", "-w", path], {"LC_ALL": "C"})


def run_once(command: Command, inspect: bool = True) -> Timing:
    # GNU time stands in between, because a child of ours would inherit our own peak memory.
    with (
        tempfile.TemporaryDirectory() as folder,
        tempfile.NamedTemporaryFile("r") as usage,
        Path(folder, "stdout").open("wb") as printed,
    ):
        start = time.perf_counter()
        result = subprocess.run(
            ["/usr/bin/time", "-f", "%U %S %M", "-o", usage.name, *command.arguments],
            cwd=folder,
            env={**os.environ, **command.environment},
            stdin=subprocess.DEVNULL,
            stdout=printed,
            stderr=subprocess.PIPE,
            check=False,
        )
        seconds = time.perf_counter() - start
        if result.returncode != 0:
            message = result.stderr.decode(errors="replace")
            sys.exit(f"{command.name} exited with {result.returncode}:\n{message}")
        user, system, kibibytes = map(float, usage.read().split())
        if inspect and command.inspect:
            command.inspect(Path(folder))
    return Timing(seconds, user + system, kibibytes * 1024 / 1e6)


def summarise(timings: Sequence[Timing]) -> Timing:
    return Timing(
        statistics.median(timing.seconds for timing in timings),
        statistics.median(timing.cpu_seconds for timing in timings),
        max(timing.peak_megabytes for timing in timings),
    )


def verdict(ratio: float, target: float | None) -> str:
    if target is None:
        return ""
    return f"{target:g}: {'met' if ratio <= target else 'MISSED'}"


def compare(title: str, commands: Sequence[Command], runs: int) -> list[Timing]:
    """Prints a Markdown table of median times and peak memory, and returns those figures."""
    rounds = [[run_once(command, run == 0) for command in commands] for run in range(runs)]
    by_command = list(zip(*rounds, strict=True))
    summaries = [summarise(timings) for timings in by_command]

    print(f"\n{title} (median of {runs}, {len(os.sched_getaffinity(0))} cores)\n")
    print("| Command | Seconds | Range | CPU seconds | Peak MB | Ratio | Target |")
    print("|---|---|---|---|---|---|---|")
    for command, timings, summary in zip(commands, by_command, summaries, strict=True):
        seconds = [timing.seconds for timing in timings]
        ratio = summary.seconds / summaries[0].seconds
        print(
            f"| {command.name} | {summary.seconds:.3f} | {min(seconds):.3f}-{max(seconds):.3f} "
            f"| {summary.cpu_seconds:.2f} | {summary.peak_megabytes:.0f} | {ratio:.2f} "
            f"| {verdict(ratio, command.target)} |",
            flush=True,
        )
    return summaries
