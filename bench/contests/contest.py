"""What every contest is given, and what it returns."""

import sys
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path

from harness import ROOT, Command, Timing, peer_python

Inspect = Callable[[Path], None]


@dataclass(frozen=True)
class Setting:
    quern_binary: Path
    corpora: Path
    baskets: Path | None
    runs: int

    def quern(self, *arguments: str | Path, inspect: Inspect | None = None) -> Command:
        shown = [word for word in arguments if not isinstance(word, Path)]
        return Command(
            " ".join(["quern", *shown]), [self.quern_binary, *arguments], inspect=inspect
        )

    def peer(self, name: str, script: str, *arguments: str | Path, inspect: Inspect) -> Command:
        """A script of bench/peers."""
        python = peer_python(self.corpora, "--requirement", str(ROOT / "bench/peers/versions.txt"))
        environment = {"PYSPARK_PYTHON": str(python), "SPARK_LOCAL_IP": "127.0.0.1"}
        path = ROOT / "bench/peers" / script
        return Command(name, [python, path, *arguments], environment, inspect=inspect)


@dataclass(frozen=True)
class Row:
    """Quern beside one peer. Both timings are from the same comparison."""

    work: str
    peer: str
    ours: Timing
    theirs: Timing
    goal: float | None = None  # the least speed-up that meets it
    remark: str = ""

    @property
    def speed_up(self) -> float:
        return self.theirs.seconds / self.ours.seconds


def result_files(folder: Path) -> list[Path]:
    """What a command wrote: part files in `out`, the file `out`, or else standard output."""
    out = folder / "out"
    if out.is_dir():
        return sorted(out.glob("part-*"))
    return [out if out.exists() else folder / "stdout"]


def result_lines(folder: Path) -> Iterator[bytes]:
    for path in result_files(folder):
        with path.open("rb") as file:
            yield from (line.removesuffix(b"\n") for line in file)


def agreeing(read_answer: Callable[[Path], object]) -> Inspect:
    """Ends the benchmark unless every command that it inspects gives the first one's answer."""
    answers: list[object] = []

    def inspect(folder: Path) -> None:
        answers.append(read_answer(folder))
        if not answers[-1] or answers[-1] != answers[0]:
            sys.exit(f"answer {len(answers)} of this comparison is empty or differs from the first")

    return inspect
