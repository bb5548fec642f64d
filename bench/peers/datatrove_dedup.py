"""Usage: datatrove_dedup.py DOCUMENTS. Prints the ids of the duplicates.

Its four steps, with Quern's words in place of its much slower normalising and spaCy tokenizer.
"""

import json
import sys
from collections.abc import Iterable, Iterator
from pathlib import Path

from datatrove.data import Document
from datatrove.executor import LocalPipelineExecutor
from datatrove.pipeline.dedup import minhash
from datatrove.pipeline.writers import JsonlWriter
from datatrove.utils.text import TextNormConfig
from datatrove.utils.word_tokenizers import WordTokenizer

from shingling import BANDS, HASHES, SHINGLE_WORDS, documents_from, words_of


class Words(WordTokenizer):  # type: ignore[misc]  # the base class is untyped here
    def word_tokenize(self, text: str) -> list[str]:
        return b" ".join(words_of(text)).decode().split()

    def sent_tokenize(self, text: str) -> list[str]:
        return [text]

    def span_tokenize(self, text: str) -> list[tuple[int, int]]:
        return [(0, len(text))]


def read(_: Iterable[Document], rank: int, tasks: int) -> Iterator[Document]:
    """Its own reader gives a whole file to one task."""
    path = Path(sys.argv[1])
    size = path.stat().st_size
    for name, text in documents_from(path, size * rank // tasks, size * (rank + 1) // tasks):
        yield Document(text, name)


def only_id(_: JsonlWriter, document: Document) -> dict[str, str]:
    return {"text": document.id}


def main() -> None:
    as_it_is = TextNormConfig(*[False] * 5)
    config = minhash.MinhashConfig(SHINGLE_WORDS, BANDS, HASHES // BANDS, norm_config=as_it_is)
    dropped = JsonlWriter("dropped", compression=None, adapter=only_id)
    for pipeline, tasks in (
        ([read, minhash.MinhashDedupSignature("signatures", config, Words())], 2),
        (
            [minhash.MinhashDedupBuckets("signatures", "pairs", config=config, lines_to_buffer=-1)],
            BANDS,
        ),
        ([minhash.MinhashDedupCluster("pairs", "clusters", config, lines_to_buffer=-1)], 1),
        ([read, minhash.MinhashDedupFilter("clusters", dropped)], 2),
    ):
        LocalPipelineExecutor(pipeline, tasks, min(tasks, 2), start_method="fork").run()
    for path in sorted(Path("dropped").iterdir()):
        for line in path.read_text().splitlines():
            print(json.loads(line)["text"])


if __name__ == "__main__":
    main()
