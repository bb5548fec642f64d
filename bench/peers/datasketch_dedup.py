"""Usage: datasketch_dedup.py DOCUMENTS. Prints the ids of the duplicates."""

import sys
from pathlib import Path

from datasketch import LeanMinHash, MinHash, MinHashLSH
from xxhash import xxh32_intdigest

from shingling import BANDS, HASHES, print_duplicates

# xxHash is several times as fast as the default, SHA-1; and a copy need not draw its permutations.
BLANK = MinHash(HASHES, hashfunc=xxh32_intdigest)
# A batch becomes a table of shingles by hashes, which is fastest while it fits in the cache.
BATCH = 1024


def sketch(shingles: list[bytes]) -> LeanMinHash:
    signature = BLANK.copy()
    for start in range(0, len(shingles), BATCH):
        signature.update_batch(shingles[start : start + BATCH])
    return LeanMinHash(signature)


if __name__ == "__main__":
    index = MinHashLSH(num_perm=HASHES, params=(BANDS, HASHES // BANDS))
    print_duplicates(Path(sys.argv[1]), sketch, index)
