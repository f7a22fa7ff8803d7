"""A plate's diffusivity, from the rise of its back face after a flash on its front."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy import ndimage, optimize

from calibration.tuning import TUNING
from edge.imaging.heating import Heating, convolution, lag_grid
from edge.imaging.laplace import invert, plate_response

_LONGEST_GLARE = 0.05  # of the curve's length
_LEAST_ON_RISE = 6  # samples
_MOST_BIOT = 10.0  # Biot number
LEAST_SAMPLES = 20
_MOST_SAMPLES = 2000
_PARKER = 0.1388
# Fourier numbers αt/L²: most of the heat has come through, and the top of the curve is in sight.
_RISEN, _LONG_ENOUGH = 0.3, 0.4
Response = Callable[[np.ndarray, float, float, float], np.ndarray]


class NoValue(Exception):
    """The curve cannot give a diffusivity. `reason` is a stable code."""

    def __init__(self, reason: str, detail: str) -> None:
        super().__init__(detail)
        self.reason = reason


@dataclass(frozen=True)
class Flash:
    diffusivity_mm2_s: float
    fit_share: float  # one standard deviation of the diffusivity, as a share of it
    biot: float  # hL/k
    rise: float  # this and the next two are in the curve's unit
    noise: float
    drift_per_s: float
    misfit: float  # what the residuals hold beyond noise, over the rise
    parker_mm2_s: float | None
    times_s: np.ndarray  # the samples that were fitted
    values: np.ndarray
    model: np.ndarray


def back_response(lags_s: np.ndarray, diffusivity_mm2_s: float, loss_per_mm: float, thickness_mm: float) -> np.ndarray:
    """[lag] at the back of a plate that was given unit heat per area at its front. Both faces lose heat.

    Its transform is 2q e^(−qL) / α((q + h)² − (q − h)² e^(−2qL)), with q = √(s/α).
    """

    def transform(q: np.ndarray) -> np.ndarray:
        through = np.exp(-q * thickness_mm)
        walls = (q + loss_per_mm) ** 2 - ((q - loss_per_mm) * through) ** 2
        return np.asarray(2 * q * through / (diffusivity_mm2_s * walls))

    return invert(transform, lags_s, diffusivity_mm2_s)[:, 0]


class _Curve:
    """Least squares for a plate of unit thickness. The unknowns are ln(L²/α) and the Biot number.

    Height, offset and an even drift enter linearly, and are solved for at each step.
    """

    def __init__(self, times_s: np.ndarray, values: np.ndarray, pulse_s: float, response: Response) -> None:
        self.times_s, self.values, self._response = times_s, values, response
        self._lags = lag_grid(1.5 * times_s[-1])
        # The second matrix is the first one's change with the flash's time.
        self._step_s = 1e-4 * times_s[-1]
        self._weights = convolution(Heating(pulse_s), self._lags, times_s)
        self._later = convolution(Heating(pulse_s), self._lags, times_s - self._step_s)

    def shape(self, unknowns: np.ndarray, later: bool = False) -> np.ndarray:
        impulse = self._response(self._lags, np.exp(-unknowns[0]), unknowns[1], 1.0)
        return np.asarray((self._later if later else self._weights) @ impulse)

    def linear(self, unknowns: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The columns [sample, 3] of rise, offset and drift, and their factors."""
        shape = self.shape(unknowns)
        terms = np.column_stack([shape / max(shape.max(), 1e-12), np.ones(len(shape)), self.times_s / self.times_s[-1]])
        return terms, np.linalg.lstsq(terms, self.values, rcond=1e-10)[0]

    def residuals(self, unknowns: np.ndarray) -> np.ndarray:
        terms, factors = self.linear(unknowns)
        return np.asarray(self.values - terms @ factors)

    def solve(self) -> np.ndarray:
        lowest, highest = np.log(self.times_s[-1] * np.array([1e-3, 20]))
        starts = [np.array([x, biot]) for x in np.linspace(lowest, highest, 22)[1:-1] for biot in (0.05, 1.0)]
        start = min(starts, key=lambda each: np.square(self.residuals(each)).sum())
        # Noise must be free to take a loss of 0 below 0, or it would bias the diffusivity.
        bounds = [lowest, -0.02], [highest, _MOST_BIOT]
        spread = np.ptp(self.values)
        found = optimize.least_squares(lambda x: self.residuals(x) / spread, start, bounds=bounds, gtol=1e-12)
        return np.asarray(found.x)

    def slopes(self, unknowns: np.ndarray) -> np.ndarray:
        """The model's change [sample, 6] with the two unknowns, the three linear ones, and the flash's time."""
        (terms, factors), shape = self.linear(unknowns), self.shape(unknowns)
        changes = [(self.shape(unknowns + 1e-4 * unit) - shape) / 1e-4 for unit in np.eye(2)]
        delay = (self.shape(unknowns, later=True) - shape) / self._step_s
        scale = factors[0] / shape.max()
        return np.column_stack([scale * np.transpose(changes), terms, scale * delay])


def fit_flash(times_s: np.ndarray, values: np.ndarray, thickness_mm: float, pulse_s: float) -> Flash:
    """The flash gives even power from time 0 to `pulse_s`. `values` is anything that is linear in temperature."""
    if (count := np.count_nonzero(times_s > 0)) < LEAST_SAMPLES:
        raise NoValue("too_short", f"{count} samples follow the flash; at least {LEAST_SAMPLES} are needed")
    if not np.ptp(values):
        raise NoValue("no_rise", "the temperature never changes")
    times_s, values = _thinned(times_s, values)
    try:
        return _fit_back(times_s, values, thickness_mm, pulse_s)
    except NoValue:
        if _is_front(times_s, values - np.median(values), pulse_s):
            detail = "the temperature follows the flash at once, as the lit face does; film the back"
            raise NoValue("front_face", detail) from None
        raise


def _fit_back(times_s: np.ndarray, values: np.ndarray, thickness_mm: float, pulse_s: float) -> Flash:
    level = float(np.median(values))
    kept = ~_glare(times_s, values - level, pulse_s)
    curve = _Curve(times_s[kept], values[kept] - level, pulse_s, back_response)
    unknowns = curve.solve()

    (terms, (rise, _, drift)), left = curve.linear(unknowns), curve.residuals(unknowns)
    noise, slow, inflation = _scatter(left)
    crossing_s = float(np.exp(unknowns[0]))
    if rise < max(2, 20 / np.sqrt(len(left))) * noise:
        raise NoValue("no_rise", "nothing rises out of the noise; use a stronger flash or a thinner sample")
    _refuse_short(curve.times_s, crossing_s, pulse_s)
    if (slow > TUNING.worst_flash_misfit * rise and inflation > 2) or unknowns[1] > 0.99 * _MOST_BIOT:
        raise NoValue(
            "poor_fit",
            f"the curve is {slow / rise:.1%} of its rise off that of a plain plate: check the flash's time and length, "
            "and that the sample is opaque, of one layer, and evenly lit",
        )
    slopes, scatter = curve.slopes(unknowns), inflation * np.sqrt(left @ left / (len(left) - 5))
    fit_share = float(scatter * np.linalg.norm(np.linalg.pinv(slopes[:, :5])[0]))
    # A wrong time 0 fits almost as well as the right one, so the residuals' size alone would not show it.
    freed = np.linalg.pinv(slopes)
    shift, delay_s = (freed @ left)[[0, 5]]
    rest, _, rest_inflation = _scatter(left - slopes @ (freed @ left))
    if abs(shift) > TUNING.worst_shift and abs(delay_s) > 4 * rest * rest_inflation * np.linalg.norm(freed[5]):
        raise NoValue(
            "poor_fit",
            f"the curve looks as if the flash's middle were about {abs(delay_s):.2g} s "
            f"{'later' if delay_s > 0 else 'earlier'} than stated: check the flash's time and length",
        )
    levelled = rise * terms[:, 0] + left
    return Flash(
        diffusivity_mm2_s=thickness_mm**2 / crossing_s,
        fit_share=fit_share,
        biot=max(float(unknowns[1]), 0.0),
        rise=float(rise),
        noise=noise,
        drift_per_s=float(drift / times_s[-1]),
        misfit=float(slow / rise),
        parker_mm2_s=_parker(curve.times_s, levelled, terms[:, 0], thickness_mm),
        times_s=curve.times_s,
        values=curve.values + level,
        model=curve.values - left + level,
    )


def _thinned(times_s: np.ndarray, values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    group = -(-len(times_s) // _MOST_SAMPLES)
    times_s, values = (each[len(each) % group :].reshape(-1, group).mean(axis=1) for each in (times_s, values))
    return times_s, values


def _is_front(times_s: np.ndarray, values: np.ndarray, pulse_s: float) -> bool:
    # One bright frame is the flash's own light, which a back face shows too, and it must not decide.
    kept = (times_s < 0) | (np.cumsum(times_s > 0) > 2)
    times_s, values = times_s[kept], values[kept]

    def cost(response: Response, length_s: float) -> float:
        curve = _Curve(times_s, values, length_s, response)
        unknowns = curve.solve()
        return float(np.square(curve.residuals(unknowns)).sum()) if curve.linear(unknowns)[1][0] > 0 else np.inf

    # The lit face is hottest as the flash ends, which tells its length even if the stated one is wrong.
    as_front = min(cost(plate_response, each) for each in {pulse_s, max(float(times_s[values.argmax()]), 0.0)})
    as_line = np.square(values - np.polynomial.Polynomial.fit(times_s, values, 1)(times_s)).sum()
    return bool(as_front < 0.2 * as_line and as_front < 0.7 * cost(back_response, pulse_s))


def _glare(times_s: np.ndarray, values: np.ndarray, pulse_s: float) -> np.ndarray:
    """Samples during and just after the flash that are far warmer than all the others imply: its own light."""
    lit = (times_s >= 0) & (np.cumsum(times_s > min(pulse_s, _LONGEST_GLARE * times_s[-1])) <= 2)
    if np.count_nonzero(~lit) < LEAST_SAMPLES / 2:
        return np.zeros(len(lit), bool)
    dark = _Curve(times_s[~lit], values[~lit], pulse_s, back_response)
    unknowns = dark.solve()
    terms = _Curve(times_s, values, pulse_s, back_response).linear(unknowns)[0]
    left = values - terms @ np.linalg.lstsq(terms[~lit], values[~lit], rcond=1e-10)[0]
    return np.asarray(lit & (left > 5 * left[~lit].std()))


def _scatter(left: np.ndarray) -> tuple[float, float, float]:
    """The residuals' white noise, their slow part, and the factor by which that makes means less certain."""
    noise = max(float(np.sqrt(np.square(np.diff(left)).mean() / 2)), 1e-300)
    blocks = np.array_split(left, min(20, len(left) // 3))
    size, power = len(left) / len(blocks), float(np.mean([block.mean() ** 2 for block in blocks]))
    # The five unknowns have taken their share of the slow part.
    power *= len(blocks) / max(len(blocks) - 5, len(blocks) / 2)
    return noise, float(np.sqrt(max(power - noise**2 / size, 0))), max(float(np.sqrt(power * size) / noise), 1.0)


def _refuse_short(times_s: np.ndarray, crossing_s: float, pulse_s: float) -> None:
    if times_s[-1] < (needed_s := _LONG_ENOUGH * crossing_s + pulse_s):
        detail = f"the curve ends {times_s[-1]:.3g} s after the flash, before its top; record {2 * needed_s:.2g} s"
        raise NoValue("too_short", detail)
    if (count := np.count_nonzero((times_s > 0) & (times_s < _RISEN * crossing_s))) < _LEAST_ON_RISE:
        raise NoValue("too_coarse", f"{count} samples lie on the rise; film faster, or use a thicker sample")


def _parker(times_s: np.ndarray, rise: np.ndarray, fitted: np.ndarray, thickness_mm: float) -> float | None:
    """0.1388 L²/t½ with no correction. The half time is read from the data, smoothed over a tenth of it."""
    half = np.count_nonzero(times_s[: np.argmax(fitted > 0.5)] > 0)
    smooth = ndimage.uniform_filter1d(rise, 2 * (half // 20) + 1, mode="nearest")
    top = int(smooth.argmax())
    below = np.flatnonzero(smooth[:top] < smooth[top] / 2)
    if not len(below):
        return None
    around = np.s_[below[-1] : below[-1] + 2]
    half_s = float(np.interp(smooth[top] / 2, smooth[around], times_s[around]))
    return _PARKER * thickness_mm**2 / half_s if half_s > 0 else None
