"""Looks for heat right under a wire or a plate.

A body's own sources can release their heat late, as steel does, and so can also mimic a deeper object. Smooth sheets of
prompt sources cannot, so they are fitted in the body's place, and what they leave is searched too.
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from scipy import ndimage
from scipy.sparse.linalg import LinearOperator, lsqr

from edge.detection.internal.bodies import Body
from edge.detection.internal.fsaft_peaks import Blob
from edge.detection.internal.matched_filter import MatchedFilter
from edge.detection.internal.remainder import Remainder
from edge.detection.internal.tuning import TUNING
from edge.imaging.fsaft import Volume
from edge.imaging.peaks import contour, find_peaks

_MOST_BODIES = 12  # bounds the work; what the others leave is then a doubt
_SHEETS = (0.8, 1.0, 1.2)  # times a body's depth
_STEPS = 40  # of LSQR; stopping early keeps the sheets smooth


def heat_under(remainder: Remainder, volume: Volume, bodies: Sequence[Body]) -> tuple[float, np.ndarray]:
    """The highest peak that sheets leave, over its limit, and its place. The `bodies` are those of one face."""
    matched, blobs = remainder.matched, [each.outline.blob for each in bodies if each.outline and each.outline.blob]
    own = np.sum([matched.model(each.sources, each.rungs)() for each in bodies], axis=0)
    images = _without_sheets(matched, remainder.images + own, volume, blobs)
    others = None if remainder.model is None else remainder.model - own
    left = Remainder(matched, others, images, matched.scan(images), remainder.threshold, clutter=1)
    scan = matched.scan(own)
    strongest, ratios = float((scan.values / scan.noise).max()), [(0.0, np.zeros(3))]
    for peak in find_peaks(left.scan, remainder.threshold):
        # Heat that leaves the view is not in the sheets' model.
        at_edge = (
            np.abs(matched.face.lattice.corners_mm - peak.position_mm[:2]).min() < matched.face.setup.shallowest_mm
        )
        over_error = peak.snr / (TUNING.sheet_errors[int(at_edge)] * strongest)
        ratios.append((min(float(left.over_limit[peak.voxel]), over_error), peak.position_mm))
    return max(ratios, key=lambda each: each[0])


def _without_sheets(matched: MatchedFilter, images: np.ndarray, volume: Volume, blobs: Sequence[Blob]) -> np.ndarray:
    """Each body is a few sheets of sources under its outline, about its depth, with any heat in each place."""
    lattice = matched.face.lattice
    depths_mm, insides = [], []
    for blob in blobs[:_MOST_BODIES]:
        row, column, depth = blob.peak.voxel
        core = contour(volume.values[..., depth], volume.x_mm, volume.y_mm, (row, column), blob.peak.value / 2).inside
        depths_mm += [blob.depth_mm * each for each in _SHEETS]
        insides += [ndimage.binary_dilation(core)] * len(_SHEETS)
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
    left = data - forward(lsqr(operator, data, iter_lim=_STEPS)[0])
    return np.ascontiguousarray(
        np.moveaxis(lattice.from_modes(np.moveaxis(left.reshape(images.shape), 0, 2)), 2, 0), np.float32
    )
