"""Diffusion along one axis of a part, as a sum over its eigenfunctions.

The heat of a point source is a product of three such factors. An axis without walls is given walls so
far away that no heat returns from them in time.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from edge.imaging.compiled import compiled
from edge.imaging.layers import Stack

_MOST_MODES = 4000  # modes


@dataclass(frozen=True)
class Modes:
    """The functions cos(k (x − start) − phase), between two walls that lose heat."""

    start_mm: float
    wavenumbers: np.ndarray  # [mode]
    phases: np.ndarray  # [mode]
    decay: np.ndarray  # [lag, mode], exp(−α k² t) over the mode's squared norm

    def lowest(self, count: int) -> Modes:
        return Modes(self.start_mm, self.wavenumbers[:count], self.phases[:count], self.decay[:, :count].copy())

    def at(self, x_mm: np.ndarray, orders: int = 1) -> np.ndarray:
        """The modes and their first derivatives, as [point, order, mode]."""
        return _derivatives(x_mm - self.start_mm, self.wavenumbers, self.phases, orders)

    @cached_property
    def to_wall(self) -> np.ndarray:
        """[mode, lag]: what each mode of a source leaves at the first wall."""
        return np.ascontiguousarray((self.decay * np.cos(self.phases)).T)

    def integral(self, x_mm: np.ndarray) -> np.ndarray:
        """[point, mode]: differences of it give a mode's mean over a bin."""
        angle = np.outer(x_mm - self.start_mm, self.wavenumbers) - self.phases
        return np.asarray(np.sin(angle) / self.wavenumbers)

    def green(self, sources_mm: np.ndarray) -> np.ndarray:
        """[source, lag]: the temperature at the first wall after unit heat per area was released at each source."""
        return np.asarray(self.at(sources_mm)[:, 0] @ self.to_wall)


@compiled
def _derivatives(x_mm: np.ndarray, wavenumbers: np.ndarray, phases: np.ndarray, orders: int) -> np.ndarray:
    out = np.empty((len(x_mm), orders, len(wavenumbers)))
    for n in range(len(x_mm)):
        for m, k in enumerate(wavenumbers):
            angle = k * x_mm[n] - phases[m]
            out[n, 0, m] = np.cos(angle)
            if orders > 1:
                out[n, 1, m] = -k * np.sin(angle)
            if orders > 2:
                out[n, 2, m] = -k * k * out[n, 0, m]
    return out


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
    return Modes(span_mm[0], k, np.arctan(loss / k), np.exp(-diffusivity_mm2_s * np.outer(lags_s, k**2)) / norm)


@dataclass(frozen=True)
class LayeredModes(Modes):
    """In depth, through a stack. The inherited fields are the top slab's, in which each mode has the amplitude 1."""

    tops_mm: np.ndarray
    in_slabs: np.ndarray  # [wavenumber, phase or amplitude; slab; mode]

    def at(self, x_mm: np.ndarray, orders: int = 1) -> np.ndarray:
        slabs = np.maximum(np.searchsorted(self.tops_mm, x_mm, "right") - 1, 0)
        out = np.empty((len(x_mm), orders, len(self.wavenumbers)))
        for n in np.unique(slabs):
            wavenumbers, phases, amplitudes = self.in_slabs[:, n]
            out[slabs == n] = amplitudes * _derivatives(x_mm[slabs == n] - self.tops_mm[n], wavenumbers, phases, orders)
        return out


def layered_modes(stack: Stack, wall_mm: float, lags_s: np.ndarray, fastest_per_s: float) -> LayeredModes:
    """Modes that decay up to that fast. Temperature and heat flow are continuous, which sets each slab's phase."""
    slabs, loss = stack.down_to(wall_mm), max(stack.loss_per_mm, 1e-9 / wall_mm)
    roots = np.sqrt([stack.diffusivity_of(slab) for slab, _ in slabs])
    lengths, admittances = (
        np.array([length for _, length in slabs]),
        np.array([slab.conductivity for slab, _ in slabs]) / roots,
    )
    way = float((lengths / roots).sum())
    turns = np.pi * np.arange(min(int(np.sqrt(fastest_per_s) * way / np.pi) + 2, _MOST_MODES))

    def through(root_rate: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        angle, amplitude, rows = -np.arctan(loss / (admittances[0] * root_rate)), np.ones_like(root_rate), []
        for n, length in enumerate(lengths):
            rows.append((root_rate / roots[n], -angle, amplitude))
            angle = angle + root_rate / roots[n] * length
            whole = np.pi * np.rint(angle / np.pi)
            cos, sin = (
                np.cos(angle - whole),
                np.sin(angle - whole) * admittances[n] / admittances[min(n + 1, len(roots) - 1)],
            )
            angle, amplitude = whole + np.arctan2(sin, cos), amplitude * np.hypot(cos, sin)
        return angle - np.arctan(loss * slabs[-1][0].width / (admittances[-1] * root_rate)), np.moveaxis(
            np.array(rows), 0, 1
        )

    low, high = np.full(len(turns), 1e-12 / way), (turns + np.pi * (len(slabs) + 1)) / way
    for _ in range(60):
        middle = (low + high) / 2
        low, high = np.where(through(middle)[0] < turns, (middle, high), (low, middle))
    k, phases, amplitudes = in_slabs = through(high)[1]
    squares = lengths[:, None] / 2 + (np.sin(2 * (k * lengths[:, None] - phases)) + np.sin(2 * phases)) / (4 * k)
    norm = np.array([slab.capacity for slab, _ in slabs]) @ (amplitudes**2 * squares)
    tops_mm = np.array([slab.top_mm for slab, _ in slabs])
    return LayeredModes(
        0.0, k[0], phases[0], np.exp(-np.outer(lags_s, high**2)) / norm, tops_mm, np.ascontiguousarray(in_slabs)
    )
