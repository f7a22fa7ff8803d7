"""Non-negative sparse inversion: the least heat, nowhere negative, that explains the images."""

from __future__ import annotations

import numpy as np

from edge.imaging.lattice import Lattice

_SPARSE_STEPS = 600  # of the iterative solver


def sparse_inversion(images: np.ndarray, responses: np.ndarray, lattice: Lattice, penalty: float) -> np.ndarray:
    """x [row, column, depth] ≥ 0 that minimises ½‖images − A x‖² + penalty · Σx, by accelerated projected gradients.

    A is `responses` [wavenumber, depth, image] on each cosine mode.
    """
    normal, index = responses @ responses.transpose(0, 2, 1), lattice.table_index
    step = np.float32(1 / np.linalg.eigvalsh(normal).max())
    target = np.einsum("rczj,jrc->rcz", responses[index], lattice.to_modes(images)).astype(np.float32)
    by_mode = normal.astype(np.float32)[index]
    heat = ahead = np.zeros_like(target)
    for n in range(_SPARSE_STEPS):
        modes = np.moveaxis(lattice.to_modes(np.ascontiguousarray(np.moveaxis(ahead, 2, 0))), 0, 2)
        slope = lattice.from_modes((by_mode @ modes[..., None])[..., 0] - target)
        moved = np.maximum(ahead - step * (slope + np.float32(penalty)), 0)
        heat, ahead = moved, moved + np.float32(n / (n + 3)) * (moved - heat)
    return heat
