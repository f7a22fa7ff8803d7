"""The remainder: what a face's images still show once the heat of every listed object is taken out."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from edge.detection.internal.matched_filter import MatchedFilter
from edge.detection.internal.tuning import TUNING
from edge.imaging.constants import NEGLIGIBLE
from edge.imaging.fsaft import Volume
from edge.imaging.peaks import find_peaks
from edge.imaging.repair import energy

_FOOTPRINT = 0.6  # a source's signal has this standard deviation, over its depth, when it peaks: √(2α · z²/6α)
_ECHO = 0.4  # of the highest peak
_MOST_PEAKS = 400  # twice as many as a profile may expect objects


@dataclass(frozen=True)
class Remainder:
    matched: MatchedFilter
    model: np.ndarray | None  # [image, row, column] of the listed objects, if there are any
    images: np.ndarray  # the filter's own, less the model
    scan: Volume  # of those images
    threshold: float
    clutter: float = TUNING.left_clutter  # times the least heat that counts
    error: float = TUNING.left_error  # of the model's signal

    @classmethod
    def of(cls, matched: MatchedFilter, model: np.ndarray | None, threshold: float) -> Remainder:
        images = matched.images if model is None else matched.without(model)
        return cls(matched, model, images, matched.scan(images), threshold)

    @cached_property
    def over_limit(self) -> np.ndarray:
        """[row, column, depth]: the scan over the most that noise, clutter or the model's error can leave in it."""
        matched, scan = self.matched, self.scan
        clutter = (self.clutter * matched.least_heat / matched.heat_noise).astype(np.float32)
        rows, columns, values = (np.moveaxis(each, 2, 0) for each in (scan.row_noise, scan.column_noise, scan.values))
        limit = np.multiply(np.float32(self.threshold) * rows, columns, order="C")
        np.maximum(limit, clutter[:, None, None], out=limit)
        if self.model is not None:
            np.maximum(limit, np.moveaxis(self._model_error(self.model), 2, 0), out=limit)
        return np.moveaxis(np.divide(values, limit, out=limit), 0, 2)

    def _model_error(self, model: np.ndarray) -> np.ndarray:
        """The scan of an error that is a fixed share of the model's signal, and has the worst time course."""
        matched, lattice = self.matched, self.matched.face.lattice
        signal = np.sqrt(energy(model)) * matched.trust
        widths_mm = _FOOTPRINT * matched.depths_mm
        bins = np.ones(len(widths_mm))
        for count, pitch_mm in zip(lattice.shape, matched.face.view.isotropic_pitch_mm, strict=True):
            bins *= np.clip(np.sqrt(4 * np.pi) * widths_mm / pitch_mm, 1, count)
        down, across = (
            np.exp(-np.minimum(np.outer(strip.wavenumbers, widths_mm) ** 2 / 2, NEGLIGIBLE / 2)).astype(np.float32)
            for strip in (lattice.rows, lattice.columns)
        )
        down *= self.error * np.sqrt(bins)
        return lattice.from_modes(lattice.to_modes(signal)[..., None] * down[:, None] * across)

    @cached_property
    def highest(self) -> tuple[float, np.ndarray]:
        """The highest ratio to the limit, and its place in the part."""
        ratios, scan = np.moveaxis(self.over_limit, 2, 0), self.scan
        depth, row, column = voxel = np.unravel_index(ratios.argmax(), ratios.shape)
        place = np.array([scan.x_mm[column], scan.y_mm[row], scan.z_mm[depth]])
        return float(ratios[voxel]), self.matched.placement.to_part(place)

    @property
    def score(self) -> float:
        return self.highest[0]

    def peaks(self) -> list[tuple[float, np.ndarray]]:
        """Where the scan exceeds its limit: the ratio to the limit, and the place in the part."""
        if self.score <= 1:
            return []
        scan, ones = self.scan, np.ones((1, 1, len(self.scan.z_mm)), np.float32)
        ratios = Volume(self.over_limit, ones.repeat(len(scan.y_mm), 0), ones, scan.x_mm, scan.y_mm, scan.z_mm)
        found = find_peaks(ratios, 1.0, _MOST_PEAKS)
        return [(peak.value, self.matched.placement.to_part(peak.position_mm)) for peak in found]


def worth_a_fit(remainders: Sequence[Remainder]) -> np.ndarray:
    """[peak, axis]: those of all faces that may be objects, the highest first. A fit decides, so the limits are tight.

    Peaks far below the highest are left out: a fit that has tried to make up for that one leaves them.
    """
    tight = (replace(each, clutter=1, error=TUNING.least_error) for each in remainders)
    peaks = sorted((peak for each in tight for peak in each.peaks()), key=lambda peak: -peak[0])
    return np.reshape([position for ratio, position in peaks if ratio > _ECHO * peaks[0][0]], (-1, 3))
