"""Finds the processes of a run under `--np`."""

import contextlib
from pathlib import Path


def children(parent: int) -> list[int]:
    found: list[int] = []
    with contextlib.suppress(OSError):
        for task in Path(f"/proc/{parent}/task").iterdir():
            found += map(int, (task / "children").read_text().split())
    return found


def members(launcher: int) -> dict[str, int]:
    """The process ids of "mpirun", "rank 0", "rank 1"..., as far as they exist just now."""
    found = {}
    for mpirun in children(launcher):
        found["mpirun"] = mpirun
        for child in children(mpirun):
            with contextlib.suppress(OSError):
                for entry in Path(f"/proc/{child}/environ").read_bytes().split(b"\0"):
                    name, _, value = entry.partition(b"=")
                    if name == b"OMPI_COMM_WORLD_RANK":
                        found[f"rank {value.decode()}"] = child
    return found


def mentioning(text: str) -> list[int]:
    """The processes that have `text` in their command line."""
    found = []
    for path in Path("/proc").glob("[0-9]*/cmdline"):
        with contextlib.suppress(OSError):
            if text.encode() in path.read_bytes():
                found.append(int(path.parent.name))
    return found


def cpu_seconds(process: int) -> float:
    threads = Path(f"/proc/{process}/task").glob("*/schedstat")
    return sum(int(path.read_text().split()[0]) for path in threads) / 1e9
