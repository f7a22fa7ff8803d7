"""Tells a camera's offsets from the scene, in frames across which the scene moves.

If the scene moves by δ from image A to image B, then B(x + δ) − A(x) = O(x + δ) − O(x) + noise, whatever the scene is.
The offsets O follow by least squares. What is constant along the motion stays unknown, and does no harm.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy import ndimage

from edge.imaging.compiled import compiled
from edge.imaging.repair import bin_sums
from edge.imaging.shifting import in_view, shift_into, shifted
from edge.imaging.tuning import TUNING

_CLEARLY_MOVING = 3  # times the power that is left unexplained
_SPEED_SPREAD = 0.1  # of the profile's speed
_WIDEST_OFFSETS = 21  # pixels
_LEAST_DAMPING = 0.02  # noise power over the offsets' power
_OFFSET_ROUNDS = 30  # rounds
_LEAST_EDGE = 4  # times the typical slope
_PLAIN_BOX = 7  # pixels: it must not reach across an edge
_LEAST_PLAIN = 1e-3  # of that box
_PLAIN_ROUNDS = 4  # rounds
_STREAK_STEPS = (1, 3)  # pixels along the motion


class Pair(NamedTuple):
    """Two means of equally many frames [row, column], in float32."""

    earlier: np.ndarray
    later: np.ndarray
    apart_s: float


def _coarse(image: np.ndarray) -> np.ndarray:
    """Half as many rows and columns, and smoothed."""
    halved = bin_sums(image[None], *(np.arange(0, n + 1, 2) for n in image.shape))[0]
    return np.asarray(ndimage.gaussian_filter(halved / 4, 1.0, truncate=2))


def refined_velocity(pair: Pair, velocity: np.ndarray) -> np.ndarray:
    """In pixels a second, (x, y). It stays as given in a direction in which nothing shows the motion."""
    earlier, later, given = _coarse(pair.earlier), _coarse(pair.later), velocity * pair.apart_s / 2
    inner = in_view(earlier.shape, np.array([0 * given, given]), 2)
    if earlier[inner].size < TUNING.tile**2:
        return velocity
    # Only where motion explains more than standing still does: a fixture in the view must not brake the belt.
    still, moving = (
        ndimage.uniform_filter(np.square(each - np.median(each[::3, ::3])), 3)
        for each in ((later - earlier)[inner], (shifted(later, given) - earlier)[inner])
    )
    used = still > _CLEARLY_MOVING * (moving + np.median(moving[::3, ::3]))
    if np.count_nonzero(used) < TUNING.tile:
        return velocity
    used, shift = ndimage.maximum_filter(used, 3), given
    for _ in range(TUNING.tracking_rounds):
        back = shifted(later, shift)
        down, across = np.gradient(mean := (back + earlier) / 2)
        # A warm part cools meanwhile, and the camera drifts.
        terms = np.array([each[inner][used] for each in (across, down, mean, earlier - back)], float)
        terms -= terms.mean(axis=1, keepdims=True)
        design, misfit = terms[:3], terms[3]
        firm = np.array([1, 1, 0]) * TUNING.tile * misfit.var() / (_SPEED_SPREAD**2 * given @ given)
        normal, pull = design @ design.T + np.diag(firm), design @ misfit + firm * np.append(given - shift, 0)
        shift = shift + np.linalg.lstsq(normal, pull)[0][:2]
    return np.asarray(2 * shift / pair.apart_s)


def camera_offsets(pairs: Sequence[Pair], velocity: np.ndarray, noise: float) -> np.ndarray:
    """[row, column], about a mean of 0. `noise` is that of one image of the first pair."""
    shifts = np.array([velocity * pair.apart_s for pair in pairs])
    seen = np.zeros((len(pairs), *pairs[0].earlier.shape), np.float32)
    steps, power = seen.copy(), 0.0
    for n, (pair, shift) in enumerate(zip(pairs, shifts, strict=True)):
        # Without the outermost pixels along the motion, a shift back is the transpose of a shift.
        inner = in_view(pair.earlier.shape, np.array([0 * shift, shift]), np.minimum(2 * np.abs(shift[::-1]), 1) - 0.25)
        if (step := (shifted(pair.later, shift) - pair.earlier)[inner]).size:
            # A warm part cools meanwhile. The sum of the offsets at two places says nothing of their difference.
            level = pair.earlier[inner] + step / 2
            level -= level.mean()
            step -= step.mean() + level * (np.vdot(step, level) / (np.vdot(level, level) + 1e-30))
            # Wide patterns are more likely a draught, or a part that cools.
            steps[n][inner], seen[n][inner] = step - ndimage.uniform_filter(step, _WIDEST_OFFSETS), 1
            power = max(power, float(np.square(step[::3, ::3]).mean()))
    damping = max(4 * noise**2 / max(power - 2 * noise**2, 1e-30), _LEAST_DAMPING)
    offsets = _solved(steps, seen, shifts, np.float32(min(damping, 1e6)), _OFFSET_ROUNDS)
    scene = (pairs[0].earlier + pairs[0].later) / 2 - offsets
    return np.asarray(offsets + _streaks(scene, velocity / max(np.hypot(*velocity), 1e-30)))


def _streaks(scene: np.ndarray, along: np.ndarray) -> np.ndarray:
    """Offsets that change slowly along the motion are still in `scene`. Between its edges it is smooth itself."""
    steep = np.hypot(*np.gradient(ndimage.uniform_filter(scene, 3)))
    plain = ~ndimage.maximum_filter(steep > _LEAST_EDGE * np.median(steep[::3, ::3]), 3)
    weights, smooth = plain.astype(np.float32), scene
    share = weights / np.maximum(ndimage.uniform_filter(weights, _PLAIN_BOX), np.float32(_LEAST_PLAIN))
    for _ in range(_PLAIN_ROUNDS):
        smooth = ndimage.uniform_filter(smooth * weights, _PLAIN_BOX) * share
    streaks = np.array([(scene - smooth) * weights, weights])
    for way in _STREAK_STEPS:
        for each in streaks:
            each += shifted(each, way * along) + shifted(each, -way * along)
    return np.asarray(streaks[0] / np.maximum(streaks[1], 3.0 ** (len(_STREAK_STEPS) - 1)), np.float32)


@compiled
def _spread_back(step: np.ndarray, shift: np.ndarray, room: np.ndarray, total: np.ndarray) -> None:
    """Adds the transpose of the difference O(x + δ) − O(x), applied to `step`."""
    shift_into(step, -shift[0], -shift[1], room)
    moved, here, out = room.ravel(), step.ravel(), total.ravel()
    for i in range(len(out)):
        out[i] += moved[i] - here[i]


@compiled
def _solved(steps: np.ndarray, seen: np.ndarray, shifts: np.ndarray, damping: np.float32, rounds: int) -> np.ndarray:
    """Conjugate gradients."""
    offsets, rest = np.zeros_like(steps[0]), np.zeros_like(steps[0])
    step, room, image = np.empty_like(rest), np.empty_like(rest), np.empty_like(rest)
    for n in range(len(shifts)):
        _spread_back(steps[n], shifts[n], room, rest)
    way = rest.copy()
    x, r, p, q, s = offsets.ravel(), rest.ravel(), way.ravel(), image.ravel(), step.ravel()
    power = np.float32(np.square(r).sum())
    for _ in range(rounds):
        if not power > 0:
            break
        for i in range(len(p)):
            q[i] = damping * p[i]
        for n in range(len(shifts)):
            shift_into(way, shifts[n, 0], shifts[n, 1], step)
            inside = seen[n].ravel()
            for i in range(len(p)):
                s[i] = (s[i] - p[i]) * inside[i]
            _spread_back(step, shifts[n], room, image)
        bend, left = np.float32(0), np.float32(0)
        for i in range(len(p)):
            bend += p[i] * q[i]
        length = power / bend
        for i in range(len(p)):
            x[i] += length * p[i]
            r[i] -= length * q[i]
            left += r[i] * r[i]
        kept, power = left / power, left
        for i in range(len(p)):
            p[i] = r[i] + kept * p[i]
    return offsets
