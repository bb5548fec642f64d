#!/usr/bin/env python3
"""`recommend` beside Surprise: accuracy in five folds, and the time from files to the errors.

Needs MovieLens latest-small in $QUERN_TEST_DATA/ratings. `large` makes up two million ratings.
"""

import os
import random
import shlex
import statistics
import sys
import tempfile
from collections import defaultdict
from collections.abc import Callable, Iterator
from dataclasses import replace
from pathlib import Path

from harness import ROOT, Command, compare, generated, peer_python, run_chosen, run_once, verdict

SURPRISE = "scikit-surprise==1.1.5"
PEERS = {
    "svd": "Surprise SVD",
    "knn": "Surprise KNNBaseline, items, pearson_baseline",
    "knn-default": "Surprise KNNBaseline, defaults",
}
FOLDS = 5

Fold = tuple[Path, Path]  # for training, and for testing
Metrics = dict[str, list[float]]


def movielens() -> Path:
    if "QUERN_TEST_DATA" not in os.environ:
        sys.exit("QUERN_TEST_DATA must name the folder that holds ratings/ratings.csv")
    return Path(os.environ["QUERN_TEST_DATA"]).resolve() / "ratings"


def write_fold(folder: Path, fold: int) -> Fold:
    rows = (movielens() / "ratings.csv").read_text().splitlines(keepends=True)[1:]
    random.Random(1).shuffle(rows)
    training, test = folder / "training.csv", folder / "test.csv"
    training.write_text("".join(row for i, row in enumerate(rows) if i % FOLDS != fold))
    test.write_text("".join(rows[fold::FOLDS]))
    return training, test


def surprise(corpora: Path) -> Callable[[str, Fold], Command]:
    python = peer_python(corpora, SURPRISE)
    script = ROOT / "bench/peers/surprise_rmse.py"
    return lambda method, fold: Command(PEERS[method], [python, script, method, *fold])


def ours(quern: Path, method: str, fold: Fold) -> Command:
    train = [str(quern), "recommend", "train", str(fold[0]), "--method", *method.split()]
    if method.startswith("content"):
        train += ["--item-features", str(movielens() / "movies.csv")]
    test = [str(quern), "recommend", "eval", "model", str(fold[1]), "-o", "out"]
    both = f"{shlex.join(train)} -o model && {shlex.join(test)}"
    return Command(f"quern {method}", ["sh", "-c", both], target=1)


def noting(command: Command, metrics: Metrics) -> Command:
    def note(folder: Path) -> None:
        for row in (folder / "out/part-00000").read_text().splitlines():
            name, value = row.split("\t")
            metrics.setdefault(name, []).append(float(value))

    return replace(command, inspect=note)


def print_metrics(results: dict[str, Metrics]) -> None:
    print("\n| Method | RMSE | MAE | Recall at 10 |\n|---|---|---|---|")
    for name, metrics in results.items():
        means = [
            f"{statistics.mean(metrics[metric]):.4f}" if metric in metrics else ""
            for metric in ("rmse", "mae", "recall_at_10")
        ]
        print(f"| {name} | {' | '.join(means)} |")


def accuracy(quern: Path, corpora: Path, _runs: int) -> None:
    peer = surprise(corpora)
    methods = ["als", "item-knn", "user-knn", "content"]
    methods += [f"{method} --implicit" for method in methods]
    results: dict[str, Metrics] = defaultdict(dict)
    for number in range(FOLDS):
        with tempfile.TemporaryDirectory() as folder:
            fold = write_fold(Path(folder), number)
            commands = [peer(method, fold) for method in PEERS]
            for command in commands + [ours(quern, method, fold) for method in methods]:
                run_once(noting(command, results[command.name]))
    print_metrics(results)
    print()
    for method, rival in (("als", "svd"), ("item-knn", "knn"), ("item-knn", "knn-default")):
        ratio = sum(results[f"quern {method}"]["rmse"]) / sum(results[PEERS[rival]]["rmse"])
        print(f"- RMSE of {method} over {PEERS[rival]}: {ratio:.3f}; target {verdict(ratio, 1)}")


def speed(quern: Path, corpora: Path, runs: int) -> None:
    peer = surprise(corpora)
    with tempfile.TemporaryDirectory() as folder:
        fold = write_fold(Path(folder), 0)
        for method, rival in (("als", "svd"), ("item-knn", "knn"), ("user-knn", "knn-default")):
            commands = [peer(rival, fold), ours(quern, method, fold)]
            compare(f"{method} on a fold of MovieLens", commands, runs)


def made_up_ratings(count: int, seed: int) -> Iterator[bytes]:
    """Of rank 4 with biases and noise, by 20,000 users of 5,000 items, some far more popular."""
    tastes = random.Random(0)
    users, items = (
        [[tastes.gauss(0, 0.55) for _ in range(5)] for _ in range(size)] for size in (20_000, 5_000)
    )
    draw = random.Random(seed)
    for _ in range(count):
        user, item = draw.randrange(len(users)), int(len(items) * draw.random() ** 2)
        p, q = users[user], items[item]
        liking = p[0] + q[0] + p[1] * q[1] + p[2] * q[2] + p[3] * q[3] + p[4] * q[4]
        stars = min(10, max(1, round(2 * draw.gauss(3 + liking, 0.6)))) / 2
        yield f"{user},{item},{stars}\n".encode()


def large(quern: Path, corpora: Path, runs: int) -> None:
    fold = (
        generated(corpora / "ratings-2m.csv", made_up_ratings(2_000_000, 1)),
        generated(corpora / "ratings-2m-test.csv", made_up_ratings(10_000, 2)),
    )
    results: dict[str, Metrics] = defaultdict(dict)
    commands = [surprise(corpora)("svd", fold), ours(quern, "als", fold)]
    compare("Two million ratings", [noting(each, results[each.name]) for each in commands], runs)
    print_metrics(results)


if __name__ == "__main__":
    run_chosen(__doc__, accuracy, speed, large)
