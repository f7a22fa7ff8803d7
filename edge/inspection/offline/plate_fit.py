"""Fits a plate under a lamp to the sound area's curve: the heating's start and length, heat loss, and the back wall."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
from scipy import interpolate, optimize, special

from edge.imaging.heating import Heating, convolution, lag_grid
from edge.imaging.layers import Slab, Stack, face_response
from edge.inspection.offline.noticing import Noticed
from edge.inspection.offline.warming import Warming, curve_noise
from edge.inspection.tuning import TUNING

START_FRAMES = 2.0  # frames
UNSEEN_FLASH = 0.05  # frames
NO_WALL = 4.0  # lengths
WALL_SHOWS = 2.0  # lengths
_SOUND_CELLS = 16  # cells along each side
_BEFORE_FLAWS = 0.03  # of the frames after the start
_USUAL_GAIN = 0.8  # quantile of the cells
_SOUND_RANKS = (0.15, 0.4)  # quantiles of the cells, from the coolest
_LATEST_FIRST = 0.25  # of the recording, from the start to the first frame
_PLATE_ERROR = 0.001  # of the rise
_ROUGH_FRAMES = 30.0  # times the variance, in the first frame
_FIRST_LOSS = 0.05  # per length
_MOST_LOSS = 3.0  # per length
_THINNEST_WALL = 0.03  # lengths
_FIRST_WALLS = (0.3, 1.1)  # lengths
_CLEAR_GAIN = 0.6  # of the misfit without the wall, or the strip
# The measured PMMA plate, whose wall cannot show yet, reaches 23.
_WALL_EVIDENCE = 60.0  # χ²/2
_EXPECTED_EVIDENCE = 3.0  # χ²/2
_FIRST_LIT = 2.0  # lengths
_LIT_SHARES = (0.1, 0.9)  # of the plate's width
_MIRRORED = 10  # images on each side
_LIT_LIMITS = (0.5, 16.0)  # lengths
_OFF_LIMITS = 0.001  # of a value's range, at the first step
_PLATE_STEP = 1e-5  # of a value's range, for derivatives
_PLATE_STEPS = 30  # steps


@dataclass(frozen=True)
class Plate:
    """Lengths are in diffusion lengths √(αt) of the fitted time: a curve cannot tell a thickness from a diffusivity."""

    start_s: float
    pulse_s: float
    loss: float  # h/k
    wall: float
    lit: float = np.inf  # the width of the strip that the lamp heats
    lit_share: float = 0.5  # of the plate's width

    def staying(self, times: np.ndarray) -> np.ndarray:
        """The share of the heat that is still in the strip's middle. The plate's sides mirror the strip."""
        if np.isinf(self.lit):
            return np.ones_like(times)
        middles = np.arange(-_MIRRORED, _MIRRORED + 1)[:, None] * self.lit / self.lit_share
        return np.asarray(special.erf((middles + self.lit / 2) / (2 * np.sqrt(times))).sum(axis=0))


def sound_curve(warming: Warming, start: int) -> np.ndarray:
    """[frame]. Most flaws hold heat back, so it is that of the heated cells that stay among the cooler ones."""
    cells: np.ndarray = warming.blocks
    for axis in (1, 2):
        starts = np.arange(0, cells.shape[axis], -(-cells.shape[axis] // _SOUND_CELLS))
        counts = np.diff(starts, append=cells.shape[axis])
        cells = np.add.reduceat(cells, starts, axis) / np.expand_dims(counts, 2 - axis)
    numbers, face = np.arange(len(warming.face)), warming.in_pieces(warming.face)
    cells, at = cells.reshape(len(cells), -1), warming.in_pieces(numbers)
    first = int(np.searchsorted(at, start))
    early = first + max(int(_BEFORE_FLAWS * (len(at) - first)), TUNING.onset_frames)
    gain, offset = np.linalg.lstsq(np.c_[face, np.ones(len(face))][:early], cells[:early])[0]
    heated = gain > np.quantile(gain, _USUAL_GAIN) / 2
    if not heated.any():
        return warming.face
    apart = (cells - offset)[:, heated] / gain[heated] - face[:, None]
    chosen = np.argsort(apart[first:].mean(axis=0))
    low, high = (int(share * len(chosen)) for share in _SOUND_RANKS)
    return np.asarray(warming.face + np.interp(numbers, at, apart[:, chosen[low : high + 1]].mean(axis=1)))


class PlateFit:
    def __init__(self, seen: Noticed, times_s: np.ndarray) -> None:
        self.period_s = period_s = float(np.median(np.diff(times_s)))
        cold = int(seen.start_frame or 0)
        self.curve = sound_curve(seen.warming, cold)
        self._used = used = np.delete(np.arange(len(times_s)), [*seen.clipped, *seen.repeated])
        self._times_s, self.span_s = times_s[used], float(times_s[-1] - times_s[cold])
        self._lags = lag_grid(2 * float(np.ptp(times_s)))
        self._ages_s = np.geomspace(self._lags[0], self._lags[-1] / TUNING.lag_room, TUNING.course_points // 4)
        self._stepped = convolution(Heating(self._lags[-1]), self._lags, self._ages_s)

        at_s = float(times_s[cold])
        if seen.start_frame is None:
            self.starts_s, start_s = (at_s - _LATEST_FIRST * self.span_s, at_s), at_s - period_s
        else:
            self.starts_s, start_s = (at_s - START_FRAMES * period_s, float(times_s[cold + 1])), at_s
        # A flash that no frame shows is taken for one of no length.
        short = seen.heating == "flash" and (seen.end_frame or 0) - cold <= 1
        end_s = float(times_s[-1 if seen.end_frame is None else int(seen.end_frame)])
        pulse_s = UNSEEN_FLASH * period_s if short else end_s - start_s
        self.ends = not short and seen.end_frame is not None
        self.short = short
        self.guess = Plate(start_s, pulse_s if short or self.ends else np.inf, _FIRST_LOSS, NO_WALL)

        # Errors grow with the temperature, and each decade of time since the lamp last switched counts alike.
        since = np.where(self.ends & (self._times_s > end_s), self._times_s - end_s, self._times_s - at_s) / period_s
        size = self._course(self.guess)
        size *= np.ptp(self.curve[used]) / np.ptp(size)
        relative = _PLATE_ERROR * np.sqrt(np.maximum(since, 0) + _ROUGH_FRAMES / np.maximum(since, 1))
        self._errors = np.hypot(relative * np.maximum(size, np.median(size)), curve_noise(self.curve))

    def _course(self, plate: Plate) -> np.ndarray:
        stack = Stack((Slab(0, 1, 1, (0, 0)),), 1 / self.span_s, plate.loss)
        stays = plate.staying(self._lags / self.span_s)
        stepped = self._stepped @ (face_response(self._lags, stack, plate.wall) * stays)
        ages, roots = self._times_s - plate.start_s, np.sqrt(self._ages_s)
        on, off = (np.sqrt(np.clip(each, 0, self._ages_s[-1])) for each in (ages, ages - plate.pulse_s))
        spline = interpolate.CubicSpline(np.append(0, roots), np.append(0, stepped))
        return np.asarray(spline(on) - spline(off))

    def _left(self, plate: Plate) -> np.ndarray:
        course, values = self._course(plate), self.curve[self._used] / self._errors
        design = np.c_[course / (np.abs(course).max() + 1e-300), np.ones(len(course))] / self._errors[:, None]
        return np.asarray(values - design @ np.linalg.lstsq(design, values)[0])

    def fitted(self, first: Plate, free: set[str]) -> tuple[Plate, float]:
        """With the fields in `free` fitted, and what is then left unexplained."""
        slack_s = START_FRAMES * self.period_s
        limits = {
            "start_s": self.starts_s,
            "pulse_s": (max(first.pulse_s - slack_s, UNSEEN_FLASH * self.period_s), first.pulse_s + slack_s),
            "loss": (0, _MOST_LOSS),
            "lit": _LIT_LIMITS,
            "lit_share": _LIT_SHARES,
            "wall": (_THINNEST_WALL, NO_WALL),
        }
        names = sorted(free)
        low, high = np.transpose([limits[name] for name in names])

        def plate(shares: np.ndarray) -> Plate:
            tried = replace(first, **dict(zip(names, (low + (shares - 1) * (high - low)).tolist(), strict=True)))
            # The frames show when a long heating ended, wherever it began.
            earlier_s = first.start_s - tried.start_s if "pulse_s" in free and first.pulse_s > 2 * slack_s else 0
            return replace(tried, pulse_s=max(tried.pulse_s + earlier_s, limits["pulse_s"][0] / 2))

        shares = np.clip(
            1 + ([getattr(first, name) for name in names] - low) / (high - low),
            1 + _OFF_LIMITS,
            2 - _OFF_LIMITS,
        )
        fit = optimize.least_squares(
            lambda tried: self._left(plate(tried)),
            shares,
            bounds=(1, 2),
            loss="soft_l1",
            x_scale="jac",
            diff_step=_PLATE_STEP,
            max_nfev=_PLATE_STEPS,
        )
        return plate(fit.x), float(fit.cost)

    def best(self, first: Plate, free: set[str]) -> tuple[Plate, float]:
        """Heat that leaves sideways, for where the lamp does not shine, would pass for loss and a thicker plate."""
        even = self.fitted(first, free)
        spot = self.fitted(replace(first, lit=_FIRST_LIT), free | {"lit", "lit_share"})
        return spot if _clearly_less(spot[1], even[1], _EXPECTED_EVIDENCE) else even

    def with_wall(self, first: Plate, free: set[str], expected: bool) -> Plate | None:
        """None unless a back wall clearly shows. With more loss, a faint one fits many a curve that has none."""
        bare, without = self.fitted(replace(first, wall=NO_WALL), free)
        fits = [self.best(replace(bare, wall=wall, loss=first.loss), free | {"wall"}) for wall in _FIRST_WALLS]
        plate, left = min(fits, key=lambda fit: fit[1])
        clear = _clearly_less(left, without, _EXPECTED_EVIDENCE if expected else _WALL_EVIDENCE)
        return plate if clear and plate.wall < WALL_SHOWS else None


def _clearly_less(misfit: float, other: float, evidence: float) -> bool:
    return misfit + evidence < _CLEAR_GAIN * other
