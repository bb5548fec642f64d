"""All near pairs by brute force: numpy_pairs.py VECTORS.npy cosine|euclidean LIMIT OUTPUT.

Matrix products in single precision pick the pairs that may be near, and double precision decides.
"""

import sys

import numpy as np

BLOCK = 2048
ROUNDING = 1e-4


def main() -> None:
    path, metric, limit_text, output = sys.argv[1:]
    limit = float(limit_text)
    exact = np.load(path).astype(np.float64)
    if metric == "cosine":
        exact /= np.linalg.norm(exact, axis=1, keepdims=True)
    most = 2 - 2 * limit if metric == "cosine" else limit**2
    rough = exact.astype(np.float32)
    # |a - b|² <= most, written as a·b - bound[a] >= bound[b].
    bound = (((1 - ROUNDING) * (exact**2).sum(axis=1) - most / 2) / 2).astype(np.float32)
    pairs = []
    for i in range(0, len(exact), BLOCK):
        for j in range(i, len(exact), BLOCK):
            products = rough[i : i + BLOCK] @ rough[j : j + BLOCK].T
            products -= bound[i : i + BLOCK, None]
            near = np.flatnonzero(products >= bound[j : j + BLOCK])
            a, b = near // products.shape[1] + i, near % products.shape[1] + j
            keep = (a < b) & (((exact[a] - exact[b]) ** 2).sum(axis=1) <= most)
            pairs.append(np.column_stack([a[keep], b[keep]]))
    np.savetxt(output, np.concatenate(pairs), fmt="%d", delimiter="\t")


if __name__ == "__main__":
    main()
