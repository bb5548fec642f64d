"""Usage: rensa_dedup.py DOCUMENTS. Prints the ids of the duplicates. Every shingle is hashed."""

import sys
from pathlib import Path

from rensa import RMinHash, RMinHashLSH

from shingling import BANDS, HASHES, THRESHOLD, print_duplicates


def sketch(shingles: list[bytes]) -> RMinHash:
    signature = RMinHash(HASHES, 1)
    signature.update(shingles)
    return signature


if __name__ == "__main__":
    print_duplicates(Path(sys.argv[1]), sketch, RMinHashLSH(THRESHOLD, HASHES, BANDS))
