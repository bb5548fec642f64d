#!/usr/bin/env python3
"""`spam train` and `spam eval` beside a linear SVM in scikit-learn: the time, and the two rates.

Needs the archives of Enron-Spam and of the SpamAssassin corpus in $QUERN_TEST_DATA/mail. Of each
label's paths in sorted order, those whose index mod 5 is below 3 are trained on.
"""

import os
import shlex
import subprocess
import sys
import tempfile
from collections.abc import Callable
from pathlib import Path

from harness import ROOT, Command, compare, peer_python, run_chosen

SCIKIT_LEARN = "scikit-learn==1.9.1"


def divided(corpora: Path, name: str) -> Path:
    """A folder with train/spam, train/ham, test/spam and test/ham."""
    folder = corpora / name
    if folder.exists():
        return folder
    if "QUERN_TEST_DATA" not in os.environ:
        sys.exit("QUERN_TEST_DATA must name the folder that holds mail/")
    corpora.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(dir=corpora) as scratch:
        for archive in Path(os.environ["QUERN_TEST_DATA"]).glob(f"mail/{name}*.tar.xz"):
            subprocess.run(["tar", "-xf", archive, "-C", scratch], check=True)
        for label in ("spam", "ham"):
            paths = sorted(map(str, Path(scratch).glob(f"**/*{label}/*")))
            for index, path in enumerate(paths):
                part = Path(scratch, ".parts", "train" if index % 5 < 3 else "test", label)
                part.mkdir(parents=True, exist_ok=True)
                Path(path).rename(part / f"{index:05}")
        Path(scratch, ".parts").rename(folder)
    return folder


def print_rates(name: str, rates: list[str]) -> None:
    print(f"- {name} catches {float(rates[0]):.2%} of spam and flags {float(rates[1]):.2%} of ham")


def inspector(name: str) -> Callable[[Path], None]:
    def inspect(folder: Path) -> None:
        rows = [row.split("\t") for row in (folder / "out/part-00000").read_text().splitlines()]
        size = (folder / "model").stat().st_size / 1e6
        print_rates(f"{name} ({size:.1f} MB)", next(row[6:] for row in rows if row[1] == "true"))

    return inspect


def ours(quern: Path, method: str, folder: Path) -> Command:
    train = [str(quern), "spam", "train", "--method", method, "--spam", f"{folder}/train/spam"]
    if method == "combined":
        train += ["--ham", f"{folder}/train/ham"]
    test = [str(quern), "spam", "eval", "model", "-o", "out"]
    test += ["--spam", f"{folder}/test/spam", "--ham", f"{folder}/test/ham"]
    both = f"{shlex.join(train)} -o model && {shlex.join(test)}"
    return Command(f"quern {method}", ["sh", "-c", both], inspect=inspector(method))


def measure(name: str, quern: Path, corpora: Path, runs: int) -> None:
    folder = divided(corpora, name)
    peer = Command(
        "scikit-learn",
        [peer_python(corpora, SCIKIT_LEARN), ROOT / "bench/peers/sklearn_spam.py", folder],
        inspect=lambda out: print_rates("scikit-learn", (out / "rates").read_text().split()),
    )
    methods = [ours(quern, method, folder) for method in ("combined", "resemblance")]
    print()
    compare(f"{name}, training and testing", [peer, *methods], runs)


def enron(quern: Path, corpora: Path, runs: int) -> None:
    measure("enron", quern, corpora, runs)


def spamassassin(quern: Path, corpora: Path, runs: int) -> None:
    measure("spamassassin", quern, corpora, runs)


if __name__ == "__main__":
    run_chosen(__doc__, enron, spamassassin)
