#!/usr/bin/env python3
"""pca, svd, cur and nmf beside scikit-learn, from file to files, and how right each result is."""

import subprocess
from collections.abc import Sequence
from pathlib import Path

from harness import ROOT, Command, cached, compare, generated, peer_python, run_chosen
from similarity import fashion_mnist

PEERS = ("numpy==2.4.6", "scipy==1.17.1", "scikit-learn==1.9.1")
ANSWERS = ROOT / "bench/peers/matrix_answers.py"
RANK = "20"
SPARSE_ROWS = 1_000_000


def race(
    quern: Path, python: Path, runs: int, job: str, matrix: Path, variants: Sequence[str]
) -> None:
    """Runs the peer, then Quern with each string of options. The first has to beat the peer."""
    verdicts = []

    def judged(name: str, arguments: list[str | Path], target: float | None = None) -> Command:
        def inspect(folder: Path) -> None:
            judge: list[str | Path] = [python, ANSWERS, job, matrix, RANK, folder / "out"]
            verdicts.append(f"- {name}: {subprocess.check_output(judge, text=True).strip()}")

        return Command(name, arguments, target=target, inspect=inspect)

    peer = ROOT / "bench/peers/sklearn_matrices.py"
    commands = [
        judged("NumPy" if job == "cur" else "scikit-learn", [python, peer, job, matrix, RANK])
    ]
    for options in variants:
        arguments: list[str | Path] = [
            quern,
            job,
            matrix,
            "-k",
            RANK,
            "-o",
            "out",
            *options.split(),
        ]
        target = 1 if options == variants[0] else None
        commands.append(judged(f"quern {job} {options}".strip(), arguments, target))
    compare(f"{job} -k {RANK} on {matrix.name}", commands, runs)
    print("", *verdicts, sep="\n")


def on_images(quern: Path, corpora: Path, runs: int, job: str, *variants: str) -> None:
    images = generated(corpora / "fashion-mnist.npy", fashion_mnist())
    race(quern, peer_python(corpora, *PEERS), runs, job, images, ["", *variants])


def pca(quern: Path, corpora: Path, runs: int) -> None:
    on_images(quern, corpora, runs, "pca", "--np 3", "--memory 64M")


def svd(quern: Path, corpora: Path, runs: int) -> None:
    on_images(quern, corpora, runs, "svd", "--np 3", "--memory 64M", "--method randomized")


def cur(quern: Path, corpora: Path, runs: int) -> None:
    on_images(quern, corpora, runs, "cur")


def nmf(quern: Path, corpora: Path, runs: int) -> None:
    on_images(quern, corpora, runs, "nmf")


def sparse(quern: Path, corpora: Path, runs: int) -> None:
    """A million rows and 100,000 columns, with 20 million entries."""
    python = peer_python(corpora, *PEERS)
    matrix = corpora / "word-counts.mtx"
    if not matrix.exists():
        subprocess.run([python, ANSWERS, "generate", matrix, str(SPARSE_ROWS)], check=True)
    race(quern, python, runs, "svd", cached(matrix), ["--memory 1G"])


if __name__ == "__main__":
    run_chosen(__doc__, pca, svd, cur, nmf, sparse)
