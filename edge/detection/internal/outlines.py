"""Where the sources of one body may lie: under its outline in the volume, and near its depth."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from edge.detection.internal.fsaft_peaks import Blob
from edge.detection.internal.tuning import TUNING
from edge.imaging.fsaft import Volume

_DISC_RADIUS = 0.5  # of the depth: a point's image is about as wide as the point is deep
_BEYOND_VIEW = 3  # depths by which a body that touches the view's edge may run on; heat from further off is faint


@dataclass(frozen=True)
class Outline:
    volume: Volume
    inside: np.ndarray  # [row, column] of the volume
    position_mm: np.ndarray
    depth_mm: float  # under the nearest filmed face
    blob: Blob | None = None  # the F-SAFT peak that it is the contour of

    @classmethod
    def of_blob(cls, volume: Volume, blob: Blob) -> Outline:
        return cls(volume, blob.contour.inside, blob.position_mm, blob.depth_mm, blob)

    @classmethod
    def around(cls, volume: Volume, position_mm: np.ndarray, depth_mm: float) -> Outline:
        """A disc, for heat that has no peak of its own in the volume. Its depth is only a first guess."""
        distances = np.hypot(volume.x_mm - position_mm[0], volume.y_mm[:, None] - position_mm[1])
        return cls(volume, distances <= distances.min() + _DISC_RADIUS * depth_mm, position_mm, depth_mm)

    def holds(self, points_mm: np.ndarray) -> np.ndarray:
        """For points [point, axis]. Beyond the view, the outline goes on as it is at the edge."""
        rows, columns = _nearest(self.volume.y_mm, points_mm[:, 1]), _nearest(self.volume.x_mm, points_mm[:, 0])
        level = np.abs(points_mm[:, 2] - self.position_mm[2]) <= TUNING.held_depth * self.depth_mm
        return np.asarray((level | (self.blob is None)) & self.inside[rows, columns])

    def points(self, spacing: float, beyond_view: bool = True) -> np.ndarray:
        """[point, axis]: a sheet at its depth, with points about `spacing` depths apart."""
        x_mm, y_mm, inside = self.volume.x_mm, self.volume.y_mm, self.inside
        if beyond_view:
            (x_mm, more_columns), (y_mm, more_rows) = (_widened(a, _BEYOND_VIEW * self.depth_mm) for a in (x_mm, y_mm))
            inside = np.pad(inside, ((more_rows, more_rows), (more_columns, more_columns)), "edge")
        rows, columns = np.nonzero(inside)
        points = np.column_stack([x_mm[columns], y_mm[rows], np.full(len(rows), self.position_mm[2])])
        return thinned(points, spacing * self.depth_mm)


def outlines_of(volume: Volume, blobs: Sequence[Blob]) -> list[Outline]:
    """Each peak is an object of its own, so a disc around it is cut out of any other contour that holds it."""
    outlines = [Outline.of_blob(volume, blob) for blob in blobs]
    for blob in blobs:
        disc = Outline.around(volume, blob.peak.position_mm, blob.depth_mm).inside
        for n, other in enumerate(outlines):
            if other.blob is not blob and other.holds(blob.peak.position_mm[None])[0] and (other.inside > disc).any():
                outlines[n] = replace(other, inside=other.inside > disc)
    return outlines


def thinned(points_mm: np.ndarray, spacing_mm: float) -> np.ndarray:
    """Of the points [point, axis] in each cube of that edge, the one nearest to its middle."""
    if not len(points_mm):
        return points_mm
    scaled = (points_mm - points_mm.mean(axis=0)) / spacing_mm
    cubes = np.rint(scaled).astype(np.intp)
    order = np.argsort(np.square(scaled - cubes).sum(axis=1), kind="stable")
    cubes -= cubes.min(axis=0)
    numbers = np.ravel_multi_index(tuple(cubes.T), tuple(cubes.max(axis=0) + 1))
    return np.asarray(points_mm[order[np.unique(numbers[order], return_index=True)[1]]])


def _nearest(axis_mm: np.ndarray, places_mm: np.ndarray) -> np.ndarray:
    return np.searchsorted((axis_mm[1:] + axis_mm[:-1]) / 2, places_mm)


def _widened(axis_mm: np.ndarray, margin_mm: float) -> tuple[np.ndarray, int]:
    """The axis with that margin at each end, and the bins in one margin. A line of pixels stays a line."""
    count = int(margin_mm / (axis_mm[1] - axis_mm[0])) if len(axis_mm) > 1 else 0
    return np.pad(axis_mm, count, "reflect", reflect_type="odd"), count
