"""The cosine transform of images by matrices, for sizes that do not suit the FFT.

Even modes are symmetric about the middle of an axis, and odd ones change sign there. So each needs only the sums
or the differences of mirrored bins, which halves the work.
"""

from __future__ import annotations

import numpy as np
from scipy import fft

from edge.imaging.compiled import compiled
from edge.imaging.products import product


def half_cosines(count: int) -> np.ndarray:
    """[even or odd, bin, mode]: the orthonormal modes up to the middle bin. For an odd count the last odd one is 0."""
    modes = np.pad(fft.idct(np.eye(count, dtype=np.float32), axis=0, norm="ortho"), ((0, 0), (0, count % 2)))
    return np.array([modes[: (count + 1) // 2, odd::2] for odd in range(2)])


@compiled
def forward(images: np.ndarray, down: np.ndarray, across: np.ndarray, out: np.ndarray) -> None:
    """From `images` [image, row, column] to their modes, with the `half_cosines` of both axes."""
    count, rows, columns = images.shape
    high, wide = down.shape[1], across.shape[1]
    folded, upright = np.empty((2, high, columns), np.float32), np.empty((2 * high, columns), np.float32)
    sides, modes = np.empty((2, rows, wide), np.float32), np.empty((2, rows, wide), np.float32)
    for j in range(count):
        for r in range(high):
            upper, lower, sums, differences = images[j, r], images[j, rows - 1 - r], folded[0, r], folded[1, r]
            for c in range(columns):
                sums[c], differences[c] = upper[c] + lower[c], upper[c] - lower[c]
        # A middle bin is its own mirror image, and must not count twice.
        for c in range(columns * (rows % 2)):
            folded[0, high - 1, c] /= 2
        for odd in range(2):
            product(upright[odd::2], down[odd].T, folded[odd])
        for r in range(rows):
            line, sums, differences = upright[r], sides[0, r], sides[1, r]
            for c in range(wide):
                left, right = line[c], line[np.uint64(columns - 1 - c)]
                sums[c], differences[c] = left + right, left - right
            sums[wide - 1] /= 1 + columns % 2
        for odd in range(2):
            product(modes[odd], sides[odd], across[odd])
        for r in range(rows):
            line, evens, odds = out[j, r], modes[0, r], modes[1, r]
            line[columns - 1] = evens[wide - 1]
            for c in range(columns // 2):
                line[np.uint64(2 * c)], line[np.uint64(2 * c + 1)] = evens[c], odds[c]


@compiled
def backward(modes: np.ndarray, down: np.ndarray, across: np.ndarray, out: np.ndarray, first: int, stop: int) -> None:
    """From `modes` [row, column, image] to some images of `out`. Here `across` is [even or odd, mode, bin]."""
    _, rows, columns = out.shape
    high, wide = down.shape[1], across.shape[1]
    sides, folded = np.empty((2, stop - first, wide), np.float32), np.empty((2, high, columns), np.float32)
    for r in range(rows):
        for odd in range(2):
            product(sides[odd], modes[r, odd::2, first:stop].T, across[odd])
        for j in range(stop - first):
            line, evens, odds = out[first + j, r], sides[0, j], sides[1, j]
            for c in range(wide):
                line[c] = evens[c] + odds[c]
            for c in range(wide):
                line[np.uint64(columns - 1 - c)] = evens[c] - odds[c]
    for j in range(first, stop):
        for odd in range(2):
            product(folded[odd], down[odd, :, : (rows + 1 - odd) // 2], out[j, odd::2])
        for r in range(high):
            upper, lower, evens, odds = out[j, r], out[j, rows - 1 - r], folded[0, r], folded[1, r]
            for c in range(columns):
                upper[c] = evens[c] + odds[c]
            for c in range(columns):
                lower[c] = evens[c] - odds[c]
