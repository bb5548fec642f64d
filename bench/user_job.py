#!/usr/bin/env python3
"""What a user's word count costs: its compile time, and its speed beside the built-in job."""

import subprocess
import tempfile
from pathlib import Path

from harness import ROOT, Command, argument_parser, cached, compare, verdict

COMPILE_SECONDS = 15


def main() -> None:
    options = argument_parser(__doc__).parse_args()
    text = cached(options.corpora / "gcide10.txt")
    with tempfile.TemporaryDirectory() as build:
        package = f"-Dquern_DIR={options.quern.parent}"
        configure = ["cmake", "-S", str(ROOT / "examples"), "-B", build, package]
        subprocess.run(configure, check=True, stdout=subprocess.DEVNULL)
        rebuild = ["cmake", "--build", build, "--clean-first", "--target", "wordcount"]
        compile_it = Command("compile and link", rebuild, {"CCACHE_DISABLE": "1"})
        (timing,) = compare("examples/wordcount.cpp", [compile_it], options.runs)
        print(f"\nTarget in seconds, {verdict(timing.seconds, COMPILE_SECONDS)}")

        commands = [
            Command("quern wordcount", [options.quern, "wordcount", text]),
            Command("examples/wordcount.cpp", [Path(build) / "wordcount", text], target=1.5),
        ]
        compare("GCIDE ten times over", commands, options.runs)


if __name__ == "__main__":
    main()
