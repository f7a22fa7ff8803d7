"""Small normal equations, which take NumPy and LAPACK longer to set up than to solve."""

from __future__ import annotations

import numpy as np

from edge.imaging.compiled import compiled


def solved(matrix: np.ndarray, right: np.ndarray, ridge: float) -> np.ndarray:
    """For a positive semi-definite `matrix` of any scale, with its diagonal raised by the share `ridge`."""
    both = np.empty((len(matrix), len(matrix) + right[:1].size))
    both[:, : len(matrix)], both[:, len(matrix) :] = matrix, right.reshape(len(matrix), -1)
    _eliminate(both, ridge * matrix.diagonal() + 1e-300)
    return both[:, len(matrix) :].reshape(right.shape)


@compiled
def _eliminate(both: np.ndarray, raised: np.ndarray) -> None:
    """Gauss and Jordan's way. Such a matrix needs no pivoting, and only rounding could make a pivot negative."""
    for n in range(len(both)):
        rest, pivot = both[n, n + 1 :], max(both[n, n], 0.0) + raised[n]
        for i in range(len(rest)):
            rest[i] /= pivot
        for row in range(len(both)):
            line, factor = both[row, n + 1 :], both[row, n]
            for i in range(len(rest) if row != n else 0):
                line[i] -= factor * rest[i]
