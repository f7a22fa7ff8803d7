"""What the noise leaves of a thermal signal (Burgholzer et al. 2017, Eqs. 11, 13 and 15)."""

from __future__ import annotations

import math

import numpy as np

# There a point source's peak temperature is down to a sixth.
_COVERED_RADIUS = 1.5  # depths
_LEAST_COVERED = 3.0  # pixels across
_LEAST_EFFECTIVE_SNR = 3.0  # pixel noises


def effective_snr(snr: float, depth_mm: float, pixel_mm: float, shape: tuple[int, int] | None = None) -> float:
    """SNR · √pixels (Eq. 15), counting the pixels that one object's heat covers and not the whole view."""
    across = max(math.sqrt(math.pi) * _COVERED_RADIUS * depth_mm / pixel_mm, _LEAST_COVERED)
    rows, columns = shape or (across, across)
    return max(snr * math.sqrt(min(rows, across) * min(columns, across)), _LEAST_EFFECTIVE_SNR)


def geometric_grid(first: float, last: float, ratio: float) -> np.ndarray:
    """From `first` to `last` in steps of at most `ratio`: resolution in depth and in time is relative."""
    return np.geomspace(first, last, int(np.log(last / first) / np.log(ratio)) + 2)


def truncation_frequency_hz(diffusivity_mm2_s: float, depth_mm: float, snr: float) -> float:
    """The frequency whose thermal wave reaches the face at the noise level (Eq. 11)."""
    return diffusivity_mm2_s * (math.log(snr) / depth_mm) ** 2 / math.pi


def resolution_mm(depth_mm: float, snr: float) -> float:
    """The distance between the zeros either side of a reconstructed point (Eq. 13)."""
    return 2 * math.pi * depth_mm / math.log(snr)
