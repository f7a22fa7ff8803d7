"""Finds a part's pose: from its outline, and from what is built in where the outline does not settle it."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from edge.detection.taught.looks import Look, shows_edge
from edge.detection.taught.pose import Grid, Pose
from edge.imaging.cores import ahead
from edge.imaging.smoothing import blurred

TURNS_APART = 1.2  # radians of taught turns, from which all starts are tried
GOOD_MATCH = 0.03  # misfit
_BLURS = (0.06, 0.025, 0.0)  # of the view's side
_FINEST_BLUR = 0.8  # bins
_OUTLINE_WEIGHT = 40.0  # times the features' misfit
_FEATURE_WEIGHT = 0.02  # of the outline's pull
_SETTLING = 0.02  # of the outline's pull, for it to settle a direction
_POSE_STEPS = 8  # steps
_POSE_DAMPING = 0.0001  # of the outline's pull
_POSE_SETTLED = 0.01  # of the blur
_TURNS_TRIED = 20  # starts in a full turn
_TURNS_KEPT = 4  # of those, after the first step
_AS_GOOD = 1.2  # times the least misfit


@dataclass(frozen=True)
class Match:
    pose: Pose
    outline_misfit: float  # the share of the taught image that is not matched, from 0 to about 1
    feature_misfit: float
    warmer: bool = True  # the part is the warmer side of its outline

    def side_of(self, look: Look) -> np.ndarray:
        """The look's outline, with 1 on the part."""
        return look.outline if self.warmer else 1 - look.outline

    @property
    def misfit(self) -> float:
        return _OUTLINE_WEIGHT * self.outline_misfit + min(self.feature_misfit, 1) + GOOD_MATCH


class _Step:
    """The taught images at one degree of blur."""

    def __init__(self, grid: Grid, taught: np.ndarray, sigma: float) -> None:
        self.sigma, self.stride = sigma, max(int(sigma), 1)
        smooth = self.blurred(taught)
        every = np.s_[..., :: self.stride, :: self.stride]
        self.images, self.slopes = smooth[every].copy(), grid.slopes(smooth)[every].copy()
        steepness = np.square(self.slopes[:2]).sum(axis=(0, 2, 3))
        self.weights = np.array([1, _FEATURE_WEIGHT]) * (steepness > 0) / (steepness + 1e-30)

    def blurred(self, images: np.ndarray) -> np.ndarray:
        sigmas = self.sigma, self.sigma
        return np.array(
            [blurred(each, sigmas, 3, mirrored=False) if each.any() else each for each in images], np.float32
        )


class Finder:
    def __init__(self, grid: Grid, outline: np.ndarray, features: np.ndarray) -> None:
        self._grid, self._outline = grid, outline
        self.has_outline, self.has_features = shows_edge(outline), bool(features.any())
        taught, side = np.array([outline, features]), np.sqrt(outline.size)
        self._steps = [_Step(grid, taught, max(share * side, _FINEST_BLUR)) for share in _BLURS]
        slopes = self._steps[1].slopes[:, 0].reshape(3, -1).astype(float)
        curvature = slopes @ slopes.T / (np.square(slopes[:2]).sum() + 1e-30)
        # [x, y, turn]: a straight edge leaves one of them open, and so does a round one.
        self.settled = 1 / np.diag(np.linalg.inv(curvature + 1e-9 * np.eye(3))) > _SETTLING
        for step in self._steps:
            step.weights[1] *= not self.settled.all()

    def find(self, look: Look, turns: Iterable[float], over: bool = False, either_side: bool = False) -> Match:
        """The best match from those starts. Of equally good ones, as of a symmetrical part, the first."""
        if not (self.has_outline or self.has_features):
            return Match(Pose(), 0, 0)
        sides = [True, False] if either_side and self.has_outline else [True]
        features = look.features * self.has_features
        stacks = {warmer: np.array([look.outline if warmer else 1 - look.outline, features]) for warmer in sides}
        warmer = min(sides, key=lambda side: float(np.abs(stacks[side][0] - self._outline).mean()))
        images, grid = stacks[warmer], self._grid
        # The second core begins with what is wanted last.
        smooth = [ahead(partial(self._smoothed, step, images), images.size) for step in self._steps[::-1]][::-1]
        middle = [float(np.average(each, weights=images[0] + 1e-9)) for each in (grid.x_mm, grid.y_mm)]
        x_mm, y_mm = middle if self.has_outline else (0.0, 0.0)
        rough = [self._descended(self._steps[0], smooth[0](), Pose(x_mm, y_mm, turn, over)) for turn in turns]
        # The first start always goes on, and so do those that promise most.
        kept = sorted({0, *np.argsort([each.misfit for each in rough])[:_TURNS_KEPT].tolist()})
        matches = [self._descended(self._steps[1], smooth[1](), rough[n].pose) for n in kept]
        least = min(match.misfit for match in matches)
        best = next(match for match in matches if match.misfit <= _AS_GOOD * least)
        return replace(self._descended(self._steps[-1], smooth[-1](), best.pose), warmer=warmer)

    def _smoothed(self, step: _Step, images: np.ndarray) -> np.ndarray:
        return self._grid.interleaved(step.blurred(images))

    def _descended(self, step: _Step, interleaved: np.ndarray, pose: Pose) -> Match:
        """Gauss–Newton. What differs from the taught images by much, as a defect does, counts for less."""
        grid, taught = self._grid, step.images
        blur_mm, peak = step.sigma * float(grid.pitch_mm.min()), float(np.abs(taught[1]).max()) + 1e-30
        for _ in range(_POSE_STEPS):
            seen, inside = grid.sampled(interleaved, pose, step.stride), grid.outside(pose, step.stride) < 0.5
            gain = (seen[1] * taught[1] * inside).sum() / (np.square(taught[1] * inside).sum() + 1e-30)
            seen[1] = np.clip(seen[1] / np.clip(gain, 1 / 4, 2), -2 * peak, 2 * peak)
            left = (seen - taught) * inside
            weights = np.array([inside, inside / (1 + (2 * left[1] / peak) ** 2)])
            weights *= step.weights[:, None, None].astype(np.float32)
            slopes = (step.slopes * weights).reshape(3, -1)
            curvature = slopes @ step.slopes.reshape(3, -1).T + _POSE_DAMPING * np.eye(3)
            move = -np.linalg.solve(curvature, slopes @ left.ravel())
            move /= max(float(np.linalg.norm(move)) / (2 * blur_mm), 1)
            pose = pose.stepped(move / [1, 1, grid.radius_mm])
            if np.linalg.norm(move) < _POSE_SETTLED * blur_mm:
                break
        # Features count where they were taught, so that a defect elsewhere is not taken for one.
        counts = np.array([np.ones_like(taught[0]), np.minimum(4 * np.abs(taught[1]) / peak, 1)])
        whole = (counts * np.square(taught - np.array([taught[0].mean(), 0], np.float32)[:, None, None])).sum(
            axis=(1, 2)
        )
        left[1] -= taught[1] * ~inside * (not self.has_outline) / 2
        misfits = (counts * np.square(left)).sum(axis=(1, 2)) / (whole + 1e-30)
        return Match(pose, float(misfits[0]) * self.has_outline, float(misfits[1]) * self.has_features)


def all_round() -> np.ndarray:
    """Starts for a part in any turn, the least turned first."""
    turns = np.linspace(-np.pi, np.pi, _TURNS_TRIED, endpoint=False)
    return turns[np.argsort(np.abs(turns), kind="stable")]
