"""What the model of compact sources leaves out. Nearly always it matters more than the noise.

The figures were set on simulated steel beads other than those that `thermosaft study` checks them on.
"""

from __future__ import annotations

import numpy as np

from edge.detection.internal.fitting import Fit, Problem, Search
from edge.detection.internal.tuning import TUNING

_SURROUNDINGS = 4  # a source's peak power over that at the rim of its surroundings
_MOST_BULK = 0.5  # radius over depth
_STACKED_APART = 0.62  # depths
_STACKED_UPRIGHT = 0.8  # of the distance, in depth
_NEIGHBOUR_APART = 0.7  # depths
_MISFIT_PER_VARIANCE = 100  # χ² that doubles a position's variance
# Sideways and in depth: the share of the signal, of the depth, and of the depth times the bead's bulk.
_POSITION_ERRORS = np.array([(0.003, 0.001), (0.002, 0.012), (0.1, 0.8)])


def surroundings(problem: Problem, models: np.ndarray, residual: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Where each of `models` [source, datum] is seen: the χ² of all their signal, and of the misfit beyond noise."""
    cells = problem.by_cell(np.vstack([models**2, models.sum(axis=0) ** 2, residual**2 - problem.expected]))
    reach = np.minimum(_SURROUNDINGS * cells[:-2] / np.maximum(cells[:-2].max(axis=1, keepdims=True), 1e-200), 1)
    return reach @ cells[-2], np.maximum(reach @ cells[-1], 0)


def _bulk(radii_mm: np.ndarray, depths_mm: np.ndarray) -> np.ndarray:
    """A bead that is large beside its depth also conducts the heat that the face sends back."""
    return np.asarray(np.minimum(radii_mm / depths_mm, _MOST_BULK) ** 3)


def ghost_shares(search: Search, fit: Fit, earlier: Fit | None) -> np.ndarray:
    """For each source, the share of the signal around it that a ghost in its place could explain."""
    positions, radii = fit.sources.position_mm, search.radii(fit)
    if earlier:  # split in two, a large bead looks like two small ones
        nearest = np.linalg.norm(positions[:, None] - earlier.sources.position_mm, axis=2).argmin(axis=1)
        radii = np.maximum(radii, search.radii(earlier)[nearest])
    depths = search.depths(positions)
    apart = np.linalg.norm(positions[:, None] - positions, axis=2) + np.diag(np.full(len(depths), np.inf))
    # One just above the other is all but the same as one of another size.
    stacked = (apart < _STACKED_APART * np.sqrt(np.outer(depths, depths))) & (
        np.abs(depths[:, None] - depths) > _STACKED_UPRIGHT * apart
    )
    by_neighbours = _bulk(radii, depths) * (apart < _NEIGHBOUR_APART * depths) + TUNING.stacked_error * stacked
    return np.asarray(TUNING.least_error + by_neighbours.max(axis=1))


def position_sigmas(search: Search, fit: Fit, around: np.ndarray, unexplained: np.ndarray) -> np.ndarray:
    """[source, axis]. What the noise leaves open, the model's error moves further."""
    positions = fit.sources.position_mm
    placements = [observation.placement for observation in search.observations]
    nearest = np.argmin([placement.to_face(positions)[:, 2] for placement in placements], axis=0)
    inward = np.abs([placements[n].rotation[2] for n in nearest]).astype(np.intp)
    of_signal, of_depth, of_bulk = _POSITION_ERRORS[:, inward]
    depths = search.depths(positions)[:, None]
    variances = fit.position_variances() * (
        1 + of_signal**2 * around[:, None] + unexplained[:, None] / _MISFIT_PER_VARIANCE
    )
    bias = of_bulk * _bulk(search.radii(fit)[:, None], depths)
    return np.asarray(np.sqrt(variances + depths**2 * (of_depth**2 + bias**2)))
