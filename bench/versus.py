#!/usr/bin/env python3
"""Quern beside its peers, from the file to the written result, with the answers compared.

Installs the peers from PyPI into a virtual environment in the corpora folder. Spark needs Java.
"""

import os
from pathlib import Path

from contests import chart
from contests.contest import Row, Setting
from contests.dedup import dedup
from contests.engine import engine
from contests.itemsets import itemsets
from contests.sort import sort
from contests.wordcount import wordcount
from harness import absolute, argument_parser

CONTESTS = {contest.__name__: contest for contest in (wordcount, dedup, itemsets, sort, engine)}


def table_line(row: Row) -> str:
    goal = ""
    if row.goal:
        goal = f"{row.goal:.3g}" + ("" if row.speed_up >= row.goal else " **missed**")
    ours, theirs = (
        f"{t.seconds:.2f} s, {t.peak_megabytes:,.0f} MB" for t in (row.ours, row.theirs)
    )
    cells = [row.work, ours, row.peer, theirs, f"{row.speed_up:.2f}", goal, row.remark]
    return f"| {' | '.join(cells)} |"


def main() -> None:
    parser = argument_parser(__doc__)
    data = os.environ.get("QUERN_TEST_DATA")
    parser.add_argument(
        "--baskets",
        type=absolute,
        default=data and f"{data}/baskets",
        help="the folder of the FIMI files (default: $QUERN_TEST_DATA/baskets)",
    )
    parser.add_argument("--only", choices=CONTESTS, action="append")
    parser.add_argument("--chart", type=Path, help="draw the speed-ups over the peers, as SVG")
    options = parser.parse_args()

    # Every program gets the same two cores, however many the machine has.
    os.sched_setaffinity(0, sorted(os.sched_getaffinity(0))[:2])
    setting = Setting(options.quern, options.corpora, options.baskets, options.runs)
    rows = [row for name in options.only or CONTESTS for row in CONTESTS[name](setting)]

    print("\n| Work | Quern | Peer | Its time | Speed-up | Goal | |\n|---|---|---|---|---|---|---|")
    print(*map(table_line, rows), sep="\n")
    if options.chart:
        options.chart.write_text(chart.draw([r for r in rows if not r.peer.startswith("Quern")]))


if __name__ == "__main__":
    main()
