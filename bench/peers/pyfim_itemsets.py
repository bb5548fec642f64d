"""Usage: pyfim_itemsets.py MINER BASKETS MIN_COUNT. Prints the frequent itemsets and counts."""

import gc
import importlib
import sys
from pathlib import Path


def main() -> None:
    miner, path, min_count = sys.argv[1:]
    mine = getattr(importlib.import_module("fim"), miner)
    gc.disable()  # Millions of small lists would keep the collector busy for nothing.
    with Path(path).open() as file:
        baskets = [line.split() for line in file]
    itemsets = mine(baskets, supp=-int(min_count))
    sys.stdout.write("".join([f"{','.join(items)}\t{count}\n" for items, count in itemsets]))


if __name__ == "__main__":
    main()
