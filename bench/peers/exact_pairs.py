"""Usage: exact_pairs.py DOCUMENTS. Prints every pair of ids at the threshold or above.

With shingles ordered rarest first, two sets at similarity t share one of their first
|A| - ceil(t |A|) + 1. Those pairs are compared in full, so the answer owes nothing to MinHash.
"""

import math
import sys
from collections import defaultdict
from fractions import Fraction
from pathlib import Path

import numpy
from xxhash import xxh3_64_intdigest

from shingling import THRESHOLD, sketches


def hashed(shingles: list[bytes]) -> numpy.ndarray:
    return numpy.unique(numpy.fromiter(map(xxh3_64_intdigest, shingles), numpy.uint64))


def main() -> None:
    least = Fraction(str(THRESHOLD))
    names, sets = zip(*sketches(Path(sys.argv[1]), hashed), strict=True)
    _, numbers, counts = numpy.unique(
        numpy.concatenate(sets), return_inverse=True, return_counts=True
    )
    rarities = numpy.split(counts[numbers], numpy.cumsum([len(shingles) for shingles in sets]))
    holders: defaultdict[int, list[int]] = defaultdict(list)
    for later, shingles in enumerate(sets):
        prefix_size = len(shingles) - math.ceil(least * len(shingles)) + 1
        prefix = numpy.argsort(rarities[later], kind="stable")[:prefix_size]
        candidates: set[int] = set()
        for shingle in shingles[prefix[rarities[later][prefix] > 1]].tolist():
            candidates.update(holders[shingle])
            holders[shingle].append(later)
        for earlier in sorted(candidates):
            sizes = len(sets[earlier]), len(shingles)
            if min(sizes) * least.denominator < max(sizes) * least.numerator:
                continue
            shared = len(numpy.intersect1d(sets[earlier], shingles, assume_unique=True))
            if Fraction(shared, sum(sizes) - shared) >= least:
                print(f"{names[earlier]}\t{names[later]}")


if __name__ == "__main__":
    main()
