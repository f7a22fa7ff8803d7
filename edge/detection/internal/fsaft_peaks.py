"""Objects as the F-SAFT volume shows them: one for each peak that is no side lobe."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from edge.detection.internal.tuning import TUNING
from edge.imaging.fsaft import Volume
from edge.imaging.peaks import Contour, Peak, contour, find_peaks

_MOST_PEAKS = 200  # as many as a profile may expect objects
_LOBE_REACH = 3.5  # depths
_EXTENDED_DIP = 0.25  # of the peak
_NOISE_DIP = 3  # times the noise: a shallower dip between two peaks is none
_LEVEL_SLICES = 2  # within so many slices, two peaks lie at one depth
_EXTENDED_TOP = 2  # point widths
_LOBE_ABOVE = 1.5  # depths
_EXTENDED_LOBES = 0.5  # more for an extended object


@dataclass(frozen=True)
class Blob:
    peak: Peak
    contour: Contour
    depth_mm: float  # under the nearest filmed face
    extended: bool
    at_edge: bool

    @property
    def position_mm(self) -> np.ndarray:
        return np.append(self.contour.centre_mm, self.peak.position_mm[2]) if self.extended else self.peak.position_mm


def find_blobs(
    volume: Volume, threshold: float, depths: Callable[[np.ndarray], np.ndarray], width_per_depth: float
) -> list[Blob]:
    """`depths` takes positions to their depths; a point's image is `width_per_depth` of its depth wide."""
    peaks = find_peaks(volume, threshold)
    if not peaks:
        return []
    positions = np.array([peak.position_mm for peak in peaks])
    snrs, values, deep = (
        np.array([p.snr for p in peaks]),
        np.array([p.value for p in peaks]),
        depths(positions),
    )
    rows, columns, slices = np.transpose([peak.voxel for peak in peaks])
    open_ = np.ones(len(peaks), bool)
    blobs: list[Blob] = []
    lobes = np.zeros(len(peaks))  # squared, since those of neighbours add up with any sign
    for n, peak in enumerate(peaks):
        if not open_[n] or len(blobs) == _MOST_PEAKS:
            continue
        image, at = volume.values[:, :, peak.voxel[2]], peak.voxel[:2]
        outline = contour(image, volume.x_mm, volume.y_mm, at, peak.value / np.e)
        extended = outline.length_mm > TUNING.extended_length * width_per_depth * deep[n]
        # Peaks with no real dip between them are one object, and noise or ringing on its top.
        dip = peak.value * max(_EXTENDED_DIP * extended, _NOISE_DIP / peak.snr)
        level = (np.abs(slices - peak.voxel[2]) <= _LEVEL_SLICES) & outline.inside[rows, columns] & open_
        level[n] = False
        if level.any():
            top = contour(image, volume.x_mm, volume.y_mm, at, peak.value - dip)
            open_ &= ~(level & top.inside[rows, columns])
            extended = extended and top.length_mm > _EXTENDED_TOP * width_per_depth * deep[n]
        at_edge = any(size > 1 and not 1 < index < size - 2 for index, size in zip(at, image.shape, strict=True))
        blobs.append(Blob(peak, outline, float(deep[n]), bool(extended), at_edge))

        reach = _LOBE_REACH * np.maximum(deep, deep[n]) + extended * outline.length_mm / 2
        distances = np.linalg.norm(positions - blobs[-1].position_mm, axis=1)
        near = distances < reach
        lobes += (TUNING.lobe_value * peak.value) ** 2 * (distances < _LOBE_ABOVE * deep)
        weak = (snrs < TUNING.lobe_snr * (1 + _EXTENDED_LOBES * extended) * peak.snr) | (
            values < TUNING.lobe_value * peak.value
        )
        open_ &= ~(near & weak) & (values**2 > lobes)
    return blobs
