"""The Numba kernels that touch every pixel of every frame."""

from __future__ import annotations

import numpy as np

from edge.imaging.compiled import compiled

SLOTS = 8  # bins gathered before they are projected together; `project` is unrolled for this number
_TILE = 1024


@compiled
def add_group(
    a: np.ndarray,
    b: np.ndarray,
    c: np.ndarray,
    d: np.ndarray,
    top: int,
    left: int,
    reference: np.ndarray,
    slot: np.ndarray,
    keep: bool,
    roughness: np.ndarray,
    smooth: bool,
    peak: np.ndarray,
) -> None:
    """Sum four frames into `slot` (onto what it holds, if `keep`), and update each pixel's statistics.

    a − b − c + d holds no offset and no slope, so where the signal is `smooth` its square measures noise.
    """
    rows, columns = reference.shape
    weight = np.float32(0.25 if smooth else 0.0)
    for row in range(rows):
        ra, rb = a[top + row, left : left + columns], b[top + row, left : left + columns]
        rc, rd = c[top + row, left : left + columns], d[top + row, left : left + columns]
        zero, total, squares, highest = reference[row], slot[row], roughness[row], peak[row]
        for i in range(columns):
            z = np.float32(zero[i])
            outer = (np.float32(ra[i]) - z) + (np.float32(rd[i]) - z)
            inner = (np.float32(rb[i]) - z) + (np.float32(rc[i]) - z)
            total[i] = (total[i] if keep else np.float32(0)) + (outer + inner)
            squares[i] += weight * (outer - inner) * (outer - inner)
        for i in range(columns):
            most = highest[i]
            most = ra[i] if ra[i] > most else most
            most = rb[i] if rb[i] > most else most
            most = rc[i] if rc[i] > most else most
            highest[i] = rd[i] if rd[i] > most else most


@compiled
def set_single(frame: np.ndarray, top: int, left: int, reference: np.ndarray, slot: np.ndarray) -> None:
    rows, columns = reference.shape
    for row in range(rows):
        values, zero, total = frame[top + row, left : left + columns], reference[row], slot[row]
        for i in range(columns):
            total[i] = np.float32(values[i]) - np.float32(zero[i])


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
        for j in range(images.shape[0]):
            w0, w1, w2, w3 = weights[j, 0], weights[j, 1], weights[j, 2], weights[j, 3]
            w4, w5, w6, w7 = weights[j, 4], weights[j, 5], weights[j, 6], weights[j, 7]
            image = images[j, start:stop]
            for i in range(stop - start):
                early = w0 * s0[i] + w1 * s1[i] + w2 * s2[i] + w3 * s3[i]
                image[i] += early + w4 * s4[i] + w5 * s5[i] + w6 * s6[i] + w7 * s7[i]


@compiled
def _count_repeat(frame: np.ndarray, samples: np.ndarray, recent: np.ndarray, tally: np.ndarray) -> None:
    signature = 0.0
    for n in range(samples.shape[0]):
        value = np.float64(frame[samples[n, 0], samples[n, 1]])
        if np.isfinite(value):
            signature += value * np.sqrt(n + np.pi)
    matches = 0
    for n in range(min(tally[0], recent.shape[0])):
        matches += recent[n] == signature
    recent[tally[0] % recent.shape[0]] = signature
    tally[0] += 1
    tally[1] += matches > 0
    tally[2] = tally[2] + 1 if matches else 0
    tally[3] = max(tally[3], tally[2])


@compiled
def count_repeats(
    a: np.ndarray,
    b: np.ndarray,
    c: np.ndarray,
    d: np.ndarray,
    count: int,
    samples: np.ndarray,
    recent: np.ndarray,
    tally: np.ndarray,
) -> None:
    """Compare the signatures of the first `count` frames with those of the `recent` frames.

    `tally` is [frames, repeats, the current run of repeats, the longest run].
    """
    for n, frame in enumerate((a, b, c, d)):
        if n < count:
            _count_repeat(frame, samples, recent, tally)


@compiled
def weigh_slots(
    times: np.ndarray,
    slot_of: np.ndarray,
    nodes: np.ndarray,
    table: np.ndarray,
    gram: np.ndarray,
    at_nodes: np.ndarray,
    ramp: np.ndarray,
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
        row[count - 1] += (1 - 2 * (slot_of[n] % 2)) * (not 0 < times[n] < 0.03 * nodes[-1])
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

    weights = np.zeros((count, SLOTS), np.float32)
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
