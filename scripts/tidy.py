#!/usr/bin/env python3
"""Runs clang-tidy in parallel, passing over the sources that it has already found clean.

A clean result is remembered under a hash of the source, the project's headers that it includes, its
flags, the checks and clang-tidy's version. The checkout's path is no part of that.

Most of clang-tidy's time goes on parsing headers, so sources with the same folder and flags are
checked as one translation unit, as the build compiles them.
"""

import argparse
import hashlib
import json
import os
import re
import shlex
import subprocess
import sys
import tempfile
import time
from collections import defaultdict
from concurrent.futures import ThreadPoolExecutor
from functools import cache
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
# Earlier versions also match their checks against system headers, which takes three times as long.
TIDY = ["clang-tidy-22", "--quiet", f"--config-file={ROOT}/.clang-tidy"]
INCLUDE = re.compile(rb'^\s*#\s*include\s*["<]([^">]+)[">]', re.MULTILINE)
# For sources that Quern's own build does not compile: examples, and code for the manual.
USER_FLAGS = ("-std=c++20", "-Wall", "-Wextra", f"-I{ROOT}/include", f"-I{ROOT}")
GCC_ONLY_FLAGS = ("-Wno-subobject-linkage",)


@cache
def direct_includes(file: Path) -> list[Path]:
    names = [name.decode() for name in INCLUDE.findall(file.read_bytes())]
    places = [folder / name for name in names for folder in (file.parent, ROOT / "include", ROOT)]
    return [place.resolve() for place in places if place.is_file()]


@cache
def project_files_of(source: Path) -> list[Path]:
    found = [source]
    for file in found:
        found.extend(header for header in direct_includes(file) if header not in found)
    return found


@cache
def compile_commands() -> dict[Path, str]:
    database = ROOT / "build/compile_commands.json"
    if not database.exists():
        sys.exit(f"{database} is missing; run `cmake --preset strict`")
    commands = {}
    for entry in json.loads(database.read_text()):
        file = Path(entry["file"])
        sources = direct_includes(file) if file.parent.name == "joined" else [file]
        commands.update(dict.fromkeys(sources, entry["command"]))
    return commands


@cache
def tidy_version() -> bytes:
    return subprocess.check_output([TIDY[0], "--version"]).splitlines()[0]


def flags_of(source: Path) -> tuple[str, ...]:
    if source not in compile_commands():
        return USER_FLAGS
    words = shlex.split(compile_commands()[source])
    return tuple(word for word in words[1 : words.index("-o")] if word not in GCC_ONLY_FLAGS)


def fingerprint(source: Path) -> str:
    flags = " ".join(flags_of(source)).replace(str(ROOT), "")
    digest = hashlib.sha256(tidy_version() + flags.encode())
    for file in [*project_files_of(source), ROOT / ".clang-tidy"]:
        digest.update(file.read_bytes())
    return digest.hexdigest()


def sources_covering(files: list[Path]) -> list[Path]:
    """The sources among `files`, and one more for each header that none of them includes."""
    sources = [file for file in files if file.suffix == ".cpp"]
    for header in files:
        if not any(header in project_files_of(source) for source in sources):
            users = (source for source in compile_commands() if header in project_files_of(source))
            sources.append(next(users, header))
    return sources


def batches_of(sources: list[Path]) -> list[list[Path]]:
    batches = defaultdict(list)
    for source in sources:
        text = source.read_bytes()
        # Highway's sources include themselves, and two programs cannot be one unit.
        alone = re.search(rb"foreach_target\.h|int main\(|LLVMFuzzerTestOneInput", text)
        batches[source if alone else source.parent, flags_of(source)].append(source)
    return sorted(batches.values(), key=len, reverse=True)


def options_for(source: Path) -> list[str]:
    # The static analyzer takes half a minute a file to walk the paths through Catch's macros. The
    # sanitizers run the paths that matter there. Tests fix their seeds so that a failure repeats.
    for_tests = ["--checks=-clang-analyzer-*,-bugprone-random-generator-seed"]
    return for_tests if source.is_relative_to(ROOT / "tests") else []


def findings_in(batch: list[Path]) -> str:
    start = time.monotonic()
    with tempfile.NamedTemporaryFile("w", suffix=".cpp") as joined:
        joined.writelines(f'#include "{source}"  // NOLINT\n' for source in batch)
        joined.flush()
        unit = joined.name if len(batch) > 1 else str(batch[0])
        command = [*TIDY, *options_for(batch[0]), unit, "--", *flags_of(batch[0])]
        result = subprocess.run(command, capture_output=True, text=True, check=False)
    name = (batch[0].parent if len(batch) > 1 else batch[0]).relative_to(ROOT)
    print(f"clang-tidy {name}: {time.monotonic() - start:.0f} s", flush=True)
    return "" if result.returncode == 0 else result.stdout or result.stderr or "clang-tidy failed"


def is_clean(batch: list[Path], results: Path) -> bool:
    markers = [results / fingerprint(source) for source in batch]
    if findings := findings_in(batch):
        print(findings, flush=True)
        return False
    for marker in markers:
        marker.touch()
    return True


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--cache", type=Path, required=True, help="folder for clean results")
    parser.add_argument("files", type=Path, nargs="+")
    options = parser.parse_args()
    options.cache.mkdir(parents=True, exist_ok=True)
    sources = sources_covering([file.resolve() for file in options.files])
    unchecked = [source for source in sources if not (options.cache / fingerprint(source)).exists()]
    with ThreadPoolExecutor(len(os.sched_getaffinity(0))) as pool:
        clean = list(pool.map(lambda batch: is_clean(batch, options.cache), batches_of(unchecked)))
    sys.exit(0 if all(clean) else 1)


if __name__ == "__main__":
    main()
