"""Weighted means of neighbouring bins, one axis after the other."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from edge.imaging.compiled import compiled
from edge.imaging.cores import halves, share
from edge.imaging.products import BITS, ROWS, product

_WIDE = BITS // np.finfo(np.float32).bits  # places that one step of a product takes


class Means:
    """The weights [place, bin] along one axis. They are zero far from each place, which is not worked on."""

    def __init__(self, weights: np.ndarray) -> None:
        self.weights, used = np.ascontiguousarray(weights, np.float32), weights != 0
        self.by_bin = self.weights.T.copy()
        self.spans = np.array([used.argmax(axis=1), used.shape[1] - used[:, ::-1].argmax(axis=1)])  # first and stop

    def __len__(self) -> int:
        return len(self.weights)

    def reach(self, places: slice) -> slice:
        """The bins that count at those places."""
        return slice(int(self.spans[0, places].min()), int(self.spans[1, places].max()))


@compiled
def _reach(spans: np.ndarray, first: int, stop: int) -> slice:
    low, high = spans[0, first], spans[1, first]
    for place in range(first, stop):
        low, high = min(low, spans[0, place]), max(high, spans[1, place])
    return slice(low, high)


@compiled
def _pool(
    images: np.ndarray,
    weights: np.ndarray,
    down: np.ndarray,
    rows: np.ndarray,
    across: np.ndarray,
    columns: np.ndarray,
    out: np.ndarray,
) -> None:
    """`down` is [place, bin] and `across` [bin, place], with their spans. `weights` may be empty."""
    weighted, halfway = np.empty(weights.shape, np.float32), np.empty((_WIDE, images.shape[2]), np.float32)
    for n in range(len(images)):
        image, done = weighted if len(weighted) else images[n], 0
        for top in range(0, len(down), _WIDE):
            bottom = min(top + _WIDE, len(down))
            while done < min(_reach(rows, top, bottom).stop, len(weighted)):
                line, values, weight = weighted[done], images[n, done], weights[done]
                for i in range(len(line)):
                    line[i] = values[i] * weight[i]
                done += 1
            for first in range(top, bottom, ROWS):
                stop = min(first + ROWS, bottom)
                bins = _reach(rows, first, stop)
                product(halfway[first - top : stop - top], down[first:stop, bins], image[bins])
            for first in range(0, out.shape[2], _WIDE):
                stop = min(first + _WIDE, out.shape[2])
                bins = _reach(columns, first, stop)
                product(out[n, top:bottom, first:stop], halfway[: bottom - top, bins], across[bins, first:stop])


def pooled(images: np.ndarray, rows: Means, columns: Means, weights: np.ndarray | None = None) -> np.ndarray:
    """Images [..., row, column], times `weights`, at the places."""
    stack = np.ascontiguousarray(images, np.float32).reshape(-1, *images.shape[-2:])
    weights = np.ascontiguousarray(np.empty((0, 0)) if weights is None else weights, np.float32)
    out = np.empty((len(stack), len(rows), len(columns)), np.float32)
    means = rows.weights, rows.spans, columns.by_bin, columns.spans
    share(lambda some: _pool(stack[some], weights, *means, out[some]), halves(len(out)), stack.size * (len(out) > 1))
    return out.reshape(*images.shape[:-2], *out.shape[1:])


@compiled
def _blur(image: np.ndarray, down: np.ndarray, across: np.ndarray, rows: np.ndarray, columns: np.ndarray) -> np.ndarray:
    """`down` and `across` are the taps from the middle outwards; `rows` and `columns` the padded image's indices."""
    out, line = np.empty_like(image), np.empty(len(columns), np.float32)
    width, rim = image.shape[1], len(across) - 1
    middle = line[rim : rim + width]
    for row in range(len(image)):
        total, at = out[row], row + len(down) - 1
        middle[:] = 0
        for tap in range(len(down)):
            weight, above, below = down[tap], image[rows[at - tap]], image[rows[at + tap]]
            for i in range(width):
                middle[i] += weight * (above[i] + below[i])
        for i in range(rim):
            line[i], line[-1 - i] = middle[columns[i]], middle[columns[-1 - i]]
        total[:] = 0
        for tap in range(len(across)):
            weight, left, right = across[tap], line[rim - tap :], line[rim + tap :]
            for i in range(width):
                total[i] += weight * (left[i] + right[i])
    return out


def blurred(
    image: np.ndarray, sigmas: Sequence[float] | np.ndarray, reach: float = 4.0, mirrored: bool = True
) -> np.ndarray:
    """A Gaussian mean, out to `reach` σ. Beyond its edge the image is `mirrored`, or else goes on as it ends."""
    taps, indices = [], []
    for sigma, count in zip(sigmas, image.shape, strict=True):
        rim = int(reach * sigma + 0.5)
        weights = np.exp(-0.5 * (np.arange(rim + 1) / max(sigma, 1e-9)) ** 2)
        weights[0] /= 2  # it is taken from both sides
        taps.append((weights / (2 * weights.sum())).astype(np.float32))
        at = np.arange(-rim, count + rim)
        indices.append(np.minimum(at % (2 * count), (-1 - at) % (2 * count)) if mirrored else at.clip(0, count - 1))
    return _blur(np.ascontiguousarray(image, np.float32), taps[0], taps[1], indices[0], indices[1])
