"""Whether fitted sources are really a wire or a plate."""

from __future__ import annotations

import numpy as np
from scipy.linalg import block_diag

from edge.detection.internal.fitting import Fit, Problem
from edge.detection.internal.forward_model import OWN_PARAMETERS, Sources

_ROD_WIDTH = 0.2  # of its length
_FIRST_SPREAD = 0.3  # of its depth: the standard deviation of a disc that is about as wide as it is deep


def _rod() -> tuple[np.ndarray, np.ndarray]:
    """Points and weights that integrate over an even rod, scaled to unit variance."""
    points, weights = np.polynomial.legendre.leggauss(7)
    return np.sqrt(3) * points[:, None], weights / 2


def _disc() -> tuple[np.ndarray, np.ndarray]:
    """The same for a disc: two rings of eight."""
    radii = np.sqrt(0.5 + np.array([-1, 1]) / np.sqrt(12)).repeat(8)
    angles = np.pi / 4 * (np.arange(16) + 0.5 * (np.arange(16) >= 8))
    return 2 * radii[:, None] * np.stack([np.cos(angles), np.sin(angles)], axis=1), np.full(16, 1 / 16)


def as_one_body(problem: Problem, fit: Fit, group: np.ndarray) -> Fit:
    """The fit in which the sources marked in `group` are one evenly heated rod or disc, free to move and stretch."""
    old = fit.sources.only(group)
    shares = old.heat / old.heat.sum()
    centre = shares @ old.position_mm
    _, spreads, axes = np.linalg.svd(np.sqrt(shares)[:, None] * (old.position_mm - centre), full_matrices=False)
    points, weights = _rod() if spreads[1] < _ROD_WIDTH * spreads[0] else _disc()
    rank, search = points.shape[1], problem.search
    places = np.clip(centre + points * spreads[:rank] @ axes[:rank], search.lower_mm, search.upper_mm)

    sources: Sources = fit.sources.only(~group)
    others = len(sources)
    for weight, place in zip(weights, places, strict=True):
        sources = sources.plus(weight * old.heat.sum(), place)
    stretching = np.kron(points, np.eye(OWN_PARAMETERS)[:, 1:4])
    body = np.hstack([np.tile(np.eye(OWN_PARAMETERS), (len(points), 1)), stretching])
    return problem.solve(sources, block_diag(np.eye(OWN_PARAMETERS * others), body, np.eye(2)))


def as_flat_disc(
    problem: Problem, fit: Fit, n: int, centre_mm: np.ndarray, along: np.ndarray
) -> tuple[float, np.ndarray]:
    """The cost and the centre with source `n` as a disc, which starts at `centre_mm` and lies `along` [2, axis].

    From the face, a disc looks much like a bead that is deeper.
    """
    search, (points, weights) = problem.search, _disc()
    offsets = points @ along
    sources = fit.sources.only(np.arange(len(fit.sources)) != n)
    others = len(sources)
    for weight, offset in zip(weights, offsets * _FIRST_SPREAD * search.depths(centre_mm[None]), strict=True):
        sources = sources.plus(weight * fit.sources.heat[n], search.inside(centre_mm + offset))
    disc = np.zeros((len(points), OWN_PARAMETERS, 5))  # by its heat, its place and its radius
    disc[:, 0, 0], disc[:, 1:4, 1:4], disc[:, 1:4, 4] = 1, np.eye(3), offsets
    flat = problem.solve(sources, block_diag(np.eye(OWN_PARAMETERS * others), disc.reshape(-1, 5), np.eye(2)))
    return flat.cost, flat.sources.position_mm[others:].mean(axis=0)
