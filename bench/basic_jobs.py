#!/usr/bin/env python3
"""sort and grep beside GNU's, on GCIDE ten times over."""

from harness import Command, argument_parser, cached, compare

CASES = [
    ("sort", [], []),
    ("sort", [], ["-k2,2", "-k1nr"]),
    ("grep", ["-aE"], ["quern"]),
    ("grep", ["-aE"], ["-i", "mill(stone|er)s?"]),
]


def main() -> None:
    options = argument_parser(__doc__).parse_args()
    text = cached(options.corpora / "gcide10.txt")
    for job, gnu_only, arguments in CASES:
        commands = [
            Command(f"GNU {job}", [job, *gnu_only, *arguments, text], {"LC_ALL": "C"}),
            Command(f"quern {job}", [options.quern, job, *arguments, text]),
        ]
        compare(" ".join([job, *arguments]), commands, options.runs)


if __name__ == "__main__":
    main()
