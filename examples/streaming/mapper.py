#!/usr/bin/env python3
"""Turns `station hour level` into a key of station and hour, and the level as its value."""

import sys

for line in sys.stdin:
    if line.strip():
        station, hour, level = line.split()
        print(station, hour, level, sep="\t")
