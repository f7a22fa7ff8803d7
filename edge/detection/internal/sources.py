"""Compact heat sources, each written as a sum of point sources released at a few fixed lags.

Whatever depends only on the distance from a centre can be written so, and then separates in x, y and z
and obeys the part's walls like a point does.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from edge.imaging.laplace import sphere_response
from edge.imaging.resolution import geometric_grid

RUNG_RATIO = 1.4  # between neighbouring depths
# A rung's terms hold from this share of its depth outward.
RUNG_NEAREST = 0.55  # of a rung's depth
_RELEASE_RATIO = 1.35  # between neighbouring lags
_FIRST_RELEASE = 60  # nearest depth²/α over the lag
_LAST_RELEASE = 1.5  # times the last lag
_RELEASE_RANGE = 30  # last over first release, at least
_FIRST_RUNG = 0.7  # the nearest depth over the first rung's
_MATCHED_REACH = 8  # diffusion lengths
_MATCHED_DEPTHS = 3  # times the farthest depth
_FIRST_ARRIVAL = 4000  # distance²/α over the lag
_LARGEST_SPHERE = 0.85  # of the nearest distance
# Terms 0 to 2 are the source and its first two derivatives by ln α. Each later one is what a sphere of
# (radius over depth, heat-capacity ratio) differs from a point by; mixed, they cover beads of any size.
FIRST_SHAPE = 3
_SHAPES = ((0.3, 2.5), (0.15, 2.5), (0.42, 0.8))
# A sphere delays its heat by (c/3 − 1/2) a²/α; this is each shape's delay as the squared radius of steel.
SHAPE_RADII2 = np.array([share**2 * (ratio - 1.5) for share, ratio in _SHAPES])
SHAPE_SPREADS = np.array([1.0, 2.0, 0.7])  # of each, before the fit


@dataclass(frozen=True)
class SourceTerms:
    lags_s: np.ndarray  # [release]
    depths_mm: np.ndarray  # [rung]
    terms: np.ndarray  # [rung, term, lag, release], from a point's values at the releases to the term's
    point: np.ndarray  # [lag, release], the same for a point at any depth


def _point(lags_s: np.ndarray, distances_mm: np.ndarray, diffusivity_mm2_s: float) -> tuple[np.ndarray, np.ndarray]:
    spread = 4 * diffusivity_mm2_s * lags_s[:, None]
    u2 = distances_mm**2 / spread
    return np.exp(-u2) / (np.pi * spread) ** 1.5, u2


def build_source_terms(
    lags_s: np.ndarray,
    diffusivity_mm2_s: float,
    depths_mm: tuple[float, float],
    bead: tuple[float, float] | None,
) -> SourceTerms:
    """For sources between two depths. `bead` is (radius, heat-capacity ratio) where those are known."""
    shallowest, deepest = depths_mm
    first, last = shallowest**2 / (_FIRST_RELEASE * diffusivity_mm2_s), _LAST_RELEASE * lags_s[-1]
    first = min(first, last / _RELEASE_RANGE)
    releases = geometric_grid(first, last, _RELEASE_RATIO)
    rungs = (
        shallowest / _FIRST_RUNG * RUNG_RATIO ** np.arange(max(np.log(deepest / shallowest) / np.log(RUNG_RATIO), 1))
    )
    farthest = max(_MATCHED_REACH * np.sqrt(diffusivity_mm2_s * lags_s[-1]), _MATCHED_DEPTHS * deepest)

    def matching(nearest: float) -> tuple[np.ndarray, np.ndarray]:
        distances = np.geomspace(nearest, farthest, 2 * len(releases))
        known = _point(releases, distances, diffusivity_mm2_s)[0] * distances**3
        return distances, distances[:, None] ** 3 * np.linalg.pinv(known, rcond=1e-7)

    terms = []
    for depth in rungs:
        distances, solve = matching(max(RUNG_NEAREST * depth, shallowest))
        point, u2 = _point(lags_s, distances, diffusivity_mm2_s)
        reached = lags_s > distances[0] ** 2 / (_FIRST_ARRIVAL * diffusivity_mm2_s)

        def sphere(radius: float, ratio: float, at: np.ndarray = distances, lags: np.ndarray = reached) -> np.ndarray:
            response = np.zeros((len(lags_s), len(at)))
            response[lags] = sphere_response(
                lags_s[lags], at, diffusivity_mm2_s, min(radius, _LARGEST_SPHERE * at[0]), ratio
            )
            return response

        shapes = [sphere(share * depth, ratio) - point for share, ratio in _SHAPES]
        source = sphere(*bead) if bead else point
        terms.append(np.stack([source, point * (u2 - 1.5), point * ((u2 - 1.5) ** 2 - u2), *shapes]) @ solve)
    distances, solve = matching(shallowest)
    return SourceTerms(releases, rungs, np.stack(terms), _point(lags_s, distances, diffusivity_mm2_s)[0] @ solve)
