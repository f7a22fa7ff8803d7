"""From one face's images to a volume of internal heat, by the method that the profile names."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
from scipy import ndimage

from edge.acquisition.face_images import FaceImages
from edge.detection.internal.matched_filter import MatchedFilter
from edge.detection.internal.sparse import sparse_inversion
from edge.detection.internal.tables import ViewTables
from edge.detection.internal.time_reversal import time_reversal
from edge.detection.internal.tuning import TUNING
from edge.imaging.fsaft import Volume, focus
from edge.imaging.regularization import regularized_inverse

# The penalty, where the noise does not call for more.
_SPARSE_PENALTY = 0.003  # of the strongest match


def reconstruct(face: FaceImages, tables: ViewTables) -> Volume:
    """The initial temperature in kelvin. What the whole view does is left out: it holds the drift."""
    method = tables.reconstruction.method
    if method == "sparse":
        return _sparse(MatchedFilter(face, tables, face.view.is_line))
    return _reversed(face, tables) if method == "time-reversal" else focused(face, tables)


def inverse(face: FaceImages, tables: ViewTables) -> np.ndarray:
    """K⁺ [wave, image]. The cut is the profile's, or lower where the frames carry less."""
    tikhonov = tables.reconstruction.regularization == "tikhonov"
    return regularized_inverse(face.setup.basis, face.projection, tables.rank, tables.cut_snr, tikhonov)


def focused(face: FaceImages, tables: ViewTables) -> Volume:
    table, to_waves = tables.of_face.focus, inverse(face, tables)
    gains = (to_waves.T.astype(np.float32, order="C") @ tables.of_face.focus_by_wave).transpose(0, 2, 1)
    gains[0] = 0
    return focus(face.spectra(face.images[: to_waves.shape[1]], face.noise), gains, table.depths_mm)


def _reversed(face: FaceImages, tables: ViewTables) -> Volume:
    view, frame, to_waves = face.view, focused(face, tables), inverse(face, tables)
    basis, count = view.setup.basis, to_waves.shape[1]
    pitch = view.isotropic_pitch_mm
    noise = np.random.default_rng(0).standard_normal(face.images[:count].shape) * face.noise[:count, None, None]
    values, scatter = (
        time_reversal(
            images - images.mean(axis=(1, 2), keepdims=True),
            basis.waves @ to_waves,
            basis.edges_mm,
            pitch,
            frame.z_mm,
        )
        for images in (face.images[:count], noise)
    )
    level = scatter.std(axis=(0, 1)) / frame.row_noise.min(axis=(0, 1))
    return replace(frame, values=values, row_noise=(frame.row_noise * level).astype(np.float32))


def _sparse(matched: MatchedFilter) -> Volume:
    face, tables = matched.face, matched.tables
    frame = focused(face, tables)
    lattice, threshold = face.lattice, tables.measuring.threshold
    responses = matched.responses(tables.at(frame.z_mm))
    counts = lattice.mode_counts
    norms = np.sqrt(counts @ np.square(responses).sum(axis=2) / counts.sum())
    images = matched.images
    penalty = max(threshold, _SPARSE_PENALTY * float(matched.scan(images).values.max()))
    amounts = sparse_inversion(images, responses / norms[:, None], lattice, penalty)
    amounts[..., frame.z_mm > TUNING.searched_to * face.setup.deepest_mm] = (
        0  # it stands in for heat that left the view
    )
    # Spikes are smoothed over a voxel, so that an object between voxels has one peak.
    values = ndimage.gaussian_filter(amounts, 1.0)
    to_kelvin = 1 / (norms * np.gradient(frame.z_mm))
    level = np.broadcast_to(to_kelvin / (2 * np.pi) ** 1.5, frame.row_noise.shape)
    return replace(
        frame,
        values=np.ascontiguousarray(values * to_kelvin, np.float32),
        row_noise=level.astype(np.float32),
        column_noise=np.ones_like(frame.column_noise),
    )
