"""Makes the sparse matrix for bench/matrices.py, and judges results by LAPACK and ARPACK.

usage: matrix_answers.py generate MATRIX ROWS
       matrix_answers.py pca|svd|cur|nmf MATRIX K FOLDER
"""

import sys
from pathlib import Path
from typing import Any

import numpy as np
from scipy import io, linalg, sparse

TOPICS = 50
ENTRIES_PER_ROW = 20


def generate(path: Path, rows: int) -> None:
    """Word counts of short documents: half from one of 50 topics, half general, both by Zipf."""
    random = np.random.default_rng(1)
    columns, draws = rows // 10, rows * (ENTRIES_PER_ROW + 5)
    orders = np.array([random.permutation(columns) for _ in range(TOPICS + 1)])
    topics = 1 + (TOPICS * random.random(rows) ** 2).astype(int)
    row = random.integers(rows, size=draws)
    source = np.where(random.random(draws) < 0.5, topics[row], 0)
    column = orders[source, (columns ** random.random(draws)).astype(int) - 1]
    cells, counts = np.unique(row * columns + column, return_counts=True)
    kept = np.sort(random.permutation(len(cells))[: rows * ENTRIES_PER_ROW])
    matrix = sparse.coo_array((counts[kept], divmod(cells[kept], columns)), (rows, columns))
    with path.with_suffix(".partial").open("wb") as file:
        io.mmwrite(file, matrix)
    path.with_suffix(".partial").rename(path)


def true_values(path: Path, rank: int, centred: bool) -> Any:
    """All singular values of a dense matrix, or the first of a sparse one. Kept beside it."""
    saved = path.with_suffix(f".{'pca' if centred else 'svd'}-{rank}.npy")
    if not saved.exists():
        if path.suffix == ".npy":
            matrix = np.load(path).astype(np.float64)
            values = linalg.svdvals(matrix - matrix.mean(axis=0) if centred else matrix)
        else:
            matrix = io.mmread(path).tocsr().astype(np.float64)
            values = sparse.linalg.svds(matrix, rank, tol=1e-6, return_singular_vectors=False)
        np.save(saved, np.sort(values)[::-1])
    return np.load(saved)


def judge(job: str, path: Path, rank: int, folder: Path) -> str:
    def result(name: str) -> Any:
        return np.load(folder / f"{name}.npy")

    truth = true_values(path, rank, centred=job == "pca")
    if job in ("pca", "svd"):
        found = result("S") if job == "svd" else np.linalg.norm(result("scores"), axis=0)
        return f"singular values off by at most {np.abs(found / truth[:rank] - 1).max():.1e}"
    rebuilt = result("W") @ result("H") if job == "nmf" else result("C") @ result("U") @ result("R")
    rebuilt -= np.load(path)
    error = np.linalg.norm(rebuilt)
    return (
        f"relative error {error / np.linalg.norm(truth):.5f}, "
        f"{error / np.linalg.norm(truth[rank:]):.3f} times the best of rank {rank}"
    )


def main() -> None:
    job, path, number = sys.argv[1], Path(sys.argv[2]), int(sys.argv[3])
    if job == "generate":
        generate(path, number)
    else:
        print(judge(job, path, number, Path(sys.argv[4])))


if __name__ == "__main__":
    main()
