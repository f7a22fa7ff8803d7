"""One way to account for the images by compact sources, and what it leaves."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from edge.detection.internal.fitting import Fit, Problem
from edge.detection.internal.forward_model import Sources
from edge.detection.internal.matched_filter import MatchedFilter, over_clutter
from edge.detection.internal.model_error import position_sigmas, surroundings
from edge.detection.internal.remainder import Remainder
from edge.detection.internal.sizes import groups_of, linked
from edge.imaging.cores import ahead


def scanning(
    filters: Sequence[MatchedFilter], sources: Sources, rungs: np.ndarray, threshold: float
) -> Callable[[], list[Remainder]]:
    """A function that gives the faces' remainders, and can run on the second core."""
    kernels = [matched.model(sources, rungs) for matched in filters]
    return lambda: [Remainder.of(matched, model(), threshold) for matched, model in zip(filters, kernels, strict=True)]


@dataclass(frozen=True)
class Account:
    """A fit, and what follows from it alone."""

    problem: Problem
    fit: Fit
    filters: Sequence[MatchedFilter]
    threshold: float

    @cached_property
    def surroundings(self) -> tuple[np.ndarray, np.ndarray]:
        return surroundings(self.problem, self.fit.own_models(), self.fit.residual)

    @cached_property
    def over_clutter(self) -> np.ndarray:
        return over_clutter(self.filters, self.fit.sources)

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
        return [each for each in groups_of(linked(positions, self.problem.search.depths(positions))) if each.sum() > 1]

    @cached_property
    def scanned(self) -> Callable[[], list[Remainder]]:
        """Asking for it begins the scan."""
        scan = scanning(self.filters, self.fit.sources, self.fit.rungs, self.threshold)
        return ahead(scan, self.filters[0].images.size)
