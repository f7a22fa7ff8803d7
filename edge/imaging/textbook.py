"""The paper's two stages, plainly, on a whole recording in memory.

This is the oracle for the streaming path and shares only the kernel's formula with it.
"""

from __future__ import annotations

import numpy as np
from scipy import fft


def pseudo_inverse(kernel: np.ndarray, rank: int, remove_offset: bool = False) -> np.ndarray:
    """K⁺ [cell, frame] of K [frame, cell], cut at `rank`. It can be made blind to a constant."""
    left, singular, right = np.linalg.svd(kernel - remove_offset * kernel.mean(axis=0), full_matrices=False)
    return np.asarray(right[:rank].T / singular[:rank] @ left[:, :rank].T)


def virtual_wave(inverse: np.ndarray, frames: np.ndarray) -> np.ndarray:
    """V [cell, row, column] from frames [frame, row, column] (Eq. 10)."""
    return np.tensordot(inverse, frames.astype(inverse.dtype, copy=False), 1)


def stolt(wave: np.ndarray, cell_mm: float, pixel_mm: float, padding: int = 1) -> np.ndarray:
    """T₀ [depth, row, column] from V by Stolt's mapping, at the depths of the cells' centres.

    `padding` lengthens V with zeros, which makes the interpolation in ω finer.
    """
    cells = len(wave) * padding
    spectrum = fft.dctn(wave, s=(cells, *wave.shape[1:]), workers=-1)
    # In steps of ω's own grid, so that a wavenumber is also an index.
    steps = (1, *(cells * cell_mm / (n * pixel_mm) for n in wave.shape[1:]))
    axes = (np.arange(n, dtype=wave.dtype) * step for n, step in zip(spectrum.shape, steps, strict=True))
    kz, ky, kx = np.meshgrid(*axes, indexing="ij", sparse=True)
    omega = np.sqrt(kz**2 + ky**2 + kx**2)
    below = np.minimum(omega, cells - 2).astype(np.intp)
    share = np.minimum(omega, cells - 1) - below.astype(wave.dtype)
    mapped = np.take_along_axis(spectrum, below, 0) * (1 - share)
    mapped += np.take_along_axis(spectrum, below + 1, 0) * share
    mapped *= (omega < cells - 1) * kz / np.maximum(omega, 1e-9)
    mapped[0, 0, 0] = spectrum[0, 0, 0]
    return np.asarray(fft.idctn(mapped, workers=-1)[: len(wave)])
