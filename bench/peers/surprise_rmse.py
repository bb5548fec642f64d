"""Usage: surprise_rmse.py svd|knn|knn-default TRAINING TEST

Trains one of Surprise's methods on a CSV file of ratings, and writes its errors on another to
out/part-00000, as `quern recommend eval -o out` does.
"""

import sys
from pathlib import Path

from surprise import SVD, Dataset, KNNBaseline, Reader, accuracy


def main() -> None:
    name, training, test = sys.argv[1:]
    over_items = {"name": "pearson_baseline", "user_based": False}
    method = {
        "svd": SVD(random_state=0),
        "knn": KNNBaseline(sim_options=over_items, verbose=False),
        "knn-default": KNNBaseline(verbose=False),
    }[name]
    reader = Reader(line_format="user item rating", sep=",", rating_scale=(0.5, 5))
    method.fit(Dataset.load_from_file(training, reader).build_full_trainset())
    with Path(test).open() as file:
        predictions = method.test([reader.parse_line(line)[:3] for line in file])

    rmse = accuracy.rmse(predictions, verbose=False)
    mae = accuracy.mae(predictions, verbose=False)
    Path("out").mkdir()
    Path("out/part-00000").write_text(f"rmse\t{rmse}\nmae\t{mae}\n")


if __name__ == "__main__":
    main()
