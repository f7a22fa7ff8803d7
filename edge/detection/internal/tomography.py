"""Thermo-tomography: the F-SAFT volumes of several faces, summed in the part's own frame (Fig. 3)."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from edge.imaging.fsaft import Volume
from edge.imaging.placement import Placement

_MOST_VOXELS = 64  # along an axis, which bounds the memory


def _resampling(known_mm: np.ndarray, wanted_mm: np.ndarray, beyond: float | None) -> np.ndarray:
    """The matrix [wanted, known] of linear interpolation."""
    units = np.eye(len(known_mm))
    return np.array([np.interp(wanted_mm, known_mm, unit, beyond, beyond) for unit in units], np.float32).T


def summed_volume(
    volumes: Sequence[Volume], placements: Sequence[Placement], size_mm: Sequence[float], pitch_mm: float
) -> Volume:
    """The sum on a regular grid. Its noise is given for each voxel, since it is no longer a product."""
    counts = [int(np.clip(round(size / pitch_mm), 4, _MOST_VOXELS)) for size in size_mm]
    axes = [(np.arange(count) + 0.5) * size / count for count, size in zip(counts, size_mm, strict=True)]
    total, variance = np.zeros(counts, np.float32), np.zeros(counts, np.float32)
    for volume, placement in zip(volumes, placements, strict=True):
        along = np.abs(placement.rotation).argmax(axis=1)
        u, v, w = (axes[a] * placement.rotation[n, a] + placement.offset_mm[n] for n, a in enumerate(along))
        columns, rows = _resampling(volume.x_mm, u, None), _resampling(volume.y_mm, v, None)
        depths = _resampling(volume.z_mm, w, 0.0)
        values = np.einsum("rcd,uc,vr,wd->uvw", volume.values, columns, rows, depths, optimize=True)
        across = columns @ volume.column_noise[0] @ _resampling(volume.z_mm, w, None).T
        noise = across[:, None] * (rows @ volume.row_noise[:, 0] @ depths.T)
        total += values.transpose(np.argsort(along))
        variance += np.square(noise).transpose(np.argsort(along))
    noise = np.sqrt(np.where(variance > 0, variance, np.inf))
    rows_first = (np.ascontiguousarray(array.transpose(1, 0, 2)) for array in (total, noise))
    return Volume(next(rows_first), next(rows_first), np.ones((1, 1, counts[2]), np.float32), *axes)
