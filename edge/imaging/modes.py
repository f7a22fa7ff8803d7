"""Diffusion along one axis of a part, as a sum over its eigenfunctions.

The heat of a point source is a product of three such factors. An axis without walls is given walls so
far away that no heat returns from them in time.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

_MOST_MODES = 4000


@dataclass(frozen=True)
class Modes:
    """The functions cos(k (x − start) − phase), between two walls that lose heat."""

    start_mm: float
    wavenumbers: np.ndarray  # [mode]
    phases: np.ndarray  # [mode]
    decay: np.ndarray  # [lag, mode], exp(−α k² t) over the mode's squared norm

    def lowest(self, count: int) -> Modes:
        return Modes(self.start_mm, self.wavenumbers[:count], self.phases[:count], self.decay[:, :count])

    def at(self, x_mm: np.ndarray, orders: int = 1) -> np.ndarray:
        """The modes and their first derivatives, as [point, order, mode]."""
        angle = np.outer(x_mm - self.start_mm, self.wavenumbers) - self.phases
        k, cosine = self.wavenumbers, np.cos(angle)
        if orders == 1:
            return cosine[:, None]
        return np.stack([cosine, -k * np.sin(angle), -(k**2) * cosine][:orders], axis=1)

    def integral(self, x_mm: np.ndarray) -> np.ndarray:
        """[point, mode]: differences of it give a mode's mean over a bin."""
        angle = np.outer(x_mm - self.start_mm, self.wavenumbers) - self.phases
        return np.asarray(np.sin(angle) / self.wavenumbers)

    def green(self, sources_mm: np.ndarray, seen_mm: float) -> np.ndarray:
        """[source, lag]: the temperature at `seen_mm` after unit heat per area was released at each source."""
        return np.asarray(self.at(sources_mm)[:, 0] * self.at(np.array([seen_mm]))[0] @ self.decay.T)


def build_modes(
    span_mm: tuple[float, float],
    heat_loss_per_mm: float,
    diffusivity_mm2_s: float,
    lags_s: np.ndarray,
    highest: float,
) -> Modes:
    """Modes up to the wavenumber `highest`. They solve kL = nπ + 2 atan(H/k)."""
    length = span_mm[1] - span_mm[0]
    loss = max(heat_loss_per_mm, 1e-9 / length)
    turns = np.pi * np.arange(min(int(highest * length / np.pi) + 2, _MOST_MODES))
    k = np.maximum(turns, min(np.sqrt(2 * loss * length), 2.0)) / length
    for _ in range(12):
        k -= (k * length - turns - 2 * np.arctan(loss / k)) / (length + 2 * loss / (k**2 + loss**2))
    norm = length / 2 + loss / (k**2 + loss**2)
    return Modes(
        span_mm[0], k, np.arctan(loss / k), np.exp(-diffusivity_mm2_s * np.outer(lags_s, k**2)) / norm
    )
