"""Least squares for a given number of compact sources, seen from one face or several."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property, reduce

import numpy as np

from edge.detection.internal.forward_model import OWN_PARAMETERS, Observation, Sources, WeightedCells
from edge.detection.internal.sources import RUNG_NEAREST, RUNG_RATIO, SHAPE_RADII2
from edge.imaging.cores import spans
from edge.imaging.solving import solved

_CELL_WIDTH = 0.4  # of the distance from the nearest source
# What a profile may be off by.
_MATERIAL_SPREADS = (0.05, 1.5)  # ln α, and steps of heat loss
_MATERIAL_LIMITS = (0.35, 8.0)  # ln α, and steps of heat loss
_FIT_ROUNDS = 5  # times that a source may change its rung
_FIT_STEPS = 12  # of Levenberg–Marquardt in one round
_HEAT_SPREAD = 30.0  # ln heat
_FIRST_DAMPING = 1e-4  # of the curvature
_ENOUGH_GAIN = 0.005  # of the cost above the noise's
_SETTLED_DAMPING = 1e-5  # of the curvature
_DAMPING_DOWN = 10  # the factor after a step that gains
_MOST_DAMPING = 10  # of the curvature
_DAMPING_UP = 20  # the factor after a step that does not
_LONGEST_STEP = 0.4  # of a source's depth
_LARGEST_HEAT_STEP = 2  # ln heat
_LEAST_HEAT_STEP = 0.1  # of the heat before
_HEAT_RIDGE = 1e-3  # of the Gram matrix's diagonal
_LEAST_SEED_HEAT = 0.05  # of the heat before
_SPLIT_SPREAD = 0.1  # of the depth squared
_LEAST_SPLIT = 0.1  # of the depth
_MOST_SPLIT = 0.5  # of the depth
_CURVATURES = ((2, 0, 0), (0, 2, 0), (0, 0, 2), (1, 1, 0), (1, 0, 1), (0, 1, 1))


@dataclass(frozen=True)
class Search:
    """Where sources may lie, and what is known of them beforehand."""

    observations: Sequence[Observation]
    lower_mm: np.ndarray
    upper_mm: np.ndarray
    rung_depths_mm: np.ndarray
    shape_spreads: np.ndarray
    known_radius_mm: float

    def depths(self, position_mm: np.ndarray) -> np.ndarray:
        """Each position's distance from the nearest filmed face."""
        return np.asarray(reduce(np.minimum, (s.placement.to_face(position_mm)[:, 2] for s in self.observations)))

    def inside(self, position_mm: np.ndarray) -> np.ndarray:
        return np.asarray(np.minimum(np.maximum(position_mm, self.lower_mm), self.upper_mm))

    @cached_property
    def free_axes(self) -> np.ndarray:
        """[axis, component]: the directions along which the faces can tell places apart."""
        told = np.zeros(3)
        for medium in (each.medium for each in self.observations):
            spread = [len(medium.columns.strip) > 1, len(medium.rows.strip) > 1, True]
            told += spread @ np.abs(medium.placement.rotation)
        return np.asarray(np.eye(3)[told > 0])

    def radii(self, fit: Fit) -> np.ndarray:
        """Of the steel beads whose heat would come as late as the sources' does."""
        squared = fit.sources.shape @ SHAPE_RADII2 * self.rung_depths_mm[fit.rungs] ** 2
        return np.asarray(np.sqrt(np.maximum(self.known_radius_mm**2 + squared, 0)))

    def rungs(self, position_mm: np.ndarray) -> np.ndarray:
        steps = np.log(self.depths(position_mm) / self.rung_depths_mm[0]) / np.log(RUNG_RATIO)
        return np.asarray(np.minimum(np.maximum(np.rint(steps), 0), len(self.rung_depths_mm) - 1).astype(np.intp))


@dataclass(frozen=True)
class Fit:
    sources: Sources
    rungs: np.ndarray
    cost: float  # χ² and the priors' share
    residual: np.ndarray
    jacobian: np.ndarray  # [parameter, datum]
    curvature: np.ndarray  # of half the cost
    slope: np.ndarray

    @cached_property
    def covariance(self) -> np.ndarray:
        return solved(self.curvature, np.eye(len(self.curvature)), 1e-12)

    def own_models(self) -> np.ndarray:
        return self.jacobian[: OWN_PARAMETERS * len(self.sources) : OWN_PARAMETERS]

    def position_variances(self) -> np.ndarray:
        return np.diag(self.covariance)[: OWN_PARAMETERS * len(self.sources)].reshape(-1, OWN_PARAMETERS)[:, 1:4]

    @cached_property
    def indispensable(self) -> np.ndarray:
        """To first order, what the cost would rise by without each source, the others adapting."""
        owns, heat = spans(OWN_PARAMETERS * len(self.sources), OWN_PARAMETERS), np.eye(OWN_PARAMETERS)[0]
        return np.array([solved(self.covariance[own, own], heat, 0)[0] for own in owns])


class Problem:
    """The data of all faces on cells that suit sources near `position_mm`. Its fits compare by cost.

    Sources may rise a little above the shallowest of those, or above `nearest_mm`.
    """

    def __init__(
        self, search: Search, position_mm: np.ndarray, nearest_mm: float = np.inf, cell_width: float = _CELL_WIDTH
    ) -> None:
        self.search = search
        self._cells = [
            WeightedCells(observation, position_mm, nearest_mm, cell_width) for observation in search.observations
        ]
        self.data = np.concatenate([cells.data.ravel() for cells in self._cells])
        self.expected = np.concatenate([np.tile(cells.counted, len(cells.data)) for cells in self._cells])
        self.evaluations = 0
        self.empty_cost = float(self.data @ self.data)

    def by_cell(self, values: np.ndarray) -> np.ndarray:
        """Values [..., datum] summed over the images of each face."""
        pieces = np.split(values, np.cumsum([cells.data.size for cells in self._cells])[:-1], axis=-1)
        return np.concatenate(
            [
                piece.reshape(*piece.shape[:-1], *cells.data.shape).sum(axis=-2)
                for piece, cells in zip(pieces, self._cells, strict=True)
            ],
            axis=-1,
        )

    def evaluate(self, sources: Sources, rungs: np.ndarray) -> Fit:
        self.evaluations += 1
        parts = [cells.jacobian(sources, rungs) for cells in self._cells]
        jacobian = parts[0] if len(parts) == 1 else np.hstack(parts)
        residual = self.data - np.add.reduce(jacobian[:-2:OWN_PARAMETERS])
        values, spreads = np.zeros(len(jacobian)), self._spreads(len(sources))
        spreads[:-2].reshape(-1, OWN_PARAMETERS)[:, 1:4] = self.search.depths(sources.position_mm)[:, None]
        values[:-2].reshape(-1, OWN_PARAMETERS)[:, 4:] = sources.shape
        values[-2], values[-1] = sources.log_diffusivity, sources.extra_loss
        stiffness = 1 / (spreads * spreads)
        curvature, pull = jacobian @ jacobian.T, stiffness * values
        curvature.ravel()[:: len(curvature) + 1] += stiffness
        cost = float(residual @ residual + pull @ values)
        return Fit(sources, rungs, cost, residual, jacobian, curvature, jacobian @ residual - pull)

    def _spreads(self, count: int) -> np.ndarray:
        """The wide spreads of heat and position only keep a parameter that the data do not fix from running off."""
        own = [_HEAT_SPREAD, 0, 0, 0, *self.search.shape_spreads.tolist()]
        return np.array([*own * count, *_MATERIAL_SPREADS])

    def solve(self, sources: Sources, ties: np.ndarray | None = None) -> Fit:
        """Levenberg–Marquardt from `sources`. With `ties` [parameter, freedom], they move only in those ways."""
        for _ in range(_FIT_ROUNDS):
            rungs, before = self.search.rungs(sources.position_mm), self.evaluations
            fit = self._descend(self.evaluate(sources, rungs), ties)
            sources, settled = fit.sources, self.evaluations - before <= _FIT_STEPS
            # A source that has gone far needs the terms of its new depth.
            if settled and np.abs(self.search.rungs(sources.position_mm) - rungs).max() < 2:
                break
        return fit

    def _descend(self, fit: Fit, ties: np.ndarray | None) -> Fit:
        damping, floor = _FIRST_DAMPING, float(self.expected.sum())
        for _ in range(_FIT_STEPS):
            if ties is None:
                step = solved(fit.curvature, fit.slope, damping)
            else:
                step = ties @ solved(ties.T @ fit.curvature @ ties, fit.slope @ ties, damping)
            enough = max(1.0, _ENOUGH_GAIN * (fit.cost - floor))
            if step @ fit.slope < enough and damping <= _SETTLED_DAMPING:
                break
            trial = self.evaluate(self._moved(fit, step, together=ties is not None), fit.rungs)
            if trial.cost < fit.cost:
                gain, fit = fit.cost - trial.cost, trial
                if gain < enough and damping <= _SETTLED_DAMPING:
                    break
                damping = max(damping / _DAMPING_DOWN, 1e-9)
            elif damping > _MOST_DAMPING or step @ fit.slope < enough:
                break
            else:
                damping = max(damping * _DAMPING_UP, 1e-6)
        return fit

    def _moved(self, fit: Fit, step: np.ndarray, together: bool) -> Sources:
        old, search = fit.sources, self.search
        own = step[:-2].reshape(-1, OWN_PARAMETERS)
        reach = np.hypot.reduce(own[:, 1:4], axis=1) / (_LONGEST_STEP * search.depths(old.position_mm))
        too_far = np.maximum(np.maximum(reach, abs(own[:, 0]) / _LARGEST_HEAT_STEP), 1)
        own = own / (too_far.max() if together else too_far[:, None])
        position = search.inside(old.position_mm + own[:, 1:4])
        for observation in search.observations:
            placement = observation.placement
            short = RUNG_NEAREST * search.rung_depths_mm[fit.rungs] - placement.to_face(position)[:, 2]
            position += np.maximum(short, 0)[:, None] * placement.rotation[2]
        wanted = old.log_diffusivity + float(step[-2]), old.extra_loss + float(step[-1])
        material = (min(max(each, -most), most) for each, most in zip(wanted, _MATERIAL_LIMITS, strict=True))
        heat = old.heat * np.maximum(1 + own[:, 0], _LEAST_HEAT_STEP)
        return Sources(heat, position, old.shape + own[:, 4:], *material)

    def models(self, sources: Sources) -> np.ndarray:
        """[source, datum]"""
        rungs = self.search.rungs(sources.position_mm)
        return np.hstack([cells.models(sources, rungs) for cells in self._cells])

    def with_best_heat(self, sources: Sources) -> Sources:
        """The same sources with the heat that fits best where they are, kept above zero."""
        models = self.models(sources)
        factors = solved(models @ models.T, models @ self.data, _HEAT_RIDGE)
        return replace(sources, heat=sources.heat * np.maximum(factors, _LEAST_SEED_HEAT))

    def splits(self, fit: Fit) -> list[tuple[float, Sources]]:
        """For each source, what making two of it promises to gain, and the two.

        Two equal sources at ±d differ from one by ½ dᵀ(∇∇)d of it. Those second derivatives are fitted to
        the residual, less what the fit's own parameters could mimic.
        """
        sources = fit.sources
        faces = []
        for cells in self._cells:
            along = np.abs(cells.placement.rotation).argmax(axis=1)
            signs = cells.placement.rotation.sum(axis=1)
            orders = np.array(_CURVATURES)[:, along]
            faces.append(cells.derivatives(sources, fit.rungs, orders) * np.prod(signs**orders, axis=1)[:, None])
        inverse, proposals = fit.covariance, []
        for n, bends in enumerate(np.concatenate(faces, axis=2)):
            depth = float(self.search.depths(sources.position_mm[n : n + 1])[0])
            overlap = bends @ fit.jacobian.T
            curvature = (
                bends @ bends.T
                - overlap @ inverse @ overlap.T
                + np.eye(len(_CURVATURES)) / (_SPLIT_SPREAD * depth**2) ** 2
            )
            slope = bends @ fit.residual - overlap @ inverse @ fit.slope
            xx, yy, zz, xy, xz, yz = step = np.linalg.solve(curvature, slope)
            values, vectors = np.linalg.eigh([[2 * xx, xy, xz], [xy, 2 * yy, yz], [xz, yz, 2 * zz]])
            half = vectors[:, 2] * np.clip(np.sqrt(values[2] - values[1]), _LEAST_SPLIT * depth, _MOST_SPLIT * depth)
            ends = self.search.inside(sources.position_mm[n] + [half, -half])
            rest = sources.only(np.arange(len(sources)) != n)
            two = rest.plus(sources.heat[n] / 2, ends[0]).plus(sources.heat[n] / 2, ends[1])
            proposals.append((float(step @ slope), two))
        return proposals
