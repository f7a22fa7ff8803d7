"""Finds the moment at which the image jumps, as it does when a part moves or a camera corrects its offsets.

Diffusion is smooth in time, and the smoother the longer ago the heating changed. So a few spots of the view are
followed in time bins that widen, and around each bin a cubic with a step in it is fitted to its neighbours.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from edge.imaging.compiled import compiled
from edge.imaging.medians import medians
from edge.imaging.tuning import TUNING

_WINDOW = 10  # bins, apart from the one that the step may lie in
_TERMS = 5
_MEDIAN_CHI2 = 4.35  # with _WINDOW − _TERMS degrees of freedom


class Jump(NamedTuple):
    at_s: float
    size: float  # in the frames' unit
    all_alike: bool  # or else the pattern changed


def time_bins(changes_s: Sequence[float], period_s: float, end_s: float, widest_s: float) -> np.ndarray:
    """Edges from −`end_s` to `end_s`, narrowest after each change of the heating."""

    def widening(length_s: float) -> np.ndarray:
        edges = [0.0]
        while edges[-1] < length_s:
            edges.append(edges[-1] + max(min(TUNING.bin_growth * edges[-1], widest_s), period_s))
        return np.array(edges[:-1])

    starts = sorted({0.0, *(t for t in changes_s if period_s < t < end_s)})
    after = [start + widening(stop - start) for start, stop in zip(starts, [*starts[1:], end_s], strict=True)]
    return np.unique(np.concatenate([-widening(end_s), *after]))


@compiled
def _add(frames: tuple, times: np.ndarray, pixels: np.ndarray, edges: np.ndarray, sums: np.ndarray) -> None:
    for n in range(len(times)):
        frame, row = frames[n], sums[np.searchsorted(edges, times[n])]
        row[0] += 1
        row[1] += times[n]
        for spot in range(len(pixels)):
            total = 0.0
            for i in range(pixels.shape[1]):
                total += frame[np.uint64(pixels[spot, i])]
            row[2 + spot] += total


@compiled
def _means(sums: np.ndarray, pixels: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Of the bins that hold frames: how many, their time, and the change [bin, spot] of the spots that hold numbers."""
    bins, totals = [n for n in range(len(sums)) if sums[n, 0] > 0], np.zeros(sums.shape[1])
    for n in bins:
        for column in range(len(totals)):
            totals[column] += sums[n, column]
    spots = [column for column in range(2, len(totals)) if np.isfinite(totals[column])]
    counts, times, values = np.empty(len(bins)), np.empty(len(bins)), np.empty((len(bins), len(spots)))
    for row, n in enumerate(bins):
        counts[row], times[row] = sums[n, 0], sums[n, 1] / sums[n, 0]
        mean, first_mean = 1 / (sums[n, 0] * pixels), 1 / (sums[bins[0], 0] * pixels)
        for k, spot in enumerate(spots):
            values[row, k] = sums[n, spot] * mean - sums[bins[0], spot] * first_mean
    return counts, times, values


class Trace:
    """`pixels` [spot, pixel] are flat indices into a frame."""

    def __init__(self, pixels: np.ndarray, edges_s: np.ndarray) -> None:
        self._pixels, self._edges_s = pixels, edges_s
        self._sums = np.zeros((len(edges_s) + 1, 2 + len(pixels)))  # [bin, (frames, time, spots...)]

    def add(self, frames: tuple[np.ndarray, ...], times_s: list[float]) -> None:
        _add(frames, np.array(times_s, np.float64), self._pixels, self._edges_s, self._sums)

    def steps(self, changes_s: Sequence[float], abrupt: bool) -> Steps | None:
        """None if there is too little to go by. With `abrupt` heating the face itself may jump at `changes_s`."""
        counts, times, values = _means(self._sums, self._pixels.shape[1])
        pieces = np.searchsorted(changes_s, times) if abrupt else np.zeros(len(times), int)
        gaps, windows = _windows(pieces)
        if len(gaps) < TUNING.least_tried or values.shape[1] < TUNING.least_spots:
            return None
        since_s = times - np.append(0, changes_s)[pieces]
        fits = _step_fits(np.log(since_s, out=times.copy(), where=pieces > 0), counts, gaps, windows)
        variances = (np.square(fits[:, 0]) / counts[windows]).sum(axis=1)
        # A coil's field can offset the whole image for as long as it is on, and it is never switched quite on time.
        harmless = np.abs(gaps[:, None] - np.searchsorted(times, changes_s)).min(axis=1) <= TUNING.switching_bins
        if not abrupt:
            leeway_s = TUNING.leeway_s + TUNING.leeway * changes_s[-1]
            harmless |= (times[gaps] < 0) | (np.abs(times[gaps, None] - changes_s).min(axis=1) < leeway_s)
        heated = (times[windows[:, -1]] > 0) & (times[windows[:, 0]] <= changes_s[-1])
        heated &= changes_s[-1] < times[-1] / 2  # for longer, a flicker counts as the usual noise
        middle = np.ascontiguousarray(medians(values)[:, None])
        common = _weighed_steps(fits, variances, windows, middle, middle)
        pattern = _weighed_steps(fits, variances, windows, values - values.mean(axis=1, keepdims=True), values)
        return Steps(times[gaps], harmless, heated, common, pattern)


class _Weighed(NamedTuple):
    sizes: np.ndarray  # [step, spot]
    variances: np.ndarray  # of how large each could be without a jump

    def scores(self, least: float) -> np.ndarray:
        return np.asarray(np.square(self.sizes) / (self.variances + least**2))


class Steps(NamedTuple):
    """The steps that fit a trace best, at each moment that was tried."""

    times_s: np.ndarray
    harmless: np.ndarray  # where the whole image may step by right
    heated: np.ndarray  # those that a short heating reaches
    common: _Weighed
    pattern: _Weighed

    def jump(self, pixel_noise: float, banded: bool) -> Jump | None:
        """The clearest one. A `banded` image may flicker in any pattern while the heating is on."""
        scores = self.common.scores(TUNING.least_common * pixel_noise)
        scores = np.where(self.harmless, 0, scores[:, 0] / TUNING.common_step)
        if scores[best := scores.argmax()] > 1:
            return Jump(float(self.times_s[best]), abs(float(self.common.sizes[best, 0])), True)

        sizes, scores = self.pattern.sizes, self.pattern.scores(TUNING.least_pattern * pixel_noise)
        scores = np.minimum(scores, TUNING.spot_clip).mean(axis=1)
        if banded:
            scores[self.heated] = np.median(scores)
        # Stripes make the spots' noise alike, and their mean scatter more.
        ranks = np.arange(len(scores))
        usual, upper = np.interp([ranks[-1] / 2, ranks[-1] * TUNING.upper_quantile], ranks, np.sort(scores))
        if scores[best := scores.argmax()] > max(
            1 + (TUNING.pattern_step - 1) * np.sqrt(TUNING.spots / sizes.shape[1]),
            usual + TUNING.over_stripes * (upper - usual),
        ):
            return Jump(float(self.times_s[best]), float(sizes[best].std()), False)
        return None


def _windows(pieces: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The bins that are tried for a step, and for each the bins around it [step, bin], all of one piece."""
    bins = np.arange(len(pieces))
    first, last = np.searchsorted(pieces, pieces), np.searchsorted(pieces, pieces, "right") - 1
    tried = (last - first >= _WINDOW) & (bins - first >= TUNING.bins_before) & (last - bins >= TUNING.bins_after)
    gaps = bins[tried]
    windows = np.clip(gaps - _WINDOW // 2, first[tried], last[tried] - _WINDOW)[:, None] + np.arange(_WINDOW)
    return gaps, windows + (windows >= gaps[:, None])


@compiled
def _step_fits(times: np.ndarray, counts: np.ndarray, gaps: np.ndarray, windows: np.ndarray) -> np.ndarray:
    """[step, row, bin]: the first row gives the step, and the others what the fit leaves, at unit noise."""
    out, terms, mirror = (
        np.empty((len(gaps), _WINDOW - _TERMS + 1, _WINDOW)),
        np.empty((_WINDOW, _TERMS + _WINDOW)),
        np.empty(_WINDOW),
    )
    for n in range(len(gaps)):
        bins, at = windows[n], times[gaps[n]]
        longest = max(abs(times[bins[0]] - at), abs(times[bins[-1]] - at))
        terms[:] = 0
        for i in range(_WINDOW):
            u, root = (times[bins[i]] - at) / longest, np.sqrt(counts[bins[i]])
            for power in range(_TERMS - 1):
                terms[i, power] = root * u**power
            terms[i, _TERMS - 1], terms[i, _TERMS + i] = root * (u > 0), root
        # Householder's reflections make the terms a triangle, and turn the weights beside them too.
        for k in range(_TERMS):
            length = 0.0
            for i in range(k, _WINDOW):
                mirror[i] = terms[i, k]
                length += mirror[i] ** 2
            mirror[k] += np.copysign(np.sqrt(length), mirror[k])
            half = np.sqrt(length) * abs(mirror[k]) + 1e-300
            for j in range(k, terms.shape[1]):
                along = 0.0
                for i in range(k, _WINDOW):
                    along += mirror[i] * terms[i, j]
                for i in range(k, _WINDOW):
                    terms[i, j] -= along / half * mirror[i]
        size = max(abs(terms[_TERMS - 1, _TERMS - 1]), 1e-9)
        for row in range(out.shape[1]):
            for i in range(_WINDOW):
                out[n, row, i] = terms[_TERMS - 1 + row, _TERMS + i] / (1.0 if row else size)
    return out


@compiled
def _fitted(fits: np.ndarray, windows: np.ndarray, values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """[step, spot]: the step, and the squares that the fit leaves."""
    steps, left = np.zeros((len(fits), values.shape[1])), np.zeros((len(fits), values.shape[1]))
    total = np.empty(values.shape[1])
    for n in range(len(fits)):
        for row in range(fits.shape[1]):
            total[:] = 0
            for i in range(0, _WINDOW, 2):
                a, b, one, other = (
                    fits[n, row, i],
                    fits[n, row, i + 1],
                    values[windows[n, i]],
                    values[windows[n, i + 1]],
                )
                for spot in range(len(total)):
                    total[spot] += a * one[spot] + b * other[spot]
            out = left[n] if row else steps[n]
            for spot in range(len(total)):
                out[spot] += total[spot] * (total[spot] if row else 1.0)
    return steps, left


def _weighed_steps(
    fits: np.ndarray, variances: np.ndarray, windows: np.ndarray, values: np.ndarray, whole: np.ndarray
) -> _Weighed:
    """Of `values` [bin, spot], which are a part of the spots' `whole` change. `variances` are at unit noise."""
    steps, left = _fitted(fits, windows, values)
    noise = medians(left[:: len(left) // TUNING.noise_windows + 1].T.copy()) / _MEDIAN_CHI2 + 1e-30
    allowances = TUNING.wander_clip, TUNING.misfit_weight, TUNING.misfit_from, TUNING.feigned_step
    return _Weighed(steps, _step_variances(steps, left, noise, variances, windows, whole, *map(float, allowances)))


@compiled
def _step_variances(
    steps: np.ndarray,
    left: np.ndarray,
    noise: np.ndarray,
    variances: np.ndarray,
    windows: np.ndarray,
    whole: np.ndarray,
    wander_clip: float,
    misfit_weight: float,
    misfit_from: float,
    feigned_step: float,
) -> np.ndarray:
    out, spots = np.empty(steps.shape), len(noise)
    for n in range(len(steps)):
        wander = 0.0  # it makes wide bins noisier than their frames say
        for spot in range(spots if spots > 1 else 0):
            wander += min(left[n, spot] / noise[spot], wander_clip)
        wander = max(wander / (spots * (_WINDOW - _TERMS)), 1.0)
        first, last = whole[windows[n, 0]], whole[windows[n, -1]]
        # A spot beside the part does not change, but the spots' mean that was taken from it does.
        shared = (last - first).mean() if spots > 1 else 0.0
        for spot in range(spots):
            step, usual = steps[n, spot], noise[spot] * wander
            misfit = misfit_weight * max(left[n, spot] - misfit_from * usual, 0.0)
            change = max(abs(last[spot] - first[spot] - step), abs(shared))
            out[n, spot] = (usual + misfit) * variances[n] + (feigned_step * change) ** 2
    return out
