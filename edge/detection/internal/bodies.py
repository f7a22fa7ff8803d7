"""Takes wires and plates out of a face's images, so that what their side lobes hid can be looked for."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from scipy import ndimage
from scipy.sparse.linalg import LinearOperator, lsqr

from edge.detection.internal.fsaft_peaks import Blob
from edge.detection.internal.matched_filter import MatchedFilter
from edge.detection.internal.tuning import TUNING
from edge.imaging.fsaft import Volume
from edge.imaging.peaks import contour


def without_bodies(matched: MatchedFilter, volume: Volume, blobs: Sequence[Blob]) -> np.ndarray:
    """Each body is a few sheets of sources under its outline, about its depth, with any heat in each place."""
    lattice, images = matched.face.lattice, matched.images
    depths_mm, insides = [], []
    for blob in blobs[: TUNING.most_bodies]:
        row, column, depth = blob.peak.voxel
        core = contour(volume.values[..., depth], volume.x_mm, volume.y_mm, (row, column), blob.peak.value / 2).inside
        depths_mm += [blob.depth_mm * each for each in TUNING.body_sheets]
        insides += [ndimage.binary_dilation(core)] * len(TUNING.body_sheets)
    inside = np.stack(insides, axis=2)
    responses = matched.responses(matched.tables.at(np.array(depths_mm)))
    responses = (responses / np.linalg.norm(responses, axis=2).max(axis=0)[:, None]).astype(np.float32)
    gains = responses[lattice.table_index]  # [row mode, column mode, sheet, image]

    def forward(heats: np.ndarray) -> np.ndarray:
        sheets = np.zeros(inside.shape, np.float32)
        sheets[inside] = heats
        return np.asarray(np.einsum("src,rcsj->jrc", lattice.to_modes(np.moveaxis(sheets, 2, 0)), gains)).ravel()

    def back(modes: np.ndarray) -> np.ndarray:
        return lattice.from_modes(np.einsum("jrc,rcsj->rcs", modes.reshape(images.shape).astype(np.float32), gains))[
            inside
        ]

    data = lattice.to_modes(images).ravel()
    operator = LinearOperator((len(data), int(inside.sum())), matvec=forward, rmatvec=back, dtype=np.float32)
    left = data - forward(lsqr(operator, data, iter_lim=TUNING.body_steps)[0])
    return np.ascontiguousarray(
        np.moveaxis(lattice.from_modes(np.moveaxis(left.reshape(images.shape), 0, 2)), 2, 0), np.float32
    )
