"""Quern beside itself: more threads, more ranks, less memory."""

from collections.abc import Iterator
from dataclasses import replace

from contests.contest import Row, Setting, agreeing
from contests.sort import digest, random_lines
from harness import ROOT, cached, compare, generated, verdict

TINY_RUN_SECONDS = 0.05


def engine(setting: Setting) -> Iterator[Row]:
    tiny = ROOT / "datasets/articles.jsonl"
    ranks = ("--np", "2", "-j", "1")
    commands = [
        setting.quern("wordcount", tiny),
        setting.quern("dedup", tiny),
        setting.quern("wordcount", tiny, *ranks),
    ]
    plain, plain_dedup, launched = compare("A tiny file", commands, 3 * setting.runs)
    slowest = max(plain.seconds, plain_dedup.seconds)
    print(f"\nA plain run's target in seconds, {verdict(slowest, TINY_RUN_SECONDS)}")
    start_up = launched.seconds - plain.seconds

    for job, corpus in (
        ("wordcount", cached(setting.corpora / "gcide10.txt")),
        ("dedup", cached(setting.corpora / "linux.jsonl")),
        ("sort", generated(setting.corpora / "random-lines.txt", random_lines())),
    ):
        check = agreeing(digest)
        tenth = f"{corpus.stat().st_size // 10 >> 20}M"
        commands = [
            setting.quern(job, corpus, *options, inspect=check)
            for options in (("-j", "2"), ("-j", "1"), ranks, ("-j", "2", "--memory", tenth))
        ]
        two, one, two_ranks, spilling = compare(f"{job} of {corpus.name}", commands, setting.runs)
        started = replace(two_ranks, seconds=two_ranks.seconds - start_up)
        yield Row(f"{job}, 2 threads", "Quern, 1 thread", two, one, 1.8)
        remark = f"less {start_up:.2f} s of start-up"
        yield Row(f"{job}, 2 ranks", "Quern, 2 threads", started, two, 1 / 1.15, remark)
        yield Row(f"{job} --memory {tenth}", "Quern, in memory", spilling, two, 1 / 2)
