"""Usage: pyfim_itemsets.py MINER BASKETS MIN_COUNT

Prints the frequent itemsets with their counts, and on standard error the seconds in the miner.
"""

import gc
import importlib
import sys
import time
from pathlib import Path


def main() -> None:
    miner, path, min_count = sys.argv[1:]
    mine = getattr(importlib.import_module("fim"), miner)
    gc.disable()  # Millions of small lists would keep the collector busy for nothing.
    with Path(path).open() as file:
        baskets = [line.split() for line in file]

    start = time.perf_counter()
    itemsets = mine(baskets, supp=-int(min_count))
    print(time.perf_counter() - start, file=sys.stderr)

    sys.stdout.write("".join([f"{','.join(items)}\t{count}\n" for items, count in itemsets]))


if __name__ == "__main__":
    main()
