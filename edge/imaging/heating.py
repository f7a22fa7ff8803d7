"""Turns impulse responses into responses to the real heating.

Every thermal model here is an impulse response sampled on one geometric grid of lags. One matrix then
convolves any of them with the heating, for any frame times.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import scipy

_LAGS_PER_DECADE = 20  # lags
_DECADES = 8  # decades of lags
_QUADRATURE_STEP = 0.003  # ln t
_SWEEP_POINTS = 48  # points in a period
_ENERGY_POINTS = 4000  # points over a tabled heating
_LONGEST_LAG = 1.2  # times the measuring time
_DIRAC_PULSE = 10  # times the first lag: a shorter pulse is a Dirac's
_TIMES_AT_ONCE = 500  # times


@dataclass(frozen=True)
class Heating:
    """Unit energy, given from time 0 to `pulse_s`. Length 0 is a Dirac pulse.

    The power is even, or follows the straight lines between the (time, power) of `table`.
    """

    pulse_s: float
    table: tuple[tuple[float, float], ...] = ()

    @classmethod
    def sweep(cls, length_s: float, first_hz: float, last_hz: float) -> Heating:
        """Power 1 − cos φ, with a frequency that changes evenly: a chirp, or lock-in heating."""
        t = np.linspace(0, length_s, int(_SWEEP_POINTS * max(first_hz, last_hz) * length_s) + _SWEEP_POINTS)
        power = 1 - np.cos(2 * np.pi * t * (first_hz + (last_hz - first_hz) * t / (2 * length_s)))
        return cls(length_s, tuple(zip(t.tolist(), power.tolist(), strict=True)))

    @property
    def jumps_s(self) -> tuple[float, ...]:
        """The times at which the power may jump: just after each, temperatures change fastest."""
        return (0.0, self.pulse_s) if self.pulse_s > 0 else (0.0,)

    @cached_property
    def _given(self) -> tuple[np.ndarray, np.ndarray]:
        if not self.table:
            return np.array([0, max(self.pulse_s, 1e-300)]), np.array([0.0, 1.0])
        times, powers = np.transpose(self.table)
        parts = np.linspace(0, 1, max(_ENERGY_POINTS // len(times), 4) + 1)
        widths = np.diff(times)[:, None]
        within = widths * (powers[:-1, None] * parts + np.diff(powers)[:, None] * parts**2 / 2)
        total = within + (np.cumsum(within[:, -1]) - within[:, -1])[:, None]
        return (times[:-1, None] + widths * parts).ravel(), total.ravel() / total[-1, -1]

    def energy(self, t: np.ndarray | float) -> np.ndarray:
        """The share of the energy that has been given by time `t`."""
        return np.asarray(np.interp(t, *self._given))


def lag_grid(longest_s: float) -> np.ndarray:
    return _LONGEST_LAG * longest_s * np.logspace(-_DECADES, 0, _DECADES * _LAGS_PER_DECADE + 1)


def convolution(heating: Heating, lags_s: np.ndarray, times_s: np.ndarray) -> np.ndarray:
    """M [time, lag], such that M @ f(lags) is the response at `times_s` of a system with impulse response f.

    t·f(t) is smooth in ln t even where f is singular, so it is splined there and integrated exactly.
    """
    spline = scipy.interpolate.CubicSpline(np.log(lags_s), np.diag(lags_s))
    if heating.pulse_s < lags_s[0] * _DIRAC_PULSE:
        t = np.maximum(times_s, lags_s[0])[:, None]
        return np.where(times_s[:, None] > 0, spline(np.log(t[:, 0])) / t, 0.0)
    integral = spline.antiderivative()

    def step(t: np.ndarray) -> np.ndarray:
        rows = integral(np.log(np.maximum(t, lags_s[0])))
        rows[:, 0] += 2 * lags_s[0]  # what lies before the grid, for f ∝ 1/√t; nothing is more singular
        return np.where(t[:, None] > 0, rows, 0.0)

    if heating.table:
        edges = np.append(0, np.exp(np.arange(np.log(lags_s[0]) + 4, np.log(lags_s[-1]), _QUADRATURE_STEP)))
        means = np.diff(step(edges), axis=0) / np.diff(edges)[:, None]
        pieces = np.array_split(times_s, len(times_s) // _TIMES_AT_ONCE + 1)
        return np.vstack([-np.diff(heating.energy(t[:, None] - edges)) @ means for t in pieces])
    return (step(times_s) - step(times_s - heating.pulse_s)) / heating.pulse_s
