"""Does what a matrix job of Quern's does, from the file to the same files in out/.

usage: sklearn_matrices.py pca|svd|cur|nmf MATRIX K

scikit-learn runs with its defaults, in double precision. It has no CUR, so that is plain NumPy.
"""

import sys
from pathlib import Path
from typing import Any

import numpy as np


def load(path: Path) -> Any:
    if path.suffix == ".npy":
        return np.load(path).astype(np.float64)
    from scipy.io import mmread

    return mmread(path).tocsr().astype(np.float64)


# Each imports what it needs, since that is part of a user's wait.


def pca(matrix: Any, rank: int) -> dict[str, Any]:
    from sklearn.decomposition import PCA

    model = PCA(rank, random_state=0)
    scores = model.fit_transform(matrix)
    return {"scores": scores, "components": model.components_, "mean": model.mean_}


def svd(matrix: Any, rank: int) -> dict[str, Any]:
    from sklearn.decomposition import TruncatedSVD

    model = TruncatedSVD(rank, random_state=0)
    left = model.fit_transform(matrix) / model.singular_values_
    return {"U": left, "S": model.singular_values_, "Vt": model.components_}


def nmf(matrix: Any, rank: int) -> dict[str, Any]:
    from sklearn.decomposition import NMF

    model = NMF(rank, random_state=0)
    return {"W": model.fit_transform(matrix), "H": model.components_}


def cur(matrix: Any, rank: int) -> dict[str, Any]:
    random = np.random.default_rng(0)

    def draw(weights: Any) -> Any:
        return np.unique(random.choice(len(weights), 4 * rank, p=weights / weights.sum()))

    columns = matrix[:, draw(np.einsum("ij,ij->j", matrix, matrix))]
    rows = matrix[draw(np.einsum("ij,ij->i", matrix, matrix))]
    link = np.linalg.pinv(columns) @ (matrix @ np.linalg.pinv(rows))
    return {"C": columns, "U": link, "R": rows}


def main() -> None:
    job, path, rank = sys.argv[1:]
    results = {"pca": pca, "svd": svd, "cur": cur, "nmf": nmf}[job](load(Path(path)), int(rank))
    Path("out").mkdir()
    for name, array in results.items():
        np.save(f"out/{name}.npy", array)


if __name__ == "__main__":
    main()
