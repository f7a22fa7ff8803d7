"""Wires, plates and whatever is hot where nobody searches, each as many sources with any heat.

A body's sources lie under its outline. Under a mask, beyond the view and well below the depths searched, sources are
free. A body stays only if those and the other bodies cannot explain its signal.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from edge.detection.internal.fitting import Problem, Search
from edge.detection.internal.forward_model import Sources
from edge.detection.internal.matched_filter import MatchedFilter, distance_outside, over_clutter
from edge.detection.internal.model_error import surroundings
from edge.detection.internal.nonnegative import Dictionary, Distribution, distribute, most_points, solved_for_heat
from edge.detection.internal.outlines import Outline, thinned
from edge.detection.internal.searched import is_searched
from edge.detection.internal.sizes import groups_of, linked
from edge.detection.internal.source_count import search_of
from edge.detection.internal.tuning import TUNING
from edge.imaging.resolution import geometric_grid

_FREE, _NOWHERE = -1, -2  # in place of an outline's number
_SPACING = 0.8  # of the first grid, in depths; a sheet of sources so far apart looks even to within 1 %
_CELL_WIDTH = 0.6  # in depths; wider than for beads, since there are many sources and none has to be placed
_WIDEST_SPACING = 20  # depths; at this, each outline and depth has hardly more than one point
_FREE_DEPTH_RATIO = 1.6  # between the first grid's depths
_FREE_REACH = 1.5  # free sources start within so many deepest depths of heat that was found
_TRACE = 0.1  # a source with less than this share of the strongest one's signal is no part of an extent
_UNMISTAKABLE = 0.2  # if so much of a body's χ² is beyond the other sources, moving them will not explain it


@dataclass(frozen=True)
class Body:
    sources: Sources
    rungs: np.ndarray
    source_snrs: np.ndarray  # [source]
    free: np.ndarray  # [source]
    outline: Outline | None  # none for free sources
    points_mm: np.ndarray  # [point, axis], of the sources that carry its signal
    weights: np.ndarray  # [point], their own signals
    searched: bool  # some of it lies where the profile searches
    snr: float  # of its whole signal
    peak_snr: float  # of the one source that would match that signal best
    over_clutter: float

    @property
    def centre_mm(self) -> np.ndarray:
        return np.asarray(self.weights @ self.points_mm / self.weights.sum())


class BodyFit:
    """The bodies under some outlines, and the free sources around them."""

    def __init__(
        self, search: Search, filters: Sequence[MatchedFilter], outlines: Sequence[Outline], threshold: float
    ) -> None:
        self._search, self._filters, self._outlines, self._threshold = search, filters, outlines, threshold
        self._views = [each.face.view for each in filters]
        found = search.inside(np.vstack([each.points(_SPACING, beyond_view=False) for each in outlines]))
        self._problem = Problem(search, found, filters[0].face.setup.shallowest_mm, _CELL_WIDTH)
        # With the signal of any pieces that have been taken out of the search's images, whose model errs too.
        self._signal = Problem(search_of(filters), found, filters[0].face.setup.shallowest_mm, _CELL_WIDTH).data
        points = self._first_grid(found)
        self._grid = Dictionary.of(self._problem, points, np.zeros(len(points), bool))

    def run(self) -> list[Body]:
        kept = list(range(len(self._outlines)))
        best = self._distribute(self._solved(self._grid, kept), kept)
        for _ in range(2):  # without one body, another may have become needless
            for number in kept[::-1]:  # the faintest first
                others = [each for each in kept if each != number]
                if (smaller := self._without(best, number, kept, others)) is not None:
                    best, kept = smaller, others
            if len(kept) == len(self._outlines):
                break
        return self._bodies(best, kept)

    def _first_grid(self, found_mm: np.ndarray) -> np.ndarray:
        """As fine as `_SPACING`, or as the bound on the work allows."""
        spacing = _SPACING
        while True:
            sheets = (self._search.inside(each.points(spacing)) for each in self._outlines)
            points = np.vstack([*sheets, *self._free_points(found_mm, spacing)])
            if len(points) <= most_points(self._problem) or spacing > _WIDEST_SPACING:
                return points
            spacing *= 1.25

    def _free_points(self, found_mm: np.ndarray, spacing: float) -> list[np.ndarray]:
        search, grids = self._search, []
        for matched in self._filters:
            local, reach_mm = matched.placement.to_face(found_mm), _FREE_REACH * matched.face.setup.deepest_mm
            spread = [len(strip) > 1 for strip in (matched.face.lattice.columns, matched.face.lattice.rows)]
            nearest_mm, farthest_mm = matched.tables.of_face.depth_limits_mm
            for depth_mm in geometric_grid(2 * nearest_mm, farthest_mm, _FREE_DEPTH_RATIO):
                x_mm, y_mm = (
                    _evenly(local[:, axis], spread[axis] * reach_mm, spacing * depth_mm / 3) for axis in (0, 1)
                )
                points = matched.placement.to_part(np.stack(np.meshgrid(x_mm, y_mm, depth_mm), -1).reshape(-1, 3))
                points = points[(points == search.inside(points)).all(axis=1)]
                grids.append(thinned(points[self._owners(points, ()) == _FREE], 2 * spacing * depth_mm))
        return grids

    def _owners(self, points_mm: np.ndarray, kept: Sequence[int]) -> np.ndarray:
        """For each point, the number of the first outline that holds it."""
        beyond = distance_outside(self._filters, points_mm) > TUNING.mirror_outside * self._search.depths(points_mm)
        owners = np.where(beyond, _FREE, _NOWHERE)
        for number in kept[::-1]:
            owners[self._outlines[number].holds(points_mm)] = number
        searched = is_searched(self._views, points_mm, TUNING.free_below)
        return np.where(searched, owners, _FREE)

    def _solved(self, offered: Dictionary, kept: Sequence[int]) -> Distribution:
        return solved_for_heat(self._problem, offered.only(self._owners(offered.points_mm, kept) != _NOWHERE))

    def _distribute(self, start: Distribution, kept: Sequence[int]) -> Distribution:
        return distribute(self._problem, start, self._grid, lambda points: self._owners(points, kept) != _NOWHERE)

    def _without(self, best: Distribution, number: int, kept: list[int], others: list[int]) -> Distribution | None:
        """The fit without that body, if that is no worse than noise and the model's error account for."""
        own = self._owners(best.used.points_mm, kept) == number
        if not own.any():
            return best
        model, smaller = best.model(own), self._solved(best.used, others)
        around, unexplained = surroundings(self._problem, np.array([model, self._signal - model]), best.residual)
        needed = self._threshold**2 + TUNING.least_error**2 * around[0] + TUNING.gain_to_add * unexplained[0]
        if self._over_clutter(best.sources(self._search, own)) < 1:
            return smaller
        if needed < smaller.cost - best.cost < _UNMISTAKABLE * model @ model:
            smaller = self._distribute(smaller, others)
        return smaller if smaller.cost - best.cost <= needed else None

    def _over_clutter(self, sources: Sources) -> float:
        """Of the sources together. Each one's highest temperature falls with the cube of the distance."""
        positions = sources.position_mm
        squares = np.square(self._search.depths(positions))
        shares = (squares / (squares + np.square(positions[:, None] - positions).sum(axis=2))) ** 1.5
        return float((shares @ over_clutter(self._filters, sources)).max())

    def _bodies(self, best: Distribution, kept: list[int]) -> list[Body]:
        points = best.used.points_mm
        owners = self._owners(points, kept)
        bodies, free = [], owners == _FREE
        for number in (each for each in kept if (owners == each).any()):
            hidden = free & self._outlines[number].holds(points)  # the rest of a body that runs on under a mask
            bodies.append(self._body(best, owners == number, hidden, self._outlines[number]))
            free &= ~hidden
        groups = groups_of(linked(points, self._search.depths(points)) & (free == free[:, None]))
        return bodies + [self._body(best, group, group, None) for group in groups if free[group].all()]

    def _body(self, best: Distribution, own: np.ndarray, hidden: np.ndarray, outline: Outline | None) -> Body:
        whole, points = own | hidden, best.used.points_mm
        strong, telling = (each & (best.snrs >= _TRACE * best.snrs[each].max()) for each in (whole, own))
        sources, model = best.sources(self._search, whole), best.model(whole)
        return Body(
            sources,
            self._search.rungs(sources.position_mm),
            best.snrs[whole],
            hidden[whole],
            outline,
            points[strong | telling],
            best.snrs[strong | telling],
            searched=bool(is_searched(self._views, points[telling]).any()),
            snr=float(np.linalg.norm(model)),
            peak_snr=float((best.used.signals[whole] @ model).max()),
            over_clutter=self._over_clutter(sources),
        )


def _evenly(places_mm: np.ndarray, margin_mm: float, step_mm: float) -> np.ndarray:
    """Even steps that span the places and a margin."""
    count = int((np.ptp(places_mm) / 2 + margin_mm) / step_mm)
    return np.asarray((places_mm.min() + places_mm.max()) / 2 + step_mm * np.arange(-count, count + 1))
