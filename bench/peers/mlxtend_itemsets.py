"""Usage: mlxtend_itemsets.py BASKETS MIN_COUNT. Prints the frequent itemsets and counts."""

import gc
import sys
from pathlib import Path

import pandas
from mlxtend.frequent_patterns import fpgrowth
from mlxtend.preprocessing import TransactionEncoder


def main() -> None:
    path, min_count = sys.argv[1:]
    gc.disable()
    with Path(path).open() as file:
        baskets = [line.split() for line in file]
    encoder = TransactionEncoder()
    table = pandas.DataFrame(encoder.fit_transform(baskets), columns=encoder.columns_)
    found = fpgrowth(table, min_support=(int(min_count) - 0.5) / len(baskets), use_colnames=True)
    for items, support in zip(found.itemsets, found.support, strict=True):
        print(f"{','.join(items)}\t{round(support * len(baskets))}")


if __name__ == "__main__":
    main()
