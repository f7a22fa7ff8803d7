"""A part as a stack of slabs, and its impulse responses from their transfer functions in the Laplace domain.

A bent part is such a stack too: at depth z its material is narrower by 1 − z/R, so it holds and conducts less heat for
each unit of the face, and heat gets farther round it.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from edge.imaging.laplace import invert

_SPREADS_TRIED = 200  # values


class Slab(NamedTuple):
    """Conductivity and heat capacity are over the host's."""

    top_mm: float
    conductivity: float  # in depth
    capacity: float
    sideways_mm2_s: tuple[float, float]  # the diffusivities along the columns and the rows, as seen at the face
    width: float = 1.0  # over the face's


@dataclass(frozen=True)
class Stack:
    """The last slab reaches to the back wall, which each response is told."""

    slabs: tuple[Slab, ...]
    host_mm2_s: float  # the host's diffusivity in depth
    loss_per_mm: float

    @property
    def is_plain(self) -> bool:
        return len(self.slabs) == 1

    def losing(self, loss_per_mm: float) -> Stack:
        return replace(self, loss_per_mm=loss_per_mm)

    def down_to(self, depth_mm: float) -> list[tuple[Slab, float]]:
        """Each slab above that depth, with its thickness there."""
        bottoms = [*(slab.top_mm for slab in self.slabs[1:]), np.inf]
        pairs = zip(self.slabs, bottoms, strict=True)
        return [(slab, min(bottom, depth_mm) - slab.top_mm) for slab, bottom in pairs if slab.top_mm < depth_mm]

    def diffusivity_of(self, slab: Slab) -> float:
        return self.host_mm2_s * slab.conductivity / slab.capacity

    def diffusivities_to(self, depth_mm: float) -> np.ndarray:
        """Of the one material in which heat would get to that depth as soon, and as far sideways: x, y, z."""
        slabs = self.down_to(depth_mm)
        if len(slabs) < 2:
            return np.array([*self.slabs[0].sideways_mm2_s, self.diffusivity_of(self.slabs[0])])
        way = sum(thickness / np.sqrt(self.diffusivity_of(slab)) for slab, thickness in slabs)
        heats = [slab.capacity * thickness for slab, thickness in slabs]
        sideways = np.average([slab.sideways_mm2_s for slab, _ in slabs], axis=0, weights=heats)
        return np.append(sideways, (depth_mm / way) ** 2)


class _Waves:
    """Admittances are heat flow over temperature, up or down. `rates` [slab, ...] are those of lateral decay."""

    def __init__(self, stack: Stack, wall_mm: float, q: np.ndarray, rates: np.ndarray) -> None:
        self._stack, self._slabs = stack, stack.down_to(wall_mm)
        self._p = [
            np.sqrt((q**2 * stack.host_mm2_s + rate) / stack.diffusivity_of(slab))
            for (slab, _), rate in zip(self._slabs, rates, strict=False)
        ]
        self._up, self._to_face = [stack.loss_per_mm + 0 * self._p[0]], [np.ones_like(self._p[0])]  # at each top
        self._down = [stack.loss_per_mm * self._slabs[-1][0].width + 0 * self._p[0]]  # at each bottom
        for n in range(len(self._slabs) - 1):
            up, passed = self._through(n, self._slabs[n][1], self._up[-1])
            self._up, self._to_face = [*self._up, up], [*self._to_face, self._to_face[-1] * passed]
            self._down.insert(0, self._through(-1 - n, self._slabs[-1 - n][1], self._down[0])[0])

    def _through(self, n: int, length_mm: float, beyond: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The admittance before so much of slab n, and the temperature beyond it over that before it."""
        own, fading = self._slabs[n][0].conductivity * self._p[n], np.exp(-self._p[n] * length_mm)
        reflection = (own - beyond) / (own + beyond)
        back = reflection * fading**2
        return own * (1 - back) / (1 + back), fading * (1 + reflection) / (1 + back)

    def at(self, depth_mm: float) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The admittances up and down, and the face's temperature for a unit heat flow released there."""
        n = sum(slab.top_mm <= depth_mm for slab, _ in self._slabs) - 1
        slab, thickness = self._slabs[n]
        up, passed = self._through(n, depth_mm - slab.top_mm, self._up[n])
        down = self._through(n, max(slab.top_mm + thickness - depth_mm, 0), self._down[n])[0]
        return up, down, self._to_face[n] * passed / (up + down)


def _even(stack: Stack, wall_mm: float, q: np.ndarray) -> _Waves:
    return _Waves(stack, wall_mm, q, np.zeros(len(stack.slabs)))


def face_response(lags_s: np.ndarray, stack: Stack, wall_mm: float) -> np.ndarray:
    """[lag] at the face of a sound part that was given unit heat per area there."""
    return invert(lambda q: _even(stack, wall_mm, q).at(0)[2] / stack.host_mm2_s, lags_s, stack.host_mm2_s)[:, 0]


def layered_kernel(lags_s: np.ndarray, edges_mm: np.ndarray, stack: Stack, wall_mm: float) -> np.ndarray:
    """As `impulse_kernel`, with τ as the true depth. What a cell holds is what flows into it less what flows on."""

    def transform(q: np.ndarray) -> np.ndarray:
        waves = _even(stack, wall_mm, q)
        flows = np.concatenate([down * face for _, down, face in map(waves.at, edges_mm)], axis=2)
        return np.asarray(-np.diff(flows, axis=2) / (q**2 * stack.host_mm2_s))

    return invert(transform, lags_s, stack.host_mm2_s)


def flaw_responses(
    lags_s: np.ndarray,
    stack: Stack,
    wall_mm: float,
    depth_mm: float,
    rates: np.ndarray,
    capacities_mm: np.ndarray,
    resistances_mm: np.ndarray,
) -> np.ndarray:
    """[lag, lateral mode, each capacity and then each resistance]: what a flat flaw adds to `face_response`.

    `rates` are [slab, lateral mode]. The heat flowing down makes the temperature jump across a barrier, and a sink
    draws s·C·T; either spreads back up. It is exact for a wide flaw and for a weak one. A hole has infinite resistance.
    """

    def transform(q: np.ndarray) -> np.ndarray:
        _, onward, warmth = (each[..., None] for each in _even(stack, wall_mm, q).at(depth_mm))
        up, down, back = (each[..., None] for each in _Waves(stack, wall_mm, q, rates).at(depth_mm))
        drawn = -warmth * back / (1 / (up + down) + 1 / (q[..., None] ** 2 * capacities_mm))
        held = warmth * onward * back * down / (up * down / (up + down) + 1 / resistances_mm)
        return np.concatenate([drawn, held], axis=3).reshape(*q.shape[:2], -1) / stack.host_mm2_s

    return invert(transform, lags_s, stack.host_mm2_s).reshape(len(lags_s), rates.shape[1], -1)


def sideways_from(lags_s: np.ndarray, stack: Stack, wall_mm: float, depth_mm: float) -> np.ndarray:
    """[lag, slower or faster half, x or y]: diffusivities with which the heat from that depth has spread on its way.

    Some of it has lingered in fast slabs and some in slow ones. Two halves at m ± d keep e^(−xm) · cosh(xd) of a
    lateral mode x, and are matched to the stack at two modes.
    """
    usual, modes = stack.diffusivities_to(depth_mm), np.array([0.5, 2.0])
    # Exact: the contour cannot resolve what is fainter than e⁻¹⁰.
    lags_s = np.hypot(lags_s, depth_mm**2 / (40 * usual[2]))
    shares = np.array([slab.sideways_mm2_s for slab in stack.slabs]) / usual[:2]
    rates = (
        np.column_stack([np.zeros(len(shares)), *(mode * shares for mode in modes)])[:, None, None]
        / lags_s[:, None, None]
    )
    values = invert(lambda q: _Waves(stack, wall_mm, q, rates).at(depth_mm)[2], lags_s, stack.host_mm2_s)
    wide, fine = (
        -np.log(np.maximum(values[:, 1:] / values[:, :1], 1e-30)).reshape(-1, 2, 2) / modes[:, None]
    ).swapaxes(0, 1)
    tried = np.linspace(0, 1.5, _SPREADS_TRIED)
    gains = np.log(np.cosh(modes[:, None] * tried)) / modes[:, None]
    apart = np.interp(wide - fine, gains[1] - gains[0], tried)
    mean = np.clip(wide + np.log(np.cosh(modes[0] * apart)) / modes[0], shares.min(), shares.max())
    apart = np.minimum(apart, mean - shares.min())
    return np.asarray(np.stack([mean - apart, mean + apart], axis=1) * usual[:2])
