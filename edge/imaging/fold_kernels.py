"""The Numba kernels that touch every pixel of every frame."""

from __future__ import annotations

from typing import Any

import numpy as np

from edge.imaging.compiled import compiled
from edge.imaging.prefetch import prefetch

SLOTS = 8  # bins gathered before they are projected together; `project` is unrolled for this number
IMAGES_AT_ONCE = 3  # and for this one, so its images must be a multiple of it
_TILE = 4096  # pixels whose bins stay in the cache while they are projected
_STEP, _AHEAD = 128, 1024  # pixels that are asked for together, and how many bytes before their turn


def pixel_runs(window: tuple[slice, slice], frame_columns: int, shape: tuple[int, ...]) -> np.ndarray:
    """The window as contiguous stretches: [run] of (start in the frame, start in the window, length)."""
    top, left, (rows, columns) = window[0].start or 0, window[1].start or 0, shape
    if columns == frame_columns:
        return np.array([[top * columns, 0, rows * columns]], np.int64)
    lines = np.arange(rows, dtype=np.int64)
    return np.stack([(top + lines) * frame_columns + left, lines * columns, np.full(rows, columns)], axis=1)


def aligned_zeros(rows: int, columns: int) -> np.ndarray:
    """Starts on a cache line, so that no vector straddles two."""
    room = np.zeros(rows * columns + 16, np.float32)
    return room[-room.ctypes.data % 64 // 4 :][: rows * columns].reshape(rows, columns)


def new_slots(pixels: int) -> np.ndarray:
    """Rows an odd number of cache lines long: at the usual frame sizes they would all share their cache sets."""
    return aligned_zeros(SLOTS, (-(-pixels // 16) | 1) * 16)


@compiled
def _group(a: Any, b: Any, c: Any, d: Any, most: Any) -> tuple[Any, Any, Any]:
    """The comparisons pass over NaN, which `max` need not."""
    outer, inner = np.float32(a) + np.float32(d), np.float32(b) + np.float32(c)
    most = a if a > most else most
    most = b if b > most else most
    most = c if c > most else most
    most = d if d > most else most
    return outer + inner, outer - inner, most


@compiled
def add_groups(
    frames: tuple[np.ndarray, ...],
    first: int,
    stop: int,
    runs: np.ndarray,
    reference: np.ndarray,
    slot: np.ndarray,
    keep: bool,
    roughness: np.ndarray,
    smooth: bool,
    peak: np.ndarray,
) -> None:
    """Sum flat frames into `slot` (onto what it holds, if `keep`), four at a time, and update each pixel's statistics.

    a − b − c + d holds no offset and no slope, so where the signal is `smooth` its square measures noise.
    """
    weight = np.float32(0.25 if smooth else 0.0)
    if not keep:
        slot[:] = 0
    # Two groups at a pass halve the traffic of the sums. A lone group is its own second, with no weight.
    for n in range(first, stop, 8):
        m = n + 4 if n + 8 <= stop else n
        second = np.float32(m > n)
        for run in range(len(runs)):
            at, to = slice(runs[run, 0], runs[run, 0] + runs[run, 2]), slice(runs[run, 1], runs[run, 1] + runs[run, 2])
            a, b, c, d = frames[n][at], frames[n + 1][at], frames[n + 2][at], frames[n + 3][at]
            e, f, g, h = frames[m][at], frames[m + 1][at], frames[m + 2][at], frames[m + 3][at]
            zero, total, squares, highest = reference[to], slot[to], roughness[to], peak[to]
            for start in range(0, len(zero), _STEP):
                prefetch((a, b, c, d, e, f, g, h), start, _STEP, _AHEAD)
                # Unsigned, or the test for negative indices would keep the loop from vector code.
                for i in range(np.uint64(start), np.uint64(min(start + _STEP, len(zero)))):
                    offset = np.float32(4) * np.float32(zero[i])
                    sum1, bend1, most = _group(a[i], b[i], c[i], d[i], highest[i])
                    sum2, bend2, most = _group(e[i], f[i], g[i], h[i], most)
                    total[i] += (sum1 - offset) + second * (sum2 - offset)
                    squares[i] += weight * (bend1 * bend1 + second * bend2 * bend2)
                    highest[i] = most


@compiled
def set_single(frame: np.ndarray, runs: np.ndarray, reference: np.ndarray, slot: np.ndarray) -> None:
    for run in range(len(runs)):
        at, to, length = runs[run, 0], runs[run, 1], runs[run, 2]
        values, zero, total = frame[at : at + length], reference[to : to + length], slot[to : to + length]
        for i in range(length):
            total[i] = np.float32(values[i]) - np.float32(zero[i])


@compiled
def _eight(row: np.ndarray) -> tuple[Any, ...]:
    return row[0], row[1], row[2], row[3], row[4], row[5], row[6], row[7]


@compiled
def _dot(a: tuple[Any, ...], b: tuple[Any, ...]) -> Any:
    return a[0] * b[0] + a[1] * b[1] + a[2] * b[2] + a[3] * b[3] + a[4] * b[4] + a[5] * b[5] + a[6] * b[6] + a[7] * b[7]


@compiled
def project(slots: np.ndarray, weights: np.ndarray, images: np.ndarray) -> None:
    """images[j] += Σ weights[j, s] · slots[s], a cache-sized tile of pixels at a time."""
    for start in range(0, images.shape[1], _TILE):
        stop = min(start + _TILE, images.shape[1])
        s0, s1, s2, s3 = (
            slots[0, start:stop],
            slots[1, start:stop],
            slots[2, start:stop],
            slots[3, start:stop],
        )
        s4, s5, s6, s7 = (
            slots[4, start:stop],
            slots[5, start:stop],
            slots[6, start:stop],
            slots[7, start:stop],
        )
        for j in range(0, images.shape[0], IMAGES_AT_ONCE):
            one, two, three = images[j, start:stop], images[j + 1, start:stop], images[j + 2, start:stop]
            u, v, w = _eight(weights[j]), _eight(weights[j + 1]), _eight(weights[j + 2])
            for i in range(stop - start):
                values = s0[i], s1[i], s2[i], s3[i], s4[i], s5[i], s6[i], s7[i]
                one[i] += _dot(u, values)
                two[i] += _dot(v, values)
                three[i] += _dot(w, values)


@compiled
def weigh_slots(
    times: np.ndarray,
    slot_of: np.ndarray,
    nodes: np.ndarray,
    table: np.ndarray,
    gram: np.ndarray,
    at_nodes: np.ndarray,
    ramp: np.ndarray,
    probe_from_s: float,
) -> np.ndarray:
    """The weights [image, slot] for frames at `times`, and the sums that undo the projection later.

    The images are: constant, baseline, one for each column of `table`, and an alternating one that
    holds only noise.
    """
    count = gram.shape[0]
    sums = np.zeros((SLOTS, count))
    below = np.zeros(len(times), np.int64)
    share = np.zeros(len(times))
    for n in range(len(times)):
        row = sums[slot_of[n]]
        row[0] += 1
        # Right after a flash the signal changes too fast for any image to be free of it.
        row[count - 1] += (1 - 2 * (slot_of[n] % 2)) * (not 0 < times[n] < probe_from_s)
        if times[n] <= 0:
            row[1] += 1
            continue
        low, high = 0, len(nodes) - 1
        while high - low > 1:
            middle = (low + high) // 2
            low, high = (middle, high) if nodes[middle] <= times[n] else (low, middle)
        below[n], share[n] = low, (times[n] - nodes[low]) / (nodes[high] - nodes[low])
        for j in range(table.shape[1]):
            row[2 + j] += (1 - share[n]) * table[low, j] + share[n] * table[high, j]

    weights = np.zeros((count + -count % IMAGES_AT_ONCE, SLOTS), np.float32)
    for slot in range(SLOTS):
        for i in range(count):
            weights[i, slot] = sums[slot, i] / max(sums[slot, 0], 1.0)
        for i in range(count):
            for j in range(count):
                gram[i, j] += sums[slot, 0] * np.float64(weights[i, slot]) * np.float64(weights[j, slot])
    for n in range(len(times)):
        for i in range(count):
            weight = weights[i, slot_of[n]]
            ramp[i] += weight * times[n]
            at_nodes[below[n], i] += (1 - share[n]) * weight
            at_nodes[below[n] + 1, i] += share[n] * weight
    return weights
