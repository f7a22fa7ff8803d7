"""A hot layer under the whole view. Only its course in time tells it from the camera's drift."""

from __future__ import annotations

import numpy as np

from edge.detection.indications import Indication
from edge.detection.internal.remainder import Remainder
from edge.detection.internal.tuning import TUNING
from edge.imaging.constants import BOX_WIDTH

_DEPTH_ERROR = 0.2  # of the depth
_TIMES = 200  # at which a whole measurement's course is sampled


class LayerSearch:
    """Matches the mean course of a remainder against that of a layer at each depth.

    A layer counts once it leaves a straight line by more than a pixel's noise and the clutter.
    """

    def __init__(self, remainder: Remainder) -> None:
        self._matched = matched = remainder.matched
        self._course, self._threshold = remainder.images.mean(axis=(1, 2), dtype=float), remainder.threshold
        self._depths, self._least_k = matched.tables.of_layers, max(matched.face.pixel_noise_k, matched.clutter_k)
        courses = self._depths.green @ matched.point.T
        self._norms = np.linalg.norm(courses, axis=1) + 1e-200
        self._matches = courses @ self._course / self._norms

    @property
    def score(self) -> float:
        match, length = float(self._matches.max()), float(np.linalg.norm(self._course)) + 1e-200
        return min(match * self._matched.kelvin / self._least_k, 1e9 * (match >= TUNING.layer_match * length))

    def found(self) -> tuple[Indication, ...]:
        if self.score <= 1:
            return ()
        best, medium = int(self._matches.argmax()), self._matched.medium
        depth, corners = float(self._depths.mm[best]), medium.lattice.corners_mm
        sides = corners[1] - corners[0]
        x, y, z = medium.placement.to_part(np.append(corners.mean(axis=0), depth)).tolist()
        dx, dy, dz = (np.append(sides / BOX_WIDTH, _DEPTH_ERROR * depth) @ np.abs(medium.placement.rotation)).tolist()
        heat = float(self._matches[best] / self._norms[best] * sides.prod())
        snr = float(self._matches[best] * self._matched.kelvin / self._matched.face.pixel_noise_k)
        extent = float(sides.max()), float(sides.min())
        return (Indication(x, y, z, (dx, dy, dz), extent[0], heat, snr, extent_mm=extent, score=self.score),)

    def may_yet_show(self) -> bool:
        """Whether the frames so far leave room for a layer that would count at the end of the measurement."""
        face = self._matched.face
        noise = np.sqrt(max(face.stripes) / self._matched.trust.sum())
        most_heat = (self._matches + self._threshold * noise) / self._norms
        return bool((most_heat * self._final_departures_k() > self._least_k).any())

    def _final_departures_k(self) -> np.ndarray:
        """[depth]: the root mean square by which unit heat per area leaves a straight line, over all frames."""
        face, setup = self._matched.face, self._matched.face.setup
        times = np.linspace(face.until_s - face.projection.frames * setup.period_s, setup.duration_s, _TIMES)
        at_nodes = self._depths.green @ self._matched.tables.of_face.point_at_nodes.T
        courses = np.transpose([np.interp(times, setup.basis.nodes_s, each, left=0) for each in at_nodes])
        slopes, offsets = np.polyfit(times, courses, 1)
        return np.asarray((courses - offsets - slopes * times[:, None]).std(axis=0))
