"""Impulse responses that are known as Laplace transforms in q = √(s/α): spheres and plates."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

_TALBOT_NODES = 20  # nodes


def invert(transform: Callable[[np.ndarray], np.ndarray], lags_s: np.ndarray, diffusivity_mm2_s: float) -> np.ndarray:
    """f [lag, case] on Talbot's fixed contour, from a function that takes q [lag, node, 1] to [lag, node, case]."""
    angle = np.pi * np.arange(1, _TALBOT_NODES) / _TALBOT_NODES
    cotangent = 1 / np.tan(angle)
    path = np.concatenate([[1], angle * (cotangent + 1j)]) * 2 * _TALBOT_NODES / 5
    slope = np.concatenate([[0.5], 1 + 1j * (angle + (angle * cotangent - 1) * cotangent)])
    q = np.sqrt(path / (diffusivity_mm2_s * lags_s[:, None]))
    return np.asarray((np.exp(path) * slope @ transform(q[..., None])).real * 0.4 / lags_s[:, None])


def sphere_response(
    lags_s: np.ndarray,
    distances_mm: np.ndarray,
    diffusivity_mm2_s: float,
    radius_mm: float,
    capacity_ratio: float,
) -> np.ndarray:
    """[lag, distance] around an isothermal sphere that was given unit heat, in a medium without walls."""

    def transform(q: np.ndarray) -> np.ndarray:
        qa = q * radius_mm
        spread = 4 * np.pi * diffusivity_mm2_s * distances_mm * (1 + qa + capacity_ratio * qa**2 / 3)
        return np.asarray(np.exp(-q * (distances_mm - radius_mm)) / spread)

    return invert(transform, lags_s, diffusivity_mm2_s)


def _walls(q: np.ndarray, loss_per_mm: float, below_mm: np.ndarray | float) -> tuple[np.ndarray, np.ndarray]:
    """A wall's reflection coefficient, and what returns from the back wall `below_mm` farther down."""
    reflection = (q - loss_per_mm) / (q + loss_per_mm)
    return reflection, reflection * np.exp(-2 * q * below_mm)


def plate_response(lags_s: np.ndarray, diffusivity_mm2_s: float, loss_per_mm: float, thickness_mm: float) -> np.ndarray:
    """[lag] at the face of a sound plate that was given unit heat per area there."""

    def transform(q: np.ndarray) -> np.ndarray:
        reflection, back = _walls(q, loss_per_mm, thickness_mm)
        return np.asarray((1 + back) / (diffusivity_mm2_s * (q + loss_per_mm) * (1 - reflection * back)))

    return invert(transform, lags_s, diffusivity_mm2_s)[:, 0]
