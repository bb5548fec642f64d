#!/usr/bin/env python3
"""Prints each station's largest rise between two readings, which arrive in order of time."""

import sys
from itertools import groupby, pairwise

rows = (line.rstrip("\n").split("\t") for line in sys.stdin)
for station, readings in groupby(rows, key=lambda row: row[0]):
    levels = (float(level) for _, _, level in readings)
    rise = max((after - before for before, after in pairwise(levels)), default=0.0)
    print(station, rise, sep="\t")
