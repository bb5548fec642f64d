#!/usr/bin/env python3
"""Kills a rank or mpirun at a random moment of a run, many times, and counts the right outcomes.

Right is exit 0, the bytes of an undisturbed run, and no process or scratch left. The trials take
turns between shared memory and TCP, and between standard output and -o.
"""

import hashlib
import os
import random
import signal
import subprocess
import sys
import tempfile
import time
from collections import Counter
from pathlib import Path

from harness import argument_parser, cached
from processes import members, mentioning

RANKS = 3
VICTIMS = ["rank 0", "rank 0", "rank 1", "rank 1", "rank 2", "rank 2", "mpirun"]
TIME_LIMIT_SECONDS = 120


class Run:
    def __init__(self, job: list[str], folder: Path, wire: str, to_folder: bool) -> None:
        self.folder = folder
        (folder / "tmp").mkdir()
        command = [*job, "-q", "--np", str(RANKS), "--worker-timeout", "5"]
        command += ["--report", str(folder / "report.json")]
        if to_folder:
            command += ["-o", str(folder / "out")]
        environment = {**os.environ, "TMPDIR": str(folder / "tmp"), "OMPI_MCA_btl": f"self,{wire}"}
        with (folder / "stdout").open("wb") as out, (folder / "stderr").open("wb") as err:
            self.process = subprocess.Popen(command, env=environment, stdout=out, stderr=err)

    def kill(self, victim: str) -> bool:
        """Whether the victim was there to be killed."""
        try:
            os.kill(members(self.process.pid)[victim], signal.SIGKILL)
        except (KeyError, ProcessLookupError):
            return False
        return True

    def outcome(self) -> str:
        """A digest of the output, or what went wrong."""
        try:
            status = self.process.wait(TIME_LIMIT_SECONDS)
        except subprocess.TimeoutExpired:
            self.process.terminate()
            self.process.wait()
            return f"hung: {(self.folder / 'stderr').read_text()}"
        if status != 0:
            return f"exit {status}: {(self.folder / 'stderr').read_text()}"
        litter = [*(self.folder / "tmp").iterdir(), *self.folder.glob(".*")]
        if left := [*litter, *mentioning(str(self.folder))]:
            return f"left behind: {left}"
        digest = hashlib.sha256()
        for path in [self.folder / "stdout", *sorted(self.folder.glob("out/**/part-*"))]:
            digest.update(path.read_bytes())
        return digest.hexdigest()


def undisturbed(job: list[str], to_folder: bool) -> tuple[str, float]:
    with tempfile.TemporaryDirectory() as folder:
        start = time.monotonic()
        run = Run(job, Path(folder), "vader", to_folder)
        if run.process.wait() != 0:
            sys.exit(run.outcome())
        seconds = time.monotonic() - start
        return run.outcome(), seconds


def trial(job: list[str], seed: int, clean: dict[bool, tuple[str, float]]) -> tuple[str, bool]:
    """Returns who was killed, and whether all came out right."""
    chance = random.Random(seed)
    wire, to_folder = ("vader", "tcp")[seed % 2], seed % 4 >= 2
    expected, seconds = clean[to_folder]
    while True:
        victim, moment = chance.choice(VICTIMS), chance.uniform(0, seconds)
        with tempfile.TemporaryDirectory() as folder:
            run = Run(job, Path(folder), wire, to_folder)
            time.sleep(moment)
            hit = run.kill(victim)
            outcome = run.outcome()
        if outcome != expected:
            print(f"seed {seed}: {victim} at {moment:.2f} s over {wire}: {outcome}", flush=True)
        if hit or outcome != expected:
            return victim, outcome == expected


def main() -> None:
    parser = argument_parser(__doc__)
    parser.set_defaults(runs=100)
    parser.add_argument("--first-seed", type=int, default=0)
    parser.add_argument("job", nargs="*", help="after --; by default a wordcount that spills")
    options = parser.parse_args()
    job = [str(options.quern), *options.job]
    if not options.job:
        text = str(cached(options.corpora / "gcide.txt"))
        job += ["wordcount", text, text, "--memory", "32M", "--split-size", "4M"]

    clean = {to_folder: undisturbed(job, to_folder) for to_folder in (False, True)}
    seeds = range(options.first_seed, options.first_seed + options.runs)
    results = Counter(trial(job, seed, clean) for seed in seeds)
    for victim in sorted(set(VICTIMS)):
        print(f"{victim}: {results[victim, True]} right, {results[victim, False]} wrong")
    right = sum(count for (_, is_right), count in results.items() if is_right)
    print(f"{right} of {options.runs} kills came out right")
    sys.exit(0 if right == options.runs else 1)


if __name__ == "__main__":
    main()
