"""Which zones an indication lies in.

A shape is a function of points [n, 3] that is negative inside, and changes by no more than the points move.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from itertools import product

import numpy as np

from edge.detection.indications import Indication
from edge.profiles.zones import Zone

_FINEST_CELL_MM = 0.002  # mm from a cell's centre to its side
_MOST_CELLS = 4096  # cells that are halved at once
Block = tuple[float, float, float] | None  # the part's edges, if it is seen from several faces
_SEAM_MM = 1e-6  # zones that share a border leave no gap


def beyond_mm(zone: Zone, points: np.ndarray) -> np.ndarray:
    """How far outside the zone each point lies, at least."""
    far = np.full(len(points), -np.inf)
    for axis, span in enumerate(zone.ranges_mm):
        if span:
            far = np.maximum(far, np.maximum(span[0] - points[:, axis], points[:, axis] - span[1]))
    if zone.centre_mm and zone.radius_mm:
        far = np.maximum(far, np.linalg.norm(points[:, zone.plane] - zone.centre_mm, axis=1) - zone.radius_mm)
    if zone.corners_mm:
        far = np.maximum(far, _beyond_polygon_mm(np.array(zone.corners_mm), points[:, zone.plane]))
    return far


def _beyond_polygon_mm(corners: np.ndarray, points: np.ndarray) -> np.ndarray:
    starts = corners @ [1, 1j]
    edges, offsets = np.roll(starts, -1) - starts, (points @ [1, 1j])[:, None] - starts
    products = offsets * edges.conj()
    along = np.clip(products.real / np.maximum(np.abs(edges) ** 2, 1e-30), 0, 1)
    below = offsets.imag < 0
    crossed = (below != np.roll(below, -1, axis=1)) & (products.imag * edges.imag > 0)
    return np.asarray(np.abs(offsets - along * edges).min(axis=1) * np.where(crossed.sum(axis=1) % 2, -1, 1))


@dataclass(frozen=True)
class Footprint:
    """What an indication covers: its outline, or else a disc, at its depth. In a block it is a ball."""

    centre_mm: np.ndarray
    corners_mm: np.ndarray  # [n, 2] from the centre; there may be none
    reach_mm: float  # beyond the corners or the centre
    depth_reach_mm: float
    block_mm: Block

    @classmethod
    def of(cls, one: Indication, block_mm: Block, sigmas: float = 0.0, blurred: bool = True) -> Footprint:
        """Widened by so many `sigmas`. Without an outline, all but the centre may be blur, which can be left out."""
        corners = np.reshape(one.outline_mm if len(one.outline_mm) >= 3 else (), (-1, 2)) - one.position_mm[:2]
        radius = one.size_mm / 2 if blurred and not len(corners) else 0.0
        reach = radius + sigmas * max(one.sigma_mm if block_mm else one.sigma_mm[:2])
        return cls(one.position_mm, corners, reach, reach if block_mm else sigmas * one.sigma_mm[2], block_mm)

    def beyond_mm(self, points: np.ndarray) -> np.ndarray:
        offsets = points - self.centre_mm
        if len(self.corners_mm):
            return _beyond_polygon_mm(self.corners_mm, offsets[:, :2]) - self.reach_mm
        return np.asarray(np.linalg.norm(offsets if self.block_mm else offsets[:, :2], axis=1) - self.reach_mm)

    def meets(self, shape: Callable[[np.ndarray], np.ndarray]) -> bool:
        """Cells are halved until one's centre lies in both, or none is left that could hold such a point."""
        across = np.abs(self.corners_mm).max(initial=0) + self.reach_mm
        half = np.array([across, across, self.depth_reach_mm])
        # Nothing lies above the face, or outside a block.
        least = np.minimum(self.centre_mm, 0 if self.block_mm else [-np.inf, -np.inf, 0])
        most = np.maximum(self.centre_mm, self.block_mm or np.inf)
        low, high = np.maximum(self.centre_mm - half, least), np.minimum(self.centre_mm + half, most)
        points, half = ((low + high) / 2)[None], (high - low) / 2
        while len(points):
            far = np.maximum(self.beyond_mm(points), shape(points))
            if far.min() <= 0:
                return True
            points = points[far <= np.linalg.norm(half)]
            if half.max() < _FINEST_CELL_MM or len(points) > _MOST_CELLS:
                break
            halved = half >= half.max() / 2
            half = np.where(halved, half / 2, half)
            steps = half * list(product(*((-1, 1) if each else (0,) for each in halved)))
            points = (points[:, None] + steps).reshape(-1, 3)
        return False

    def places(self, zones: Sequence[Zone]) -> list[Zone | None]:
        """The zones that it touches, and None if some of it lies in none."""
        touched = [zone for zone in zones if self.meets(partial(beyond_mm, zone))]
        if touched and not self.meets(
            lambda points: _SEAM_MM - np.min([beyond_mm(z, points) for z in touched], axis=0)
        ):
            return [*touched]
        return [*touched, None]
