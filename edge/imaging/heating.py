"""Turns impulse responses into responses to the real heating.

Every thermal model here is an impulse response sampled on one geometric grid of lags. One matrix then
convolves any of them with the heating, for any frame times.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy.interpolate import CubicSpline

_LAGS_PER_DECADE = 20
_DECADES = 8


@dataclass(frozen=True)
class Heating:
    """A rectangular pulse of unit energy that starts at time 0. Length 0 is a Dirac pulse."""

    pulse_s: float

    @property
    def jumps_s(self) -> tuple[float, ...]:
        """The times at which the power jumps: just after each, temperatures change fastest."""
        return (0.0, self.pulse_s) if self.pulse_s > 0 else (0.0,)


def lag_grid(longest_s: float) -> np.ndarray:
    return 1.2 * longest_s * np.logspace(-_DECADES, 0, _DECADES * _LAGS_PER_DECADE + 1)


def convolution(heating: Heating, lags_s: np.ndarray, times_s: np.ndarray) -> np.ndarray:
    """M [time, lag], such that M @ f(lags) is the response at `times_s` of a system with impulse response f.

    t·f(t) is smooth in ln t even where f is singular, so it is splined there and integrated exactly.
    """
    spline = CubicSpline(np.log(lags_s), np.diag(lags_s))
    if heating.pulse_s < lags_s[0] * 10:
        t = np.maximum(times_s, lags_s[0])[:, None]
        return np.where(times_s[:, None] > 0, spline(np.log(t[:, 0])) / t, 0.0)
    integral = spline.antiderivative()

    def step(t: np.ndarray) -> np.ndarray:
        rows = integral(np.log(np.maximum(t, lags_s[0])))
        rows[:, 0] += 2 * lags_s[0]  # what lies before the grid, for f ∝ 1/√t; nothing is more singular
        return np.where(t[:, None] > 0, rows, 0.0)

    return (step(times_s) - step(times_s - heating.pulse_s)) / heating.pulse_s
