"""F-SAFT as one small matrix for each lateral wavenumber.

With ω = √(k² + k_z²), T₀(k, z) = (2/π) ∫ cos(k_z z) (k_z/ω) [∫ V(k, τ) cos(ωτ) dτ] dk_z. V is a sum of a few
known waves, so the integrals are done once for each of them, and a run needs only cosine transforms
and one small product for each k. A line of pixels gives the 2-D form: its one row has only k_y = 0.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial
from typing import Any

import numpy as np
import scipy

from edge.imaging.compiled import compiled
from edge.imaging.cores import halves, share
from edge.imaging.lattice import WAVENUMBERS, Lattice
from edge.imaging.products import product
from edge.imaging.tuning import TUNING


def focus_table(
    waves: np.ndarray,
    edges_mm: np.ndarray,
    wavenumbers: np.ndarray,
    depths_mm: np.ndarray,
    cutoffs: np.ndarray,
) -> np.ndarray:
    """G [wavenumber, depth, wave]: each of `waves` [cell, wave], focused at each depth.

    Each depth is tapered off around its ω in `cutoffs`: beyond that there is only noise.
    """
    width, longest = edges_mm[1] - edges_mm[0], edges_mm[-1]
    top = min(TUNING.highest_kz * cutoffs.max(), np.pi / width)
    step = max(np.pi / (2 * (longest + 2 * depths_mm.max())), top / TUNING.most_kz)
    kz = np.arange(step / 2, top, step)
    # Exact: a few points more, for the spline's ends.
    grid = np.linspace(0, np.hypot(top, wavenumbers.max()), 2 * len(kz) + 8)
    cosines = np.cos(np.outer(grid, edges_mm[1:] - width / 2)) * np.sinc(grid * width / (2 * np.pi))[:, None]
    transform = scipy.interpolate.CubicSpline(grid, cosines @ waves * width)
    downward = np.cos(np.outer(depths_mm, kz)).astype(np.float32)
    table = np.empty((len(wavenumbers), len(depths_mm), waves.shape[1]), np.float32)
    for n, k in enumerate(wavenumbers):
        omega = np.hypot(k, kz)
        # Exact: beyond this, float32 products would be denormal, and slow.
        taper = np.exp(-np.minimum(np.square(np.square(omega / cutoffs[:, None])), 40).astype(np.float32))
        table[n] = (downward * taper) @ (transform(omega) * (2 / np.pi * step * kz / omega)[:, None])
    return table


@dataclass(frozen=True)
class Spectra:
    """Binned images as cosine modes, with what is known of their noise."""

    lattice: Lattice
    modes: np.ndarray  # [image, row mode, column mode]
    noise: np.ndarray  # [image], of one bin
    colour: np.ndarray  # [wavenumber], noise power summed over the modes, where white noise has 1 a mode


def noise_colour(lattice: Lattice, probe: np.ndarray | None, level: float) -> tuple[np.ndarray, tuple[float, float]]:
    """From an image of pure noise: its spectrum, and the power in its rows' and its columns' means.

    White noise of `level` gives 1 for both. Readout stripes and a camera's own smoothing give more.
    """
    if probe is None:
        return lattice.mode_counts, (1.0, 1.0)
    power = np.square(lattice.to_modes(probe) / level)
    rows, columns = (
        max(float(line.mean()), 1.0) if min(power.shape) > TUNING.least_stripe_bins else 1.0
        for line in (power[1:, 0], power[0, 1:])
    )
    return np.bincount(lattice.table_index.ravel(), power.ravel(), WAVENUMBERS), (rows, columns)


@dataclass(frozen=True)
class Volume:
    """Values [y, x, z]. Their noise is the product of two factors, which spares a second array this large."""

    values: np.ndarray
    row_noise: np.ndarray  # [y, 1 or x, z]
    column_noise: np.ndarray  # [1, 1 or x, z]
    x_mm: np.ndarray
    y_mm: np.ndarray
    z_mm: np.ndarray
    # Where the verdict came from another volume than this sharp one: that, in units of the scatter. Pictures show it.
    searched: Volume | None = field(default_factory=lambda: None, kw_only=True)

    @property
    def noise(self) -> np.ndarray:
        return self.row_noise * self.column_noise

    def bin_at(self, x_mm: float, y_mm: float) -> tuple[int, int]:
        """The nearest row and column."""
        return int(np.abs(self.y_mm - y_mm).argmin()), int(np.abs(self.x_mm - x_mm).argmin())

    def noise_at(self, voxel: tuple[int, int, int]) -> float:
        rows, columns = np.broadcast_arrays(self.row_noise, self.column_noise)
        return float(rows[voxel] * columns[voxel])


class Deferred(Volume):
    """A volume that no verdict needs. It is made when somebody first looks at it."""

    def __init__(self, make: Callable[[], Volume], searched: Volume | None = None) -> None:
        vars(self).update(_make=make, searched=searched)

    def __getattr__(self, name: str) -> Any:
        if name not in self.__dataclass_fields__:
            raise AttributeError(name)
        made = vars(self)["_make"]()
        vars(self).update(
            {each: getattr(made, each) for each in self.__dataclass_fields__ if each != "searched"}, _make=lambda: made
        )
        return getattr(made, name)


@compiled
def _apply_one(modes: np.ndarray, gains: np.ndarray, index: np.ndarray, out: np.ndarray, first: int, stop: int) -> None:
    """For a single depth and some rows, with `gains` [image, wavenumber]."""
    for row in range(first, stop):
        total, at = out[row], index[row]
        total[:] = 0
        for j in range(len(gains)):
            gain, values = gains[j], modes[j, row]
            for column in range(len(total)):
                total[column] += gain[np.uint32(at[column])] * values[column]


@compiled
def _apply(modes: np.ndarray, gains: np.ndarray, index: np.ndarray, out: np.ndarray) -> None:
    """With `gains` [wavenumber, image, depth]."""
    for row in range(index.shape[0]):
        for column in range(index.shape[1]):
            product(out[row, column], modes[: gains.shape[1], row, column], gains[index[row, column]])


def filtered(modes: np.ndarray, gains: np.ndarray, index: np.ndarray) -> np.ndarray:
    """[row, column, filter]: the first modes [image, row, column], each times its `gains` [index, image, filter]."""
    out = np.empty((*index.shape, gains.shape[2]), np.float32)
    _apply(np.ascontiguousarray(modes, np.float32), np.ascontiguousarray(gains, np.float32), index, out)
    return out


class Lens:
    """`gains` [wavenumber, depth, image] for the first images, and the noise that they make of the images' `noise`.

    It is quickest if they are float32, with the depths next to each other in memory.
    """

    def __init__(
        self, lattice: Lattice, gains: np.ndarray, depths_mm: np.ndarray, noise: np.ndarray, colour: np.ndarray
    ) -> None:
        self._lattice, self._depths_mm = lattice, depths_mm
        self._gains = np.ascontiguousarray(gains.transpose(0, 2, 1), np.float32)
        self._rows, self._columns = _noise(lattice, colour, _power(self._gains, np.square(noise, dtype=float)))

    def focused(self, modes: np.ndarray) -> Volume:
        lattice, gains, modes = self._lattice, self._gains, np.ascontiguousarray(modes, np.float32)
        values = np.empty((*lattice.shape, len(self._depths_mm)), np.float32)
        if len(self._depths_mm) == 1:
            one = partial(_apply_one, modes, gains[..., 0].T.copy(), lattice.table_index, values.reshape(lattice.shape))
            share(lambda rows: one(rows.start, rows.stop), halves(len(values)), modes.size)
        else:
            _apply(modes, gains, lattice.table_index, values)
        axes = lattice.columns.centres_mm, lattice.rows.centres_mm, self._depths_mm
        return Volume(lattice.from_modes(values), self._rows[:, None], self._columns[None], *axes)


def focus(spectra: Spectra, gains: np.ndarray, depths_mm: np.ndarray) -> Volume:
    """Through a `Lens` that is used once."""
    return Lens(spectra.lattice, gains, depths_mm, spectra.noise, spectra.colour).focused(spectra.modes)


@compiled
def _power(gains: np.ndarray, variances: np.ndarray) -> np.ndarray:
    """[wavenumber, depth]: the variance of one mode."""
    wavenumbers, count, depths = gains.shape
    power = np.zeros((wavenumbers, depths))
    for k in range(wavenumbers):
        for j in range(count):
            for z in range(depths):
                power[k, z] += np.float64(gains[k, j, z]) ** 2 * variances[j]
    return power


def _noise(lattice: Lattice, colour: np.ndarray, power: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Its two factors, [row, depth] and [column, depth]."""
    white = np.maximum(lattice.mode_counts @ power, 1e-300)
    variance = np.maximum(white, colour @ power) / lattice.table_index.size
    parts = (power / white).astype(np.float32)
    # Cosine modes mirror the view, and with it the noise: at an edge the variance doubles.
    both, rows = np.maximum(lattice.mode_power @ parts, 1), len(lattice.rows)
    return np.sqrt(both[:rows] * variance).astype(np.float32), np.sqrt(both[rows:])
