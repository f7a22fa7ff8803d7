"""Non-negative sparse inversion: the least heat, nowhere negative, that explains the images."""

from __future__ import annotations

import numpy as np

from edge.imaging.fsaft import from_modes, to_modes

_STEPS = 600


def sparse_inversion(
    images: np.ndarray, responses: np.ndarray, index: np.ndarray, penalty: float
) -> np.ndarray:
    """x [depth, row, column] ≥ 0 that minimises ½‖images − A x‖² + penalty · Σx, by accelerated projected gradients.

    A is `responses` [wavenumber, depth, image] on each cosine mode; `index` gives each mode's wavenumber.
    """
    normal = responses @ responses.transpose(0, 2, 1)
    step = np.float32(1 / np.linalg.eigvalsh(normal).max())
    target = np.einsum("rczj,jrc->zrc", responses[index], to_modes(images)).astype(np.float32)
    by_mode = normal.astype(np.float32)[index]
    heat = ahead = np.zeros_like(target)
    for n in range(_STEPS):
        slope = (by_mode @ np.moveaxis(to_modes(ahead), 0, 2)[..., None])[..., 0]
        moved = np.maximum(
            ahead - step * (from_modes(np.moveaxis(slope, 2, 0) - target) + np.float32(penalty)), 0
        )
        heat, ahead = moved, moved + np.float32(n / (n + 3)) * (moved - heat)
    return heat
