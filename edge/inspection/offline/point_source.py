"""The course of the face above a buried point, fitted to a curve: when it was heated, and how long its heat took."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy import ndimage, optimize

from edge.imaging.heating import Heating, convolution, lag_grid
from edge.inspection.offline.warming import curve_noise
from edge.inspection.tuning import TUNING

CLEAR_RISE = 8.0  # noises
_ONSET_POINTS = 400  # points
_SMOOTHED_PIECES = 50  # pieces of the curve
_ARRIVAL_LIMITS = (-8, 8)  # ln of the arrival over the rise time
_ARRIVALS = (1, 5)  # times the first arrival
_ONSET_TOLERANCE = 1e-3  # of the noise's variance, and of the rise time
_FIRST_ARRIVAL = 0.8  # ln of the arrival over the rise time
_FIRST_STARTS = (-0.4, -1.2, -3)  # rise times from the half rise
_SHORTEST_PULSE = 0.03  # of the time to the peak
_PULSES_TRIED = 12  # pulses
_AS_GOOD = 1.15  # times the least misfit


def unexplained(courses: np.ndarray, curve: np.ndarray) -> float:
    """By a constant and a positive share of the first of `courses` [term, point]."""
    design = np.vstack([courses / (np.abs(courses).max(axis=1, keepdims=True) + 1e-300), np.ones(len(curve))]).T
    amounts = np.linalg.lstsq(design, curve)[0]
    return float(np.square(curve - (design @ amounts if amounts[0] > 0 else curve.mean())).sum())


@dataclass(frozen=True)
class Course:
    start_s: float
    pulse_s: float
    arrival_s: float  # z²/4α
    misfit: float


class PointSource:
    def __init__(self, curve: np.ndarray, times_s: np.ndarray) -> None:
        self._curve, self._times_s, self._noise = curve, times_s, curve_noise(curve)
        smooth = ndimage.uniform_filter1d(curve, max(len(curve) // _SMOOTHED_PIECES, 3))
        self._peak = peak = int(smooth.argmax())
        self.rise = float(smooth[peak] - smooth[: peak + 1].min())
        self.shows = self.rise > CLEAR_RISE * self._noise / 2
        self.half = int(np.argmax(smooth > smooth[peak] - self.rise / 2))
        self._rise_s = max(times_s[peak] - times_s[self.half], times_s[1] - times_s[0], 1e-9)

    def under(self, heating: Heating, start_s: float | None = None, near: Course | None = None) -> Course:
        """The search begins at `near`, or else at several places."""
        peak, half_s, rise_s = self._peak, self._times_s[self.half], self._rise_s
        pieces = np.array_split(np.arange(min(2 * peak, len(self._curve))), min(_ONSET_POINTS, peak))
        times, values = (np.array([each[piece].mean() for piece in pieces]) for each in (self._times_s, self._curve))
        lags = lag_grid(4 * float(np.ptp(times)))
        since_s = np.linspace(0, lags[-1] / TUNING.lag_room, TUNING.course_points)
        heated = convolution(heating, lags, since_s)

        def meant(tried: np.ndarray) -> tuple[float, float]:
            arrival_s = float(np.exp(np.clip(tried[0], *_ARRIVAL_LIMITS)) * rise_s)
            return float(half_s + tried[1] * rise_s) if start_s is None else start_s, arrival_s

        def misfit(tried: np.ndarray) -> float:
            from_s, arrival_s = meant(tried)
            # The second term stands for neighbours and walls, whose heat comes later.
            responses = [np.exp(-factor * arrival_s / lags) * lags**-1.5 for factor in _ARRIVALS]
            courses = [np.interp(times - from_s, since_s, heated @ each, left=0) for each in responses]
            return unexplained(np.array(courses), values)

        options = {"fatol": _ONSET_TOLERANCE * self._noise**2, "xatol": _ONSET_TOLERANCE}
        firsts = [[_FIRST_ARRIVAL, back] if start_s is None else [_FIRST_ARRIVAL + back] for back in _FIRST_STARTS]
        if near:
            from_s = near.start_s - (heating.pulse_s - near.pulse_s) / 2
            firsts = [[np.log(near.arrival_s / rise_s), (from_s - half_s) / rise_s][: len(firsts[0])]]
        fits = (optimize.minimize(misfit, first, method="Nelder-Mead", options=options) for first in firsts)
        best = min(fits, key=lambda fit: fit.fun)
        from_s, arrival_s = meant(best.x)
        return Course(from_s, heating.pulse_s, arrival_s, float(best.fun) / len(times))

    def under_any_pulse(self, start_s: float | None = None) -> Course:
        """The shortest pulse that fits about as well as any: a late short one looks much like an early long one."""
        longest_s = self._times_s[self._peak] - (self._times_s[0] if start_s is None else start_s)
        pulses = max(longest_s, self._rise_s) * np.geomspace(_SHORTEST_PULSE, 1, _PULSES_TRIED)
        courses: list[Course] = []
        for pulse_s in pulses:
            courses.append(self.under(Heating(float(pulse_s)), start_s, courses[-1] if courses else None))
        enough = min(course.misfit for course in courses) * (_AS_GOOD if start_s is None else 1)
        return next(course for course in courses if course.misfit <= enough)
