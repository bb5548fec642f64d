"""Usage: rbloom_filter.py KEYS COUNT RATE QUERIES

Fills a Bloom filter from the lines of KEYS, and prints the lines of QUERIES that it accepts. The
seconds of those two parts go to the file `seconds`.

This is rbloom at its fastest: told the number of keys, and with Python's own hash, with which a
filter cannot be saved.
"""

import sys
import time
from pathlib import Path

from rbloom import Bloom

BUFFER = 1 << 20


def main() -> None:
    keys, count, rate, queries = sys.argv[1:]
    start = time.perf_counter()
    bloom = Bloom(int(count), float(rate))
    with Path(keys).open("rb", buffering=BUFFER) as file:
        bloom.update(file)
    built = time.perf_counter()

    with (
        Path(queries).open("rb", buffering=BUFFER) as file,
        open(sys.stdout.fileno(), "wb", buffering=BUFFER, closefd=False) as output,
    ):
        output.writelines(filter(bloom.__contains__, file))
    Path("seconds").write_text(f"{built - start} {time.perf_counter() - built}")


if __name__ == "__main__":
    main()
