"""Where a face lies in the camera's view, and the pixels that show it upright."""

from __future__ import annotations

import numpy as np

# Pixels that come closer to the face's edge may show what lies beside it.
_RIM = 0.6  # pixels


def turn(degrees: float) -> np.ndarray:
    """Takes (along the columns, along the rows) from a face to an image that shows it turned clockwise."""
    cosine, sine = np.cos(np.radians(degrees)), np.sin(np.radians(degrees))
    return np.array([[cosine, -sine], [sine, cosine]])


def upright(
    frame_shape: tuple[int, int], size_px: np.ndarray, offset_px: np.ndarray, degrees: float
) -> tuple[np.ndarray, np.ndarray, float]:
    """For each whole pixel of the face, the flat index of the frame's nearest one.

    Pairs are (along the columns, along the rows). Nothing is interpolated, so noise and bad pixels stay what they are.
    Also gives how far the first pixel's corner is from the face's, and by how many pixels the face overhangs the frame.
    """
    frame = np.array(frame_shape[::-1])
    centre = frame / 2 + offset_px
    first = (size_px / 2 - centre - _RIM) % 1 + _RIM
    counts = np.maximum(np.floor(size_px - first - _RIM).astype(int), 1)
    along = (first[axis] + np.arange(counts[axis]) + 0.5 - size_px[axis] / 2 for axis in (0, 1))
    pixels = np.floor(np.stack(np.meshgrid(*along), axis=-1) @ turn(degrees).T + centre).astype(np.intp)
    inside = np.clip(pixels, 0, frame - 1)
    return inside[..., 1] * frame[0] + inside[..., 0], first, float(np.abs(pixels - inside).max())
