"""Non-negative least squares for sources that may lie anywhere in a region.

It starts on a coarse grid. Each round offers the neighbours of the sources in use, at a shorter step than before.
Each source is a point or a bulky sphere, whose heat comes later; mixed, the two stand for any thickness of metal.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
from scipy import linalg, optimize

from edge.detection.internal.fitting import Problem, Search
from edge.detection.internal.forward_model import Sources, sources_at
from edge.detection.internal.sources import SHAPE_RADII2

_STEPS = (0.4, 0.25, 0.15, 0.25, 0.1, 0.15, 0.06, 0.1)  # of a source's depth, in each round
_EARLY, _LATE = -0.4, 2.5  # of the first shape term: a sphere of the host, and a wire's end that is fed with heat
_PRICE = 2.0  # in noises, taken off each source's match: what the data do not ask for gets no heat
_RIDGE = 1e-9  # keeps the Gram matrix of near-equal sources positive definite
_LEAST_NEW = 1e-4  # of a signal's power; less than this beyond the others' is lost in single precision
_LEAST_OFFERED = 100  # sources in one round; more if more are in use
_MOST_VALUES = 12_000_000  # in the models of one round; bounds memory and time whatever the part holds
_ROUNDS_A_SOURCE = 100  # of the active-set method, which takes about three
_AT_ONCE = 64  # models, so that their double-precision copies stay small


@dataclass(frozen=True)
class Dictionary:
    """Sources of unit heat, and their signals."""

    points_mm: np.ndarray  # [source, axis]
    bulky: np.ndarray  # [source]
    signals: np.ndarray  # [source, datum], each of length 1
    norms: np.ndarray  # [source], the lengths that they had

    @classmethod
    def of(cls, problem: Problem, points_mm: np.ndarray, bulky: np.ndarray) -> Dictionary:
        models = np.empty((len(points_mm), len(problem.data)), np.float32)
        for first in range(0, len(points_mm), _AT_ONCE):
            some = slice(first, first + _AT_ONCE)
            models[some] = problem.models(_unit_sources(problem.search, points_mm[some], bulky[some]))
            models[some] += np.float32(1e-15)  # products of smaller numbers would be denormal, and slow
        norms = np.sqrt(np.einsum("sd,sd->s", models, models)) + np.float32(1e-20)
        return cls(points_mm, bulky, np.divide(models, norms[:, None], out=models), norms)

    def only(self, kept: np.ndarray) -> Dictionary:
        return Dictionary(*(each[kept] for each in vars(self).values()))

    def plus(self, other: Dictionary) -> Dictionary:
        """With those of the other that it does not hold yet."""
        kinds = np.vstack([np.column_stack([each.points_mm.round(6), each.bulky]) for each in (self, other)])
        firsts = np.unique(kinds, axis=0, return_index=True)[1] - len(self.norms)
        new = other.only(firsts[firsts >= 0])
        return Dictionary(*map(np.concatenate, zip(vars(self).values(), vars(new).values(), strict=True)))


def _unit_sources(search: Search, points_mm: np.ndarray, bulky: np.ndarray) -> Sources:
    """The model's plain source is the profile's bead, so a point is that less its delay."""
    sources = sources_at(points_mm)
    delays = search.known_radius_mm**2 / (SHAPE_RADII2[0] * search.rung_depths_mm[search.rungs(points_mm)] ** 2)
    sources.shape[:, 0] = np.where(bulky, _LATE, _EARLY) - np.minimum(delays, 1)
    return sources


@dataclass(frozen=True)
class Distribution:
    """The sources in use."""

    used: Dictionary
    snrs: np.ndarray  # [source], of each one's own signal
    residual: np.ndarray  # [datum]

    @property
    def cost(self) -> float:
        """χ², and the price of the heat."""
        return float(self.residual @ self.residual + 2 * _PRICE * self.snrs.sum())

    def sources(self, search: Search, which: np.ndarray) -> Sources:
        unit = _unit_sources(search, self.used.points_mm[which], self.used.bulky[which])
        return replace(unit, heat=(self.snrs / self.used.norms)[which])

    def model(self, which: np.ndarray) -> np.ndarray:
        """[datum]: the signal of the sources marked."""
        return np.asarray((self.snrs * which).astype(np.float32) @ self.used.signals, float)


def most_points(problem: Problem) -> int:
    return max(_MOST_VALUES // len(problem.data), _LEAST_OFFERED)


def distribute(
    problem: Problem, start: Distribution, grid: Dictionary, allowed: Callable[[np.ndarray], np.ndarray]
) -> Distribution:
    """The heat, nowhere negative, that fits best. `allowed` says which points [point, axis] may hold heat."""
    best, grid = start, grid.only(allowed(grid.points_mm))
    for step in _STEPS:
        points, bulky = _neighbours(problem.search, best, step)
        kept = np.flatnonzero(allowed(points))[: most_points(problem)]
        offered = _helpful(grid, best).plus(_helpful(Dictionary.of(problem, points[kept], bulky[kept]), best))
        best = solved_for_heat(problem, best.used.plus(_most_promising(offered, best)))
    return best


def _slopes(offered: Dictionary, best: Distribution) -> np.ndarray:
    return np.asarray(offered.signals @ best.residual.astype(np.float32) - _PRICE)


def _helpful(offered: Dictionary, best: Distribution) -> Dictionary:
    return offered.only(_slopes(offered, best) > 0)


def _most_promising(offered: Dictionary, best: Distribution) -> Dictionary:
    """By what each would gain if the sources in use made room for it."""
    used = best.used.signals
    root = linalg.cholesky((used @ used.T).astype(float) + _LEAST_NEW * np.eye(len(used)), check_finite=False)
    shared = linalg.solve_triangular(root, used @ offered.signals.T, trans="T", check_finite=False)
    gains = _slopes(offered, best) ** 2 / np.maximum(1 - np.square(shared).sum(axis=0), _LEAST_NEW)
    return offered.only(np.argsort(-gains)[: max(2 * len(used), _LEAST_OFFERED)])


def _neighbours(search: Search, best: Distribution, step: float) -> tuple[np.ndarray, np.ndarray]:
    """For each source, the strongest first: a step along each axis, and the other kind in its place."""
    order = np.argsort(-best.snrs)
    points, moves = best.used.points_mm[order], np.vstack([np.zeros(3), search.free_axes, -search.free_axes])
    moved = points[:, None] + step * search.depths(points)[:, None, None] * moves
    return search.inside(moved.reshape(-1, 3)), (best.used.bulky[order, None] ^ ~moves.any(axis=1)).ravel()


def solved_for_heat(problem: Problem, offered: Dictionary) -> Distribution:
    """The best heat for sources that stay where they are."""
    if not len(offered.norms):
        return Distribution(offered, np.zeros(0), problem.data)
    signals = offered.signals.astype(float)
    root = linalg.cholesky(signals @ signals.T + _RIDGE * np.eye(len(signals)), check_finite=False)
    target = linalg.solve_triangular(root, signals @ problem.data - _PRICE, trans="T", check_finite=False)
    snrs = optimize.nnls(root, target, maxiter=_ROUNDS_A_SOURCE * len(signals))[0]
    return Distribution(offered.only(snrs > 0), snrs[snrs > 0], problem.data - snrs @ signals)
