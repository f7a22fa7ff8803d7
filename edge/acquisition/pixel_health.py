"""Whether the pixels saw the part: which are bad, and whether so many are that they make the part invalid."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property, reduce
from typing import Any

import numpy as np

from edge.acquisition.tuning import TUNING
from edge.acquisition.view import FaceView
from edge.findings import Finding, Reason
from edge.imaging import repair
from edge.imaging.compiled import compiled
from edge.imaging.constants import MEDIAN_SQUARE
from edge.imaging.folding import PixelStatistics, Projection

# The first ones hold nearly all of a pixel's signal, and of its faults.
TELLING_IMAGES = 4  # images
# No camera is this quiet; in a simulation, frames can equal each other by right.
SIMULATED_NOISE_K = 0.001  # K
_NOISY_CLUSTER = 4  # pixels
_NOISIER_THAN_EDGE = 3.0  # times the variance around it
_MEDIAN_SAMPLES = 2001  # values
_STRAY_ROUNDS = 3  # rounds
_CURVATURE_POWER = 1e-5  # of a pixel's signal power
_VARIANCE_SCATTER = 3  # over the samples of a variance
_LEAST_NOISE_POWER = 1e-7  # of the typical signal power
_LEAST_VARIANCE_SAMPLES = 20  # samples
_CLIPPED_RISE = 8  # pixel noises
_STRAY_SHARE = 0.1  # of a pixel's signal
_STRAY_BEND = 3  # of it, per (pixel / shallowest depth)²
_MOST_STRAY_SHARE = 0.6  # of a pixel's signal: beyond it none counts as a stray
_STRAY_NOISE = 3  # times the noise's departure
_STRAY_TAIL = 30  # the same, over the number of images
_STRAY_WANDER = 40  # times the typical departure beyond noise
_WORDS = {
    Reason.NON_FINITE: "never hold a number",
    Reason.SATURATED: "are saturated",
    Reason.CONSTANT: "never change",
    Reason.FROZEN: "stand still for most of the time",
    Reason.BAD_PIXELS: "are noisy or stray from their neighbours",
}


@dataclass(frozen=True)
class PixelReport:
    findings: list[Finding]
    good: np.ndarray  # [row, column]
    noise: float  # of one pixel in one frame, in the images' unit

    @cached_property
    def holes(self) -> repair.Holes:
        return repair.Holes(~self.good)


def _some(values: np.ndarray, where: np.ndarray | None) -> np.ndarray:
    """A few thousand of the values `where` that holds, whose quantiles are close enough and much quicker."""
    flat = values.ravel()
    stride = (len(flat) if where is None else np.count_nonzero(where)) // _MEDIAN_SAMPLES | 1
    some = flat[::stride] if where is None else flat[::stride][where.ravel()[::stride]]
    if len(some) < _MEDIAN_SAMPLES / 4 and stride > 1:  # the stride misses a pattern of lines
        some = values[where].ravel()
    return np.sort(some)


def typical(values: np.ndarray, where: np.ndarray | None = None) -> float:
    """About their median."""
    some = _some(values, where)
    return float(some[len(some) // 2]) if len(some) else 0.0


def quantile_of(values: np.ndarray, share: float, where: np.ndarray | None = None) -> float:
    some = _some(values, where)
    below, rest = divmod(share * (len(some) - 1), 1)
    lower, upper = some[[int(below), min(int(below) + 1, len(some) - 1)]].tolist()
    return float(lower + rest * (upper - lower))


def check_pixels(
    view: FaceView, statistics: PixelStatistics, projection: Projection, scale: float, smooth: bool
) -> PixelReport:
    """Only in a view that heat makes `smooth` is a pixel bad for differing from its neighbours."""
    judged, images = ~view.masked, projection.images(slice(TELLING_IMAGES))
    energy = repair.energy(images)
    broken = ~np.isfinite(energy) & judged
    if broken.any() and (turned := np.count_nonzero(broken & (statistics.peak > -np.inf))):
        detail = f"{turned} pixels are NaN or infinite in some frames"
        return PixelReport([Finding(Reason.NON_FINITE, detail)], np.zeros_like(judged), 0.0)

    live = judged & (energy > 0)
    if statistics.variance_samples:
        # Exact: the median of a χ² lies below its mean.
        variance = typical(statistics.variance, live) / (1 - 2 / (9 * statistics.variance_samples)) ** 3
    else:
        variance = typical(np.square(projection.images(slice(-1, None))[0]), live) / MEDIAN_SQUARE / scale**2
    noise = float(np.sqrt(variance)) * scale
    faults = {Reason.NON_FINITE: broken}
    to_power, from_camera = 1 / (projection.frames * scale**2), noise > SIMULATED_NOISE_K
    faults |= _temporal_faults(statistics, energy, to_power, judged & ~broken, variance, from_camera)
    if not smooth:
        faults[Reason.BAD_PIXELS] = alone_in_noise(faults[Reason.BAD_PIXELS], statistics.variance)
    most_k = view.setup.max_noise_k
    findings = [Finding(Reason.NOISY, f"the noise is {noise:.3g} K; camera.max_noise_k is {most_k:g}")] * (
        noise > most_k
    )

    bad = reduce(np.logical_or, faults.values()) & judged
    for _ in range(_STRAY_ROUNDS):
        report = PixelReport(findings, judged & ~bad, noise)
        if blind := _blind(view, faults, bad, None) or _blind(view, faults, bad, report.holes):
            return replace(report, findings=[blind, *findings])
        if not smooth:
            break
        report.holes.fill(images)
        if not (strays := _strays(view, images, energy, noise) & report.good).any():
            break
        faults[Reason.BAD_PIXELS] |= strays
        bad = bad | strays
    return report


def _temporal_faults(
    statistics: PixelStatistics,
    energy: np.ndarray,
    to_power: float,
    judged: np.ndarray,
    variance: float,
    from_camera: bool,
) -> dict[Reason, np.ndarray]:
    """`energy` times `to_power` is each pixel's mean squared signal, in the frames' unit like `variance`."""
    peak, samples = statistics.peak, statistics.variance_samples
    constant = energy == 0
    noisy = statistics.variance > TUNING.noisy_variance * (1 + _VARIANCE_SCATTER / max(samples, 1)) * variance
    # Without noise, what is measured as noise is the signal's curvature, and says nothing of a pixel.
    noisy &= statistics.variance > energy * (_CURVATURE_POWER * to_power)
    real_noise = from_camera and variance > max(
        _LEAST_NOISE_POWER * typical(energy) * to_power, 1.0 if peak.dtype.kind == "u" else 0
    )
    # With few samples, a sound pixel's variance is often that low by chance.
    quiet = statistics.variance < (
        TUNING.quiet_variance * variance if real_noise and samples >= _LEAST_VARIANCE_SAMPLES else 0
    )

    saturated = peak == np.iinfo(np.uint16).max if peak.dtype.kind == "u" else np.zeros_like(judged)
    if real_noise:
        for unsuspected in (judged & ~(constant | saturated), judged & ~(constant | noisy | saturated)):
            saturated = saturated | _at_ceiling(statistics, unsuspected, float(np.sqrt(variance)))
    return {
        Reason.SATURATED: saturated,
        Reason.CONSTANT: constant & ~saturated,
        Reason.FROZEN: quiet & ~constant & ~saturated,
        Reason.BAD_PIXELS: noisy & ~saturated,
    }


def alone_in_noise(noisy: np.ndarray, variance: np.ndarray) -> np.ndarray:
    """An edge that shakes is noisy all along. A bad pixel is far noisier than all but its own small cluster."""
    (rows, columns), steps = np.nonzero(noisy), np.arange(-2, 3)
    around = np.pad(variance, 2)[(rows + 2)[:, None, None] + steps[:, None], (columns + 2)[:, None, None] + steps]
    others = np.sort(around.reshape(len(rows), len(steps) ** 2), axis=1)[:, -1 - _NOISY_CLUSTER]
    alone = np.zeros_like(noisy)
    alone[rows, columns] = variance[noisy] > _NOISIER_THAN_EDGE * others
    return alone


@compiled
def _highest(values: np.ndarray, among: np.ndarray, lowest: Any) -> Any:
    highest = lowest
    for i in range(len(values)):
        value = values[i]
        value = value if among[i] else lowest
        highest = value if value > highest else highest
    return highest


def _at_ceiling(statistics: PixelStatistics, among: np.ndarray, noise: float) -> np.ndarray:
    """A camera that clips below 65535, or frames already in kelvin: many pixels reach the very same value."""
    peak = statistics.peak
    lowest = peak.dtype.type(0 if peak.dtype.kind == "u" else -np.inf)
    ceiling = _highest(peak.ravel(), among.ravel(), lowest)
    there = peak == ceiling
    if (count := np.count_nonzero(there & among)) >= TUNING.least_clipped:
        # Coarse steps make pixels tie too, but then they have not risen far, and the next step down is as full.
        next_step = _highest(peak.ravel(), (among & ~there).ravel(), lowest)
        piled_up = float(ceiling) - float(next_step) < noise and count > TUNING.piled_up * np.count_nonzero(
            peak == next_step
        )
        if piled_up or np.median(float(ceiling) - statistics.first[there & among]) > _CLIPPED_RISE * noise:
            return np.asarray(there)
    return np.zeros_like(among)


def _strays(view: FaceView, images: np.ndarray, energy: np.ndarray, noise: float) -> np.ndarray:
    """Pixels that differ from their neighbours by more than heat from the shallowest depth could."""
    setup = view.setup
    share = _STRAY_SHARE + _STRAY_BEND * (setup.pixel_mm / (setup.shallowest_mm * min(view.stretch))) ** 2
    if share > _MOST_STRAY_SHARE:
        return np.zeros(energy.shape, bool)
    departure = repair.departure(images)
    # Where all pixels wander, they do so along one direction among the images, which gives a longer tail.
    # Exact: a pixel's own variance, and a quarter of it for the mean of four.
    by_noise = 1.25 * len(images) * noise**2
    limit = (_STRAY_NOISE + _STRAY_TAIL / len(images)) * by_noise + _STRAY_WANDER * max(
        typical(departure) - by_noise, 0
    )
    return np.asarray(departure > limit + share**2 * energy)


def _blind(
    view: FaceView, faults: dict[Reason, np.ndarray], bad: np.ndarray, holes: repair.Holes | None
) -> Finding | None:
    """Too many bad pixels or, given the `holes` that they make, a patch that could hide an object."""
    if holes is None:
        where, place = bad, ""
        if np.count_nonzero(bad) <= max(TUNING.most_bad * np.count_nonzero(~view.masked), 1):
            return None
    else:
        distance, widest = holes.distance, max(view.setup.shallowest_mm / view.setup.pixel_mm, TUNING.least_blind_patch)
        if not (bad.take(holes.places) & (distance.take(holes.places) > widest)).any():
            return None
        where = bad & (distance > widest)
        row, column = np.unravel_index(np.argmax(distance * where), bad.shape)
        place = f", with a blind patch at row {row + view.window[0].start}, column {column + view.window[1].start}"
    reason = max(faults, key=lambda fault: np.count_nonzero(faults[fault] & where))
    return Finding(reason, f"{np.count_nonzero(faults[reason] & bad)} pixels {_WORDS[reason]}{place}")
