"""Finds how far a scene has moved, from a few small tiles of it that hold edges or marks.

Heating changes the scene's contrast from frame to frame, so each tile is matched with a gain and an offset of its own.
"""

from __future__ import annotations

import numpy as np

from edge.imaging.compiled import compiled
from edge.imaging.shifting import taps
from edge.imaging.tuning import TUNING

_LANDMARKS = 16  # tiles for each axis
_LEAST_LANDMARK = 6  # times the squared slopes of a plain tile
_STEP_SPREAD = 0.3  # pixels by which a frame may lie off its expected place
_SETTLED_STEP = 0.03  # pixels
_FAINT_CLARITY = 0.02  # squared slope over squared misfit, granted in any direction
_NOISE_CLARITY = 0.3  # squared slope over squared misfit, of a tile of noise


@compiled
def _energies(image: np.ndarray, corners: np.ndarray, size: int) -> np.ndarray:
    """[tile, (x, y)], the squared slopes, from every other row and column."""
    out = np.zeros((len(corners), 2))
    for n in range(len(corners)):
        for row in range(corners[n, 0], corners[n, 0] + size, 2):
            up, down = image[row], image[row + 2]
            for column in range(corners[n, 1], corners[n, 1] + size, 2):
                falling, rising = down[column + 2] - up[column], up[column + 2] - down[column]
                out[n, 0] += (falling + rising) ** 2
                out[n, 1] += (falling - rising) ** 2
    return out


@compiled
def _patterns(image: np.ndarray, corners: np.ndarray, size: int) -> np.ndarray:
    """[tile, (values, slope along x, slope along y), pixel] over the values' length; the slopes are blind to those."""
    out = np.zeros((len(corners), 3, size * size))
    for n in range(len(corners)):
        tile = out[n]
        for i in range(size * size):
            row, column = corners[n, 0] + i // size, corners[n, 1] + i % size
            tile[0, i] = image[row, column]
            for k in range(-1, 2):
                weight = (2 - abs(k)) / 8  # Exact: Sobel's.
                tile[1, i] += (image[row + k, column + 1] - image[row + k, column - 1]) * weight
                tile[2, i] += (image[row + 1, column + k] - image[row - 1, column + k]) * weight
        for k in range(3):
            tile[k] -= tile[k].mean()
        tile /= np.sqrt(np.square(tile[0]).sum()) + 1e-30
        for k in range(1, 3):
            tile[k] -= (tile[k] * tile[0]).sum() * tile[0]
    return out


@compiled
def _matched(
    frame: np.ndarray, corners: np.ndarray, patterns: np.ndarray, size: int, shift: np.ndarray, floor: float
) -> tuple[np.ndarray, np.ndarray]:
    """The normal equations (xx, xy, yy, x, y) of a further shift, and (xx, xy, yy) a pixel, over `floor`."""
    sums, clarity = np.zeros(3 + 2), np.zeros(3)
    left, u0, u1, u2, u3 = taps(shift[0])
    top, v0, v1, v2, v3 = taps(shift[1])
    line, count = np.empty(size + 3, np.float32), size * size
    for n in range(len(corners)):
        row, column = corners[n, 0] + top, corners[n, 1] + left
        if min(row, column) < 0 or row + size + 3 > frame.shape[0] or column + size + 3 > frame.shape[1]:
            continue
        values, across, down = patterns[n, 0], patterns[n, 1], patterns[n, 2]
        total = squares = gain = x = y = xx = xy = yy = 0.0
        for i in range(size):
            a, b, c, d = frame[row + i], frame[row + i + 1], frame[row + i + 2], frame[row + i + 3]
            for j in range(size + 3):
                line[j] = v0 * a[column + j] + v1 * b[column + j] + v2 * c[column + j] + v3 * d[column + j]
            for j in range(size):
                value = np.float64(u0 * line[j] + u1 * line[j + 1] + u2 * line[j + 2] + u3 * line[j + 3])
                k = i * size + j
                total, squares, gain = total + value, squares + value * value, gain + value * values[k]
                x, y = x + value * across[k], y + value * down[k]
                xx, xy, yy = xx + across[k] ** 2, xy + across[k] * down[k], yy + down[k] ** 2
        misfit = (squares - total * total / count - gain * gain) / count + 1e-6 * gain * gain / count
        if misfit > 0:
            weight = gain * gain / misfit
            sums[0], sums[1], sums[2] = sums[0] + weight * xx, sums[1] + weight * xy, sums[2] + weight * yy
            sums[3], sums[4] = sums[3] - gain * x / misfit, sums[4] - gain * y / misfit
            mean, half = (xx + yy) / 2, np.hypot((xx - yy) / 2, xy) + 1e-30
            high, low = max(weight * (mean + half) / count - floor, 0), max(weight * (mean - half) / count - floor, 0)
            share = (high - low) / (2 * half)
            clarity[0] += (high + low) / 2 + share * (xx - mean)
            clarity[1] += share * xy
            clarity[2] += (high + low) / 2 + share * (yy - mean)
    return sums, clarity


class Landmarks:
    """The tiles of a float32 image, within `area`, that show a shift best."""

    def __init__(self, image: np.ndarray, area: tuple[slice, slice]) -> None:
        size = TUNING.tile
        rows, columns = (_starts(span.start + 1, span.stop - size - 2, size) for span in area)
        corners = np.stack([np.repeat(rows, len(columns)), np.tile(columns, len(rows))], axis=1)
        energies, chosen = np.nan_to_num(_energies(image, corners, size), posinf=0), np.zeros(len(corners), bool)
        for energy in energies.T if len(corners) else ():
            order = np.argsort(energy)
            best = order[-_LANDMARKS:]
            chosen[best[energy[best] > _LEAST_LANDMARK * energy[order[len(order) // 4]]]] = True
        self._corners = corners[chosen]
        self._patterns = _patterns(image, self._corners, size)

    def find(self, frame: np.ndarray, expected: np.ndarray, along: np.ndarray) -> tuple[np.ndarray, float]:
        """The shift (x, y) at which `frame` shows them, and how clearly they show one along that unit vector."""
        shift, firm = expected, _STEP_SPREAD**-2
        for _ in range(TUNING.tracking_rounds):
            sums, clarity = _matched(frame, self._corners, self._patterns, TUNING.tile, shift, _NOISE_CLARITY)
            xx, xy, yy, x, y = sums.tolist()
            xx, yy = xx + firm, yy + firm
            x, y = x + firm * (expected[0] - shift[0]), y + firm * (expected[1] - shift[1])
            step = np.array([yy * x - xy * y, xx * y - xy * x]) / (xx * yy - xy * xy)
            if not (length := abs(step[0]) + abs(step[1])) < TUNING.tile:
                return expected, 0.0
            shift = shift + step
            if length < _SETTLED_STEP:
                break
        # An edge tells nothing of a shift along itself, however slanted it lies.
        (xx, xy, yy), (x, y) = clarity.tolist(), along.tolist()
        xx, yy = xx + _FAINT_CLARITY, yy + _FAINT_CLARITY
        return shift, (xx * yy - xy * xy) / (yy * x * x - 2 * xy * x * y + xx * y * y)


def _starts(first: int, last: int, size: int) -> np.ndarray:
    """Tiles overlap a little, so that no edge falls between two."""
    count = -(-(last - first) // (size - 2)) + 1 if last >= first else 0
    return np.linspace(first, last, count).astype(np.int64)
