"""What the peers for near-duplicates leave to their user: reading, shingling, and two processes."""

import gc
import multiprocessing
import string
import unicodedata
from collections.abc import Callable, Iterator
from functools import cache, partial
from pathlib import Path
from typing import Any, TypeVar

import orjson
import regex

Sketch = TypeVar("Sketch")

THRESHOLD = 0.8
SHINGLE_WORDS = 5
HASHES, BANDS = 128, 16
PIECE_BYTES = 2 << 20

WORD_BYTES = (string.ascii_letters + string.digits).encode()
FOLD_ASCII = bytes(byte if byte in WORD_BYTES else ord(" ") for byte in range(256)).lower()
UNSPACED = r"\p{Han}\p{Hiragana}\p{Katakana}\p{Thai}\p{Lao}\p{Khmer}\p{Myanmar}"


@cache
def word_pattern() -> Any:
    letter = r"[\p{L}\p{M}\p{N}]"
    return regex.compile(rf"[{letter}&&[{UNSPACED}]]\p{{M}}*|[{letter}--[{UNSPACED}]]+", regex.V1)


def words_of(text: str) -> list[bytes]:
    """Quern's words."""
    if text.isascii():
        return text.encode().translate(FOLD_ASCII).split()
    folded = unicodedata.normalize("NFKC", unicodedata.normalize("NFKC", text).casefold())
    return [word.encode() for word in word_pattern().findall(folded)]


def shingles_of(text: str) -> list[bytes]:
    words = words_of(text)
    if len(words) < SHINGLE_WORDS:
        return [b" ".join(words) or text.encode()]
    return list(map(b" ".join, zip(*(words[i:] for i in range(SHINGLE_WORDS)), strict=False)))


def documents_from(path: Path, start: int, end: int) -> Iterator[tuple[str, str]]:
    """The id and text of each line that begins in this range of bytes."""
    with path.open("rb") as file:
        if start > 0:
            file.seek(start - 1)
            file.readline()
        while file.tell() < end and (line := file.readline()):
            document = orjson.loads(line)
            yield document["id"], document["text"]


def sketch_piece(
    path: Path, sketch: Callable[[list[bytes]], Sketch], start: int
) -> list[tuple[str, Sketch]]:
    documents = documents_from(path, start, start + PIECE_BYTES)
    return [(name, sketch(shingles_of(text))) for name, text in documents]


def sketches(path: Path, sketch: Callable[[list[bytes]], Sketch]) -> Iterator[tuple[str, Sketch]]:
    """Each document's id and the sketch of its shingles, in input order."""
    gc.disable()
    starts = range(0, path.stat().st_size, PIECE_BYTES)
    with multiprocessing.Pool(2) as pool:
        for piece in pool.imap(partial(sketch_piece, path, sketch), starts):
            yield from piece


def print_duplicates(path: Path, sketch: Callable[[list[bytes]], Any], index: Any) -> None:
    """Drops a document whose signature resembles that of one that was kept. Nothing is verified."""
    kept: list[tuple[str, Any]] = []
    for name, signature in sketches(path, sketch):
        for number in index.query(signature):
            if signature.jaccard(kept[number][1]) >= THRESHOLD:
                print(f"{name}\t{kept[number][0]}")
                break
        else:
            index.insert(len(kept), signature)
            kept.append((name, signature))
