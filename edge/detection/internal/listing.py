"""From the pieces of an explanation to indications: each object's place, its whole size, and whether it counts."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from edge.detection.indications import Indication
from edge.detection.internal.backfitting import Piece
from edge.detection.internal.bodies import Body
from edge.detection.internal.fsaft_peaks import Blob
from edge.detection.internal.matched_filter import MatchedFilter, distance_outside
from edge.detection.internal.outlines import Outline
from edge.detection.internal.searched import reaches_search
from edge.detection.internal.sizes import groups_of, sides_mm, span_mm, unresolved
from edge.detection.internal.source_count import Beads, search_of
from edge.detection.internal.tuning import TUNING
from edge.imaging.fsaft import Volume

_FSAFT_ERROR = np.array([0.07, 0.07, 0.06])  # of an F-SAFT peak's place, over its depth
_FSAFT_ERROR_SNR = 10  # at this SNR, noise doubles that variance
_CENTRE_ERROR = 0.1  # of the depth, for the centre of a body that has no peak of its own


@dataclass(frozen=True)
class _Object:
    indication: Indication
    points_mm: np.ndarray  # [point, axis], where its heat is
    snr: float  # of its whole signal
    searched: bool  # some of it lies where the profile searches


class Listing:
    def __init__(
        self, filters: Sequence[MatchedFilter], volume: Volume, blobs: Sequence[Blob], threshold: float
    ) -> None:
        self._filters, self._volume, self._blobs, self._threshold = filters, volume, blobs, threshold
        self._views, self._depths = [each.face.view for each in filters], search_of(filters).depths
        self._width_per_depth = filters[0].tables.of_face.width_per_depth

    def indications(self, pieces: Sequence[Piece]) -> tuple[Indication, ...]:
        beads = [one for each in pieces if isinstance(each, Beads) for one in self._beads(each)]
        bodies = [each for each in pieces if isinstance(each, Body)]
        strongest = max([0.0, *(each.snr for each in beads), *(each.snr for each in bodies)])
        objects = beads + [self._body(each) for each in bodies if each.outline or self._stands_out(each, strongest)]
        if not objects:
            return ()
        return tuple(
            replace(one.indication, size_mm=size, role="defect" if self._counts(one, strongest) else "ignored")
            for one, size in zip(objects, self._sizes_mm(objects).tolist(), strict=True)
        )

    def _beads(self, beads: Beads) -> Iterator[_Object]:
        for n, position in enumerate(beads.sources.position_mm):
            snr, sigma, radius = float(beads.snr[n]), beads.sigma_mm[n], float(beads.radius_mm[n])
            one = _indication(position, sigma, beads.sources.heat[n], snr, self._score(snr, beads.over_clutter[n]))
            if self._filters[0].tables.of_face.bead:
                one = replace(one, extent_mm=(2 * radius, 2 * radius))
            searched = reaches_search(self._views, beads.shallowest_mm[n], TUNING.surely_outside * sigma, radius)
            yield _Object(one, position[None], snr, searched)

    def _stands_out(self, free: Body, strongest_snr: float) -> bool:
        """Faint free sources mostly make up for the model's error."""
        return self._score(free.snr, free.over_clutter) > 1 and free.snr >= TUNING.mirrored * strongest_snr

    def _body(self, body: Body) -> _Object:
        position, snr = body.centre_mm, body.snr
        sigma = np.full(3, _CENTRE_ERROR * self._depths(position[None])[0])
        if blob := body.outline and body.outline.blob:
            position, snr = blob.position_mm, blob.peak.snr
            sigma = _FSAFT_ERROR * blob.depth_mm * np.hypot(1, _FSAFT_ERROR_SNR / snr)
        one = _indication(position, sigma, self._heat_at(position), snr, self._score(body.snr, body.over_clutter))
        one = replace(one, extent_mm=sides_mm(body.points_mm, body.weights))
        return _Object(one, body.points_mm, body.snr, body.searched)

    def _score(self, snr: float, over_clutter: float) -> float:
        return float(min(snr / self._threshold, over_clutter))

    @cached_property
    def _scans(self) -> list[Volume]:
        return [matched.scan(matched.images) for matched in self._filters]

    def _heat_at(self, position_mm: np.ndarray) -> float:
        """Of the bead that would match best there, which is also the measure of the sensitivity."""
        nearest = int(np.argmin([matched.placement.to_face(position_mm)[2] for matched in self._filters]))
        return max(self._filters[nearest].heat_at(self._scans[nearest], position_mm), 0)

    def _sizes_mm(self, objects: Sequence[_Object]) -> np.ndarray:
        """[object]: the extent of all that hangs together with it, through near sources or one contour."""
        points = np.vstack([each.points_mm for each in objects])
        owners = np.repeat(np.arange(len(objects)), [len(each.points_mm) for each in objects])
        depths = self._depths(points)
        contours, contours_mm = -1 - np.arange(len(points)), np.zeros(len(points))
        for n, blob in reversed(list(enumerate(self._blobs))):  # the strongest that holds a point counts
            held = Outline.of_blob(self._volume, blob).holds(points)
            if len(set(owners[held])) == 1 or not self._views[0].is_line:
                contours[held], contours_mm[held] = n, blob.contour.length_mm
        snrs = np.array([each.snr for each in objects])[owners]
        links = unresolved(points, depths, snrs) | (owners == owners[:, None]) | (contours == contours[:, None])
        sizes = np.empty(len(objects))
        for group in groups_of(links):
            blur = self._width_per_depth * depths[group].min()
            span = span_mm(points[group][distance_outside(self._filters, points[group]) == 0])
            # Within one contour, the blur is part of its length already.
            whole = (
                np.hypot(span, blur) * bool(span)
                if contours[group].min() == contours[group].max() >= 0
                else span + blur
            )
            sizes[owners[group]] = max(contours_mm[group].max(), whole)
        return sizes

    def _counts(self, one: _Object, strongest_snr: float) -> bool:
        """A wall beyond the view sends heat back, as a faint mirror image of an object would."""
        beyond = distance_outside(self._filters, one.points_mm) > TUNING.mirror_outside * self._depths(one.points_mm)
        return one.searched and not (beyond.all() and one.snr < TUNING.mirrored * strongest_snr)


def _indication(position_mm: np.ndarray, sigma_mm: np.ndarray, heat: float, snr: float, score: float) -> Indication:
    x, y, z = map(float, position_mm)
    dx, dy, dz = map(float, sigma_mm)
    return Indication(x, y, z, (dx, dy, dz), 0.0, float(heat), float(snr), score=score)
