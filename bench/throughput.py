#!/usr/bin/env python3
"""The headline figures: wordcount and dedup beside `wc -w`, and the time of a tiny run."""

from pathlib import Path

from harness import ROOT, Command, cached, compare, run_chosen, verdict, wc_words

TINY_RUN_SECONDS = 0.05


def wordcount(quern: Path, corpora: Path, runs: int) -> None:
    text = cached(corpora / "gcide10.txt")
    commands = [
        wc_words(text),
        Command("quern wordcount", [quern, "wordcount", text], target=0.9),
        Command("quern wordcount --np 2", [quern, "wordcount", text, "--np", "2"]),
    ]
    compare("GCIDE ten times over", commands, runs)


def dedup(quern: Path, corpora: Path, runs: int) -> None:
    documents = cached(corpora / "linux.jsonl")
    commands = [
        wc_words(documents),
        Command("quern dedup", [quern, "dedup", documents], target=1.0),
        Command("quern dedup -o", [quern, "dedup", documents, "-o", "out"]),
    ]
    compare("The Linux sources, a document a file", commands, runs)


def tiny(quern: Path, _corpora: Path, runs: int) -> None:
    sample = ROOT / "datasets/articles.jsonl"
    commands = [Command(f"quern {job}", [quern, job, sample]) for job in ("wordcount", "dedup")]
    slowest = max(timing.seconds for timing in compare("A tiny file", commands, 5 * runs))
    print(f"\nTarget in seconds, {verdict(slowest, TINY_RUN_SECONDS)}")


if __name__ == "__main__":
    run_chosen(__doc__, wordcount, dedup, tiny)
