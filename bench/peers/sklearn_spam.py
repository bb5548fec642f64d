"""Usage: sklearn_spam.py FOLDER

A linear SVM over TF-IDF, with Python's own mail parser. Trains on FOLDER/train/{spam,ham}, and
writes the shares of FOLDER/test/{spam,ham} that it calls spam to the file `rates`.
"""

import email
import sys
from pathlib import Path

from sklearn.feature_extraction.text import TfidfVectorizer
from sklearn.svm import LinearSVC


def text_of(path: Path) -> str:
    message = email.message_from_bytes(path.read_bytes())
    parts = [
        part.get_payload(decode=True)
        for part in message.walk()
        if part.get_content_maintype() == "text"
    ]
    body = b"\n".join(part for part in parts if isinstance(part, bytes))
    return f"{message['subject']}\n{body.decode('latin-1')}"


def texts_in(folder: Path) -> list[str]:
    return [text_of(path) for path in sorted(folder.iterdir())]


def main() -> None:
    folder = Path(sys.argv[1])
    spam, ham = texts_in(folder / "train/spam"), texts_in(folder / "train/ham")
    words = TfidfVectorizer(binary=True)
    machine = LinearSVC(class_weight="balanced")
    machine.fit(words.fit_transform(spam + ham), [1] * len(spam) + [0] * len(ham))
    rates = [
        machine.predict(words.transform(texts_in(folder / "test" / label))).mean()
        for label in ("spam", "ham")
    ]
    Path("rates").write_text(f"{rates[0]} {rates[1]}\n")


if __name__ == "__main__":
    main()
