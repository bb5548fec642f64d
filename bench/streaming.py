#!/usr/bin/env python3
"""A word count in awk under `quern streaming`, beside the same scripts piped through GNU sort."""

from pathlib import Path

from harness import Command, argument_parser, cached, compare

MAPPER = r"""awk '{ for (i = 1; i <= NF; i++) print $i "\t1" }'"""
REDUCER = (
    r"""awk -F '\t' 'NR > 1 && $1 != k { print k "\t" n; n = 0 } { k = $1 ""; n += $2 }"""
    r""" END { print k "\t" n }'"""
)


def main() -> None:
    options = argument_parser(__doc__).parse_args()
    text = cached(options.corpora / "gcide.txt")
    bytewise = {"LC_ALL": "C"}
    job = [options.quern, "streaming", "-input", text, "-mapper", MAPPER, "-reducer", REDUCER]
    job += ["-numReduceTasks", "2"]
    pipeline: list[str | Path] = ["sh", "-c", f'{MAPPER} "$0" | sort | {REDUCER}', text]
    commands = [
        Command("mapper, GNU sort and reducer in a pipe", pipeline, bytewise),
        Command("quern streaming", job, bytewise),
        Command("quern streaming -combiner", [*job, "-combiner", REDUCER], bytewise),
        Command("quern streaming --memory 64M", [*job, "--memory", "64M"], bytewise),
    ]
    compare("Word count of GCIDE in awk", commands, options.runs)


if __name__ == "__main__":
    main()
