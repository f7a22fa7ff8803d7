"""Time reversal: the virtual wave is played backwards into the part, and focuses where it began."""

from __future__ import annotations

import numpy as np

_LAYERS_ABOVE = 3  # cells above the first slice
_COURANT = 0.9  # of the stable step


def _bend(field: np.ndarray, axis: int) -> np.ndarray:
    """The second difference along an axis whose ends reflect."""
    widths = [(1, 1) if n == axis else (0, 0) for n in range(field.ndim)]
    return np.diff(np.pad(field, widths, "edge"), 2, axis)


def time_reversal(
    images: np.ndarray,
    waves: np.ndarray,
    edges_mm: np.ndarray,
    pitch_mm: tuple[float, float],
    depths_mm: np.ndarray,
) -> np.ndarray:
    """T₀ [row, column, depth] by finite differences, for the virtual wave Σ waves[cell, j] · images[j].

    `pitch_mm` is along the rows and the columns, in lengths in which diffusion is isotropic.
    """
    layer = min(min(pitch_mm), depths_mm[0] / _LAYERS_ABOVE)
    step = _COURANT / np.sqrt(layer**-2 + sum(pitch**-2 for pitch in pitch_mm))
    # Deep enough that nothing comes back from the bottom into the depths that are wanted.
    layers = int((edges_mm[-1] + depths_mm[-1]) / (2 * layer)) + 3
    layers = max(layers, int(depths_mm[-1] / layer) + 3)
    running = np.vstack([np.zeros(waves.shape[1]), np.cumsum(waves, axis=0)]) * (edges_mm[1] - edges_mm[0])
    ways = np.arange(int(edges_mm[-1] / step), -1, -1) * step
    # Each step takes the wave's mean over one layer, which leaves out what the grid cannot carry.
    signal = np.stack(
        [np.interp(ways + layer, edges_mm, r) - np.interp(ways - layer, edges_mm, r) for r in running.T], 1
    )
    courants = [np.float32((step / pitch) ** 2) for pitch in (layer, *pitch_mm)]
    earlier, field = np.zeros((2, layers, *images.shape[1:]), np.float32)
    for weights in signal / (2 * layer):
        earlier, field = (
            field,
            2 * field - earlier + sum(c * _bend(field, axis) for axis, c in enumerate(courants)),
        )
        field[0] = np.tensordot(weights, images, 1)
    below, share = np.divmod(depths_mm / layer, 1)
    field = np.moveaxis(field, 0, 2)
    return np.ascontiguousarray(
        field[..., below.astype(int)] * (1 - share) + field[..., below.astype(int) + 1] * share, np.float32
    )
