"""One way to account for the images by compact sources, and what it leaves."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property, reduce

import numpy as np
from scipy.sparse.csgraph import connected_components

from edge.detection.internal.fitting import Fit, Problem
from edge.detection.internal.forward_model import Sources
from edge.detection.internal.matched_filter import MatchedFilter
from edge.detection.internal.model_error import position_sigmas, surroundings
from edge.detection.internal.tuning import TUNING
from edge.imaging.cores import ahead
from edge.imaging.fsaft import Volume

Scanned = tuple[list[np.ndarray], list[Volume]]  # the faces' residuals, and their scans


def scanning(filters: Sequence[MatchedFilter], sources: Sources, rungs: np.ndarray) -> Callable[[], Scanned]:
    kernels = [matched.residual(sources, rungs) for matched in filters]

    def scan() -> Scanned:
        residuals = [kernel() for kernel in kernels]
        return residuals, [matched.scan(left) for matched, left in zip(filters, residuals, strict=True)]

    return scan


@dataclass(frozen=True)
class Account:
    """A fit, and what follows from it alone."""

    problem: Problem
    fit: Fit
    filters: Sequence[MatchedFilter]

    @cached_property
    def surroundings(self) -> tuple[np.ndarray, np.ndarray]:
        return surroundings(self.problem, self.fit)

    @cached_property
    def over_clutter(self) -> np.ndarray:
        sources = self.fit.sources
        return np.asarray(reduce(np.maximum, (s.over_clutter(sources.heat, sources.position_mm) for s in self.filters)))

    @cached_property
    def sigma_mm(self) -> np.ndarray:
        return position_sigmas(self.problem.search, self.fit, *self.surroundings)

    @cached_property
    def explained(self) -> np.ndarray:
        """Each source's own χ²."""
        return np.asarray(np.square(self.fit.own_models()).sum(axis=1))

    @cached_property
    def groups(self) -> list[np.ndarray]:
        """Sources that lie close together, as masks."""
        positions = self.fit.sources.position_mm
        depths, apart = self.problem.search.depths(positions), np.hypot.reduce(positions[:, None] - positions, axis=2)
        linked = apart < TUNING.chain_link * np.minimum(depths[:, None], depths)
        if linked.sum() == len(positions):
            return []
        count, labels = connected_components(linked)
        return [labels == n for n in range(count) if np.count_nonzero(labels == n) > 1]

    @cached_property
    def scanned(self) -> Callable[[], Scanned]:
        """Asking for it begins the scan."""
        return ahead(scanning(self.filters, self.fit.sources, self.fit.rungs), self.filters[0].images.size)
