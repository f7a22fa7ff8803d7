"""Numba kernels that find, fill in and bin the pixels of a stack of images [image, row, column]."""

from __future__ import annotations

import numpy as np

from edge.imaging.compiled import compiled


@compiled
def energy(images: np.ndarray) -> np.ndarray:
    """Each pixel's sum of squares over the images."""
    flat = images.reshape(images.shape[0], -1)
    total = np.zeros(flat.shape[1], np.float32)
    for j in range(flat.shape[0]):
        image = flat[j]
        for i in range(len(total)):
            total[i] += image[i] * image[i]
    return total.reshape(images.shape[1], images.shape[2])


@compiled
def _add_departures(image: np.ndarray, columns: int, inner: np.ndarray) -> None:
    """Of a flat image, taken as one long line, which leaves its first and last column wrong."""
    left, centre, right, below = image[columns - 1 :], image[columns:], image[columns + 1 :], image[2 * columns :]
    for i in range(len(inner)):
        step = centre[i] - np.float32(0.25) * (image[i] + below[i] + left[i] + right[i])
        inner[i] += step * step


@compiled
def departure(images: np.ndarray) -> np.ndarray:
    """Each pixel's squared distance from the mean of its four neighbours. Edges are mirrored."""
    count, rows, columns = images.shape
    total, quarter = np.zeros(rows * columns, np.float32), np.float32(0.25)
    if rows > 2:
        for j in range(count):
            _add_departures(images[j].ravel(), columns, total[columns:-columns])
    for row in range(rows):
        up, down = max(row - 1, 0), min(row + 1, rows - 1)
        for column in range(0, columns, max(columns - 1, 1) if 0 < row < rows - 1 else 1):
            before, after, squares = max(column - 1, 0), min(column + 1, columns - 1), np.float32(0)
            for j in range(count):
                around = (
                    images[j, up, column] + images[j, down, column] + images[j, row, before] + images[j, row, after]
                )
                squares += (images[j, row, column] - quarter * around) ** 2
            total[row * columns + column] = squares
    return total.reshape(rows, columns)


def distance_to_good(bad: np.ndarray) -> np.ndarray:
    """Each pixel's distance from the nearest good one, in steps along rows and columns."""
    return _distances(np.flatnonzero(bad), *bad.shape)


@compiled
def _distances(bad: np.ndarray, rows: int, columns: int) -> np.ndarray:
    steps, far = np.zeros((rows, columns), np.int32), rows + columns
    row = 0
    for at in bad:
        while at >= (row + 1) * columns:
            row += 1
        column = at - row * columns
        steps[row, column] = min(steps[row - 1, column] if row else far, steps[row, column - 1] if column else far) + 1
    for at in bad[::-1]:
        while at < row * columns:
            row -= 1
        column = at - row * columns
        below = steps[row + 1, column] if row < rows - 1 else far
        after = steps[row, column + 1] if column < columns - 1 else far
        steps[row, column] = min(steps[row, column], min(below, after) + 1)
    return steps


@compiled
def fill(images: np.ndarray, distance: np.ndarray) -> None:
    """Replace each pixel at a `distance` above 0 by a mean of good ones.

    The wider the hole, the more pixels are averaged: copying the rim's noise into it would make an object.
    """
    count, rows, columns = images.shape
    total = np.zeros(count)
    for row in range(rows):
        line, most = distance[row], 0
        for column in range(columns):
            most |= line[column]
        for column in range(columns if most else 0):
            gap = line[column]
            if gap == 0:
                continue
            total[:] = 0
            weights = 0.0
            reach, stride = (1, 1) if gap == 1 else (gap + gap // 2, (gap + 1) // 2)
            while weights == 0:  # a sparse first pass can step over the only good pixels near
                reach = -(-reach // stride) * stride
                for r in range(row - reach, row + reach + 1, stride):
                    for c in range(column - reach, column + reach + 1, stride):
                        if 0 <= r < rows and 0 <= c < columns and distance[r, c] == 0:
                            weight = 1.0 / ((r - row) ** 2 + (c - column) ** 2) ** 2
                            weights += weight
                            for j in range(count):
                                total[j] += weight * images[j, r, c]
                if stride == 1:
                    break
                stride //= 2
            for j in range(count):
                images[j, row, column] = total[j] / max(weights, 1e-300)


@compiled
def bin_sums(images: np.ndarray, row_edges: np.ndarray, column_edges: np.ndarray) -> np.ndarray:
    """Sums over the rectangles between the edges."""
    out = np.empty((images.shape[0], len(row_edges) - 1, len(column_edges) - 1), images.dtype)
    line = np.empty(images.shape[2], images.dtype)
    # A run of equally wide rectangles is summed without a short loop for each.
    width, even = column_edges[1] - column_edges[0], 1
    while even < out.shape[2] and column_edges[even + 1] - column_edges[even] == width:
        even += 1
    for j in range(images.shape[0]):
        for r in range(out.shape[1]):
            line[:] = 0
            for row in range(row_edges[r], row_edges[r + 1]):
                values = images[j, row]
                for i in range(len(line)):
                    line[i] += values[i]
            sums = out[j, r]
            sums[:] = 0
            for n in range(width):
                values = line[column_edges[0] + n :]
                for c in range(even):
                    sums[c] += values[np.uint64(c * width)]
            for c in range(even, len(sums)):
                total = 0.0
                for column in range(column_edges[c], column_edges[c + 1]):
                    total += line[np.uint64(column)]
                sums[c] = total
    return out


@compiled
def filled_bin_sums(
    images: np.ndarray, distance: np.ndarray, at: np.ndarray, row_edges: np.ndarray, column_edges: np.ndarray
) -> np.ndarray:
    """`bin_sums` after `fill`, which changes the flat places `at`. They are put back, which spares a copy."""
    flat, kept = images.reshape(len(images), -1), np.empty((len(images), len(at)), images.dtype)
    for j in range(len(flat)):
        for n in range(len(at)):
            kept[j, n] = flat[j, at[n]]
    fill(images, distance)
    sums = bin_sums(images, row_edges, column_edges)
    for j in range(len(flat)):
        for n in range(len(at)):
            flat[j, at[n]] = kept[j, n]
    return sums
