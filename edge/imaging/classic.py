"""The three images that practitioners trust, which need no model of the part.

Each takes frames [time, row, column], as an array or as anything that gives them one by one, and their times
from the start of the heating. The frames are read once and not kept. A pixel that is ever not finite gives NaN.
"""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from itertools import islice

import numpy as np
from numpy.polynomial import Chebyshev, chebyshev

from edge.errors import InputError

_CLASSIC_IMAGES = 6  # frequencies or times
_LOG_DEGREE = 5  # of the polynomial in ln t
_CLASSIC_BINS = 48  # means over time
_LEAST_RISE = 1e-4  # of the highest rise, for its logarithm
_EARLY_SHARE = 0.1  # of the frames, which give the cold level
_BATCH = 16


@dataclass(frozen=True)
class PulsePhase:
    phase_rad: np.ndarray  # [frequency, row, column], within ±π of the whole view's
    amplitude: np.ndarray  # the same, in the frames' unit
    frequencies_hz: np.ndarray


@dataclass(frozen=True)
class LogDerivatives:
    first: np.ndarray  # [time, row, column], d ln ΔT / d ln t: −0.5 on a thick, sound part after a flash
    second: np.ndarray
    times_s: np.ndarray


@dataclass(frozen=True)
class PrincipalComponents:
    images: np.ndarray  # [component, row, column], in the frames' unit
    shares: np.ndarray  # [component], of the variance


def pulse_phase(
    frames: Iterable[np.ndarray], times_s: np.ndarray, frequencies_hz: Sequence[float] | None = None
) -> PulsePhase:
    """The Fourier transform of each pixel after time 0, by default at the lowest harmonics of the record."""
    times, heated = _checked(times_s, 3)
    widths = np.zeros(len(times))
    widths[heated] = np.gradient(times[heated])
    harmonics = np.arange(1, min(_CLASSIC_IMAGES, heated.sum() // 2) + 1) / widths.sum()
    frequencies = harmonics if frequencies_hz is None else np.array(frequencies_hz, float, ndmin=1)
    if frequencies.ndim != 1 or not frequencies.size or not np.all(np.isfinite(frequencies) & (frequencies > 0)):
        raise InputError("frequencies_hz must be a list of numbers above 0")
    widths /= widths.sum()
    waves = np.exp(-2j * np.pi * np.outer(frequencies, times))
    # Uneven times and frequencies between the harmonics would let a pixel's offset in.
    weights = 2 * (waves - (waves @ widths)[:, None]) * widths
    real, imaginary = np.split(_sums(frames, np.vstack([weights.real, weights.imag])), 2)
    spectrum = real + 1j * imaginary
    whole = np.angle(np.nansum(spectrum, axis=(1, 2), keepdims=True))
    return PulsePhase(whole + np.angle(spectrum * np.exp(-1j * whole)), np.abs(spectrum), frequencies)


def log_derivatives(
    frames: Iterable[np.ndarray],
    times_s: np.ndarray,
    at_s: Sequence[float] | None = None,
    degree: int = _LOG_DEGREE,
) -> LogDerivatives:
    """The derivatives of a polynomial in ln t, fitted to each pixel's ln ΔT, by default at times spread evenly in ln t.

    ΔT counts from the frames up to time 0. Without any, the first frames are taken to follow √t if they warm, and
    1/√t if they cool, as the face of a thick part does.
    """
    if not isinstance(degree, int) or not 2 <= degree <= _CLASSIC_BINS // 4:
        raise InputError(f"degree must be a whole number from 2 to {_CLASSIC_BINS // 4}")
    times, heated = _checked(times_s, degree + 1)
    logs = np.log(times[heated])
    means = _means(heated, logs)
    if len(means) <= degree:
        raise InputError(f"the frames' times are too bunched for a polynomial of degree {degree}")
    sums = _sums(frames, np.vstack([means, _cold_weights(times, heated)]))
    rise = sums[: len(means)]
    rise -= sums[-2 if np.nansum(rise[len(rise) // 2] - rise[0]) > 0 else -1]
    floor = max(_LEAST_RISE * float(np.nanmax(rise, initial=0)), 1e-30)
    np.log(np.maximum(rise, floor, out=rise), out=rise)

    span = logs[0], logs[-1]
    at = np.exp(np.linspace(*span, _CLASSIC_IMAGES + 2)[1:-1]) if at_s is None else np.array(at_s, float, ndmin=1)
    if at.ndim != 1 or not at.size or not np.all((at >= times[heated][0]) & (at <= times[-1])):
        raise InputError(f"at_s must be a list of times from {times[heated][0]:g} to {times[-1]:g} s")
    fit = np.linalg.pinv(chebyshev.chebvander(np.interp(means[:, heated] @ logs, span, (-1, 1)), degree))
    terms = [Chebyshev.basis(n, span) for n in range(degree + 1)]
    first, second = (
        np.tensordot((np.transpose([term.deriv(order)(np.log(at)) for term in terms]) @ fit).astype("f4"), rise, 1)
        for order in (1, 2)
    )
    return LogDerivatives(first, second, at)


def principal_components(
    frames: Iterable[np.ndarray], times_s: np.ndarray, count: int = _CLASSIC_IMAGES
) -> PrincipalComponents:
    """The patterns in which the pixels' curves after time 0 differ most, each curve less its mean."""
    if not isinstance(count, int) or count < 1:
        raise InputError("count must be a whole number from 1 up")
    _, heated = _checked(times_s, 3)
    means = _means(heated, np.sqrt(np.arange(heated.sum())))
    roots = np.sqrt(np.count_nonzero(means, axis=1) / heated.sum())[:, None]
    sums = _sums(frames, roots * (means - heated / heated.sum()))
    curves = sums.reshape(len(sums), -1)
    finite = np.isfinite(curves).all(axis=0)
    curves[:, ~finite] = 0
    curves -= curves.sum(axis=1, keepdims=True) / max(int(finite.sum()), 1) * finite.astype(np.float32)
    pieces = (piece.astype(float) for piece in np.array_split(curves, _BATCH, axis=1))
    variances, vectors = np.linalg.eigh(np.sum([piece @ piece.T for piece in pieces], axis=0))
    images = vectors[:, ::-1][:, :count].T.astype(np.float32) @ curves
    images *= np.where(images.max(axis=1) < -images.min(axis=1), -1, 1)[:, None]  # what stands out most is bright
    images[:, ~finite] = np.nan
    shares = np.maximum(variances[::-1][:count], 0) / max(variances.sum(), 1e-300)
    return PrincipalComponents(images.reshape(-1, *sums.shape[1:]), shares)


def cold_level(frames: np.ndarray, times_s: np.ndarray) -> np.ndarray:
    """[row, column], the level from which `log_derivatives` counts ΔT."""
    times, heated = _checked(times_s, 3)
    warms = np.nansum(frames[len(frames) // 2] - frames[0]) > 0
    return np.asarray(frames[0] + _sums(frames, _cold_weights(times, heated))[0 if warms else 1])


def _checked(times_s: np.ndarray, least: int) -> tuple[np.ndarray, np.ndarray]:
    """The times, and which of them come after time 0."""
    times = np.asarray(times_s, float)
    if times.ndim != 1 or not np.isfinite(times).all() or np.any(np.diff(times) <= 0):
        raise InputError("the times must be one ascending number of seconds for each frame")
    if (count := np.count_nonzero(times > 0)) < least:
        raise InputError(f"{count} frames come after time 0; this takes at least {least}")
    return times, times > 0


def _means(heated: np.ndarray, scale: np.ndarray) -> np.ndarray:
    """Weights [bin, time] for means over equal steps of `scale`, which has a value for each heated frame."""
    bins = np.rint((scale - scale[0]) / np.ptp(scale) * (_CLASSIC_BINS - 1))
    weights = np.zeros((len(np.unique(bins)), len(heated)))
    weights[:, heated] = np.unique(bins)[:, None] == bins
    return np.asarray(weights / weights.sum(axis=1, keepdims=True))


def _cold_weights(times: np.ndarray, heated: np.ndarray) -> np.ndarray:
    """Weights [2, time] for the level before the heating: of a face that warms, and of one that cools."""
    if not heated.all():
        before = times < 0 if times[0] < 0 else ~heated  # a frame at 0 may hold the flash
        return np.tile(before / before.sum(), (2, 1))
    weights, early = np.zeros((2, len(times))), max(int(_EARLY_SHARE * len(times)), 3)
    for row, power in zip(weights, (0.5, -0.5), strict=True):
        row[:early] = np.linalg.pinv(np.transpose([np.ones(early), times[:early] ** power]))[0]
    return weights


def _sums(frames: Iterable[np.ndarray], weights: np.ndarray) -> np.ndarray:
    """[sum, row, column] by `weights` [sum, time], of the frames less the first, which keeps float32 exact enough."""
    stream, done, first, sums = iter(frames), 0, np.empty(0), np.empty(0)
    while batch := list(islice(stream, _BATCH)):
        block = np.array(batch, np.float32)
        if not done:
            first, sums = block[0].copy(), np.zeros((len(weights), *block.shape[1:]), np.float32)
        own, done = weights[:, done : done + len(block)].astype(np.float32), done + len(block)
        if done > weights.shape[1]:
            break
        block[~np.isfinite(block)] = np.nan
        used = own.any(axis=1)
        sums[used] += np.tensordot(own[used], block - first, 1)
    if done != weights.shape[1] or sums.ndim != 3:
        raise InputError(f"the frames must be [time, row, column], one for each of the {weights.shape[1]} times")
    return sums
