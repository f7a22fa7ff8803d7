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
def _guesses(images: np.ndarray, distance: np.ndarray, bad: np.ndarray) -> np.ndarray:
    """[image, pixel]: for each of the flat places `bad`, a mean of pixels at `distance` 0.

    The wider the hole, the more pixels are averaged: copying the rim's noise into it would make an object.
    """
    (rows, columns), flat = distance.shape, images.reshape(len(images), -1)
    out = np.empty((len(images), len(bad)), images.dtype)
    places, weights = np.empty(distance.size, np.uint32), np.empty(distance.size)
    for n in range(len(bad)):
        row, column = divmod(bad[n], columns)
        gap, count, total = distance[row, column], 0, 1e-300
        reach, stride = (1, 1) if gap == 1 else (gap + gap // 2, (gap + 1) // 2)
        while stride and not count:  # a sparse first pass can step over the only good pixels near
            reach = -(-reach // stride) * stride
            for r in range(row - reach, row + reach + 1, stride):
                for c in range(column - reach, column + reach + 1, stride):
                    if 0 <= r < rows and 0 <= c < columns and distance[r, c] == 0:
                        places[count], weights[count] = r * columns + c, 1.0 / ((r - row) ** 2 + (c - column) ** 2) ** 2
                        count, total = count + 1, total + weights[count]
            stride //= 2
        for j in range(len(images)):
            mean = 0.0
            for k in range(count):
                mean += weights[k] * flat[j, places[k]]
            out[j, n] = mean / total
    return out


class Holes:
    """The pixels of a mask [row, column] that cannot be used."""

    def __init__(self, bad: np.ndarray) -> None:
        self.places = np.flatnonzero(bad)
        self.distance = _distances(self.places, *bad.shape)  # from the nearest good one, along rows and columns

    def fill(self, images: np.ndarray) -> None:
        """Puts a guess in place of each, in `images` [..., row, column]."""
        rows, columns = np.divmod(self.places, self.distance.shape[1])
        filled = _guesses(np.ascontiguousarray(images).reshape(-1, *self.distance.shape), self.distance, self.places)
        images[..., rows, columns] = filled.reshape(*images.shape[:-2], len(rows))

    def mend(self, sums: np.ndarray, images: np.ndarray, row_edges: np.ndarray, column_edges: np.ndarray) -> None:
        """Makes the images' `bin_sums` what they would be after `fill`."""
        filled = _guesses(images, self.distance, self.places)
        _mend(sums, images, self.distance, self.places, filled, row_edges, column_edges)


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
def _mend(
    sums: np.ndarray,
    images: np.ndarray,
    distance: np.ndarray,
    bad: np.ndarray,
    filled: np.ndarray,
    row_edges: np.ndarray,
    column_edges: np.ndarray,
) -> None:
    """A bad pixel may hold anything, so its bin is summed anew."""
    begun, r, c = np.zeros(sums.shape[1:], np.bool_), 0, 0
    for n in range(len(bad)):
        row, column = divmod(bad[n], distance.shape[1])
        while row >= row_edges[r + 1]:
            r += 1
        c = c if column >= column_edges[c] else 0
        while column >= column_edges[c + 1]:
            c += 1
        for j in range(len(sums)):
            total = sums[j, r, c] if begun[r, c] else np.float32(0)
            for row in range(row_edges[r], 0 if begun[r, c] else row_edges[r + 1]):
                for column in range(column_edges[c], column_edges[c + 1]):
                    total += np.float32(0) if distance[row, column] else images[j, row, column]
            sums[j, r, c] = total + filled[j, n]
        begun[r, c] = True
