"""Removing the near-duplicates of the Linux sources, at word:5 and 0.8."""

import subprocess
import sys
from collections.abc import Iterator
from pathlib import Path

from contests.contest import Inspect, Row, Setting, result_lines
from harness import cached, compare, generated, wc_words

RUN_OF_DOCUMENTS = 100
ONE_RUN_IN = 16
PEERS = ("datasketch", "datatrove", "rensa")


def part_of(corpus: Path) -> Iterator[bytes]:
    """Runs of neighbours from all over the corpus, since duplicates tend to lie together."""
    with corpus.open("rb") as file:
        for number, line in enumerate(file):
            if number // RUN_OF_DOCUMENTS % ONE_RUN_IN == 0:
                yield line


def true_pairs(setting: Setting, documents: Path) -> list[list[bytes]]:
    def search() -> Iterator[bytes]:
        exact = setting.peer("", "exact_pairs.py", documents, inspect=print)
        yield subprocess.check_output(exact.arguments)

    pairs = generated(documents.with_suffix(".pairs"), search())
    return [line.split(b"\t") for line in pairs.read_bytes().splitlines()]


def beside_peers(setting: Setting, work: str, corpus: Path) -> Iterator[Row]:
    documents = generated(corpus.with_suffix(".part.jsonl"), part_of(corpus))
    pairs = true_pairs(setting, documents)
    similar = {document for pair in pairs for document in pair}
    recalls: list[float] = []
    false_drops: list[int] = []

    def score(folder: Path) -> None:
        """Tools differ in which of a pair they keep, so a pair is found if either is dropped."""
        dropped = {line.split(b"\t")[0] for line in result_lines(folder)}
        recalls.append(sum(a in dropped or b in dropped for a, b in pairs) / len(pairs))
        false_drops.append(len(dropped - similar))

    check: Inspect = score
    commands = [
        setting.quern("dedup", documents, inspect=check),
        *(setting.peer(peer, f"{peer}_dedup.py", documents, inspect=check) for peer in PEERS),
    ]
    work = f"{work}, a {documents.stat().st_size / 1e6:.0f} MB part"
    ours, *theirs = compare(f"{work}: {len(pairs):,} true pairs", commands, setting.runs)
    if false_drops[0] > 0:
        sys.exit(f"Quern dropped {false_drops[0]} documents that resemble no other")
    for peer, timing, recall, wrong in zip(
        PEERS, theirs, recalls[1:], false_drops[1:], strict=True
    ):
        remark = f"recall {recalls[0]:.4f} against {recall:.4f}; the peer drops {wrong:,} wrongly"
        yield Row(work, peer, ours, timing, 50 if peer == "datasketch" else 5, remark)


def dedup(setting: Setting) -> Iterator[Row]:
    for work, name, goal in (
        ("dedup, Linux files", "linux.jsonl", 2),
        ("dedup, Linux pieces", "linux-2k.jsonl", 1),
    ):
        corpus = cached(setting.corpora / name)
        commands = [setting.quern("dedup", corpus), wc_words(corpus)]
        ours, theirs = compare(work, commands, setting.runs)
        yield Row(
            f"{work}, {corpus.stat().st_size / 1e9:.2f} GB", "LC_ALL=C wc -w", ours, theirs, goal
        )
        yield from beside_peers(setting, work, corpus)
