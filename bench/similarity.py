#!/usr/bin/env python3
"""dedup on skewed data, and vector search beside brute force."""

import gzip
import random
import tempfile
from collections.abc import Iterable, Iterator
from pathlib import Path

from harness import ROOT, Command, argument_parser, compare, generated, peer_python, wc_words

FASHION_MNIST = Path("/usr/share/datasets/fashion-mnist")
IDX_HEADER_BYTES = 16
PIXELS = 784
PAGE_WORDS = 400
SEARCHES = {"cosine": ("--threshold", "0.98"), "euclidean": ("--radius", "700")}


def pages(count: int, own_words: int) -> Iterator[bytes]:
    """JSON Lines of pages that are the same but for `own_words` in the middle."""
    draw = random.Random(1)
    vocabulary = [f"{draw.getrandbits(20):x}" for _ in range(50_000)]
    half = (PAGE_WORDS - own_words) // 2
    top, bottom = (" ".join(draw.choices(vocabulary, k=half)) for _ in range(2))
    for number in range(count):
        middle = " ".join(draw.choices(vocabulary, k=own_words))
        yield f'{{"id":{number},"text":"{top} {middle} {bottom}"}}\n'.encode()


def fashion_mnist() -> Iterator[bytes]:
    """All 70,000 images as a .npy file."""
    header = f"{{'descr': '|u1', 'fortran_order': False, 'shape': (70000, {PIXELS})}}".ljust(117)
    yield b"\x93NUMPY\x01\x00\x76\x00" + header.encode() + b"\n"
    for part in ("train", "t10k"):
        images = (FASHION_MNIST / f"{part}-images-idx3-ubyte.gz").read_bytes()
        yield gzip.decompress(images)[IDX_HEADER_BYTES:]


def pairs_in(paths: Iterable[Path]) -> set[tuple[str, ...]]:
    return {tuple(line.split()[:2]) for path in paths for line in path.read_text().splitlines()}


def skew(quern: Path, corpora: Path, runs: int) -> None:
    for name, title, count, own_words in (
        ("copies.jsonl", "A million copies of one page", 1_000_000, 0),
        ("near-copies.jsonl", "100,000 near-copies of one page", 100_000, 4),
        ("boilerplate.jsonl", "50,000 pages, three-quarters boilerplate", 50_000, PAGE_WORDS // 4),
    ):
        documents = generated(corpora / name, pages(count, own_words))
        arguments: list[str | Path] = [quern, "dedup", documents, "--memory", "512M", "-o", "out"]
        dedup = Command("quern dedup --memory 512M -o", arguments, target=30)
        compare(title, [wc_words(documents), dedup], runs)


def vectors(quern: Path, corpora: Path, runs: int, metric: str) -> None:
    images = generated(corpora / "fashion-mnist.npy", fashion_mnist())
    python = peer_python(corpora, "numpy")
    option, limit = SEARCHES[metric]
    with tempfile.TemporaryDirectory() as folder:
        truth, found = Path(folder, "truth"), Path(folder, "found")
        peer = ROOT / "bench/peers/numpy_pairs.py"
        search: list[str | Path] = [quern, "similar", images, "--metric", metric, option, limit]
        commands = [
            Command("NumPy, all pairs", [python, peer, images, metric, limit, truth]),
            Command("quern similar", [*search, "-o", found, "--overwrite"]),
        ]
        compare(f"Fashion-MNIST, {metric} {option} {limit}", commands, runs)
        true_pairs, found_pairs = pairs_in([truth]), pairs_in(found.glob("part-*"))
    recall = len(found_pairs & true_pairs) / len(true_pairs)
    false_pairs = len(found_pairs - true_pairs)
    print(f"\nRecall {recall:.4f} of {len(true_pairs):,} pairs; {false_pairs} false pairs")


def main() -> None:
    benchmarks = ["skew", *SEARCHES]
    parser = argument_parser(__doc__)
    parser.add_argument("--only", choices=benchmarks, action="append")
    options = parser.parse_args()
    for name in options.only or benchmarks:
        if name in SEARCHES:
            vectors(options.quern, options.corpora, options.runs, name)
        else:
            skew(options.quern, options.corpora, options.runs)


if __name__ == "__main__":
    main()
