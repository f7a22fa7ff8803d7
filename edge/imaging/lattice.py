"""Bins of pixels no coarser than the finest detail that can arrive, and their cosine modes."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np
from scipy import fft

from edge.imaging.cores import halves, share, size_of_product
from edge.imaging.cosines import backward, forward, half_cosines
from edge.imaging.tuning import TUNING

WAVENUMBERS = 512


def wavenumber_grid(highest: float) -> np.ndarray:
    """The lateral wavenumbers that tables are given at: densest near 0, where deep objects show."""
    return highest * np.linspace(0, 1, WAVENUMBERS) ** 2


@dataclass(frozen=True)
class Strip:
    """The bins along the rows or the columns. The last one takes the pixels left over."""

    pixels: np.ndarray  # [bin + 1], edges as pixel indices
    edges_mm: np.ndarray  # [bin + 1]
    wavenumbers: np.ndarray  # [mode], stretched so that diffusion is isotropic

    @cached_property
    def cosines(self) -> np.ndarray:
        return half_cosines(len(self))

    @cached_property
    def centres_mm(self) -> np.ndarray:
        return (self.edges_mm[1:] + self.edges_mm[:-1]) / 2

    @property
    def pitch_mm(self) -> float:
        return float(self.edges_mm[1] - self.edges_mm[0])

    def __len__(self) -> int:
        return len(self.pixels) - 1


@dataclass(frozen=True)
class Lattice:
    rows: Strip
    columns: Strip
    table_index: np.ndarray  # [row mode, column mode], into `wavenumber_grid`
    mode_counts: np.ndarray  # [wavenumber], how many modes have each
    # [row, then column; wavenumber]: their summed squares there, which are `mode_counts` on average
    mode_power: np.ndarray

    @property
    def shape(self) -> tuple[int, int]:
        return len(self.rows), len(self.columns)

    @cached_property
    def _by_fft(self) -> bool:
        smooth = all(fft.next_fast_len(count, real=True) == count for count in self.shape)
        return sum(self.shape) > (TUNING.most_by_matrix_smooth if smooth else TUNING.most_by_matrix)

    @cached_property
    def _across_by_mode(self) -> np.ndarray:
        return self.columns.cosines.transpose(0, 2, 1).copy()

    def to_modes(self, images: np.ndarray) -> np.ndarray:
        """The cosine transform of images [..., row, column], in single precision."""
        images = np.ascontiguousarray(images, np.float32)
        if self._by_fft:
            return np.asarray(fft.dctn(images, axes=(-2, -1), norm="ortho"))
        flat = images.reshape(-1, *self.shape)
        out, down, across = np.empty_like(flat), self.rows.cosines, self.columns.cosines
        self._share(lambda some: forward(flat[some], down, across, out[some]), len(flat))
        return out.reshape(images.shape)

    def from_modes(self, modes: np.ndarray) -> np.ndarray:
        """The inverse, for modes [row, column, depth]. In memory, the result's depths may come first."""
        modes = np.ascontiguousarray(modes, np.float32)
        if self._by_fft:
            return np.asarray(fft.idctn(modes, axes=(0, 1), norm="ortho"))
        out = np.empty((modes.shape[2], *self.shape), np.float32)
        back = partial(backward, modes, self.rows.cosines, self._across_by_mode, out)
        self._share(lambda some: back(some.start, some.stop), len(out))
        return out.transpose(1, 2, 0)

    def _share(self, work: Callable[[slice], None], images: int) -> None:
        size = size_of_product(images * self.table_index.size, sum(self.shape) // 2, 1)
        share(work, halves(images) if size >= TUNING.least_shared else [slice(0, images)], size * (images > 1))

    @cached_property
    def bin_pixels(self) -> np.ndarray:
        return np.outer(np.diff(self.rows.pixels), np.diff(self.columns.pixels)).astype(np.float32)

    @cached_property
    def corners_mm(self) -> np.ndarray:
        """[first or last, x or y]"""
        return np.array([self.columns.edges_mm[[0, -1]], self.rows.edges_mm[[0, -1]]]).T

    @cached_property
    def bin_area_mm2(self) -> float:
        """For a line of pixels, the length of a bin."""
        return float(np.prod([strip.pitch_mm for strip in (self.rows, self.columns) if len(strip) > 1]))


def _strip(window: slice, pixel_mm: float, stretch: float, needed: float, first_mm: float, coarser: int) -> Strip:
    length = window.stop - window.start
    binning = int(np.clip(np.pi * stretch / (needed * pixel_mm), 1, max(length // TUNING.least_bins, 1)))
    binning *= coarser if length > 1 else 1
    count = length // binning
    pixels = np.append(np.arange(count) * binning, length)
    modes = np.arange(count)
    wavenumbers = np.pi * modes / (count * binning * pixel_mm) * stretch
    return Strip(pixels, (pixels + window.start) * pixel_mm + first_mm, wavenumbers)


def build_lattice(
    window: tuple[slice, slice],
    pixel_mm: float,
    stretch: tuple[float, float],
    needed: float,
    highest: float,
    first_mm: tuple[float, float] = (0.0, 0.0),
    coarser: int = 1,
) -> Lattice:
    """Bins that keep wavenumbers up to `needed`, for tables that end at `highest` (both in 1/mm).

    `stretch` is √(α_lateral/α_depth) along the rows and along the columns, and `first_mm` the corner of pixel (0, 0).
    With `coarser`, so many of those bins along each axis make one.
    """
    rows, columns = (
        _strip(span, pixel_mm, s, needed, at, coarser) for span, s, at in zip(window, stretch, first_mm, strict=True)
    )
    k = np.hypot(rows.wavenumbers[:, None], columns.wavenumbers)
    index = np.minimum(np.rint(np.sqrt(k / highest) * (WAVENUMBERS - 1)), WAVENUMBERS - 1).astype(np.int32)
    index.flat[1:] = np.maximum(index.flat[1:], 1)  # entry 0 stands for the uniform mode alone

    def power(lines: np.ndarray) -> np.ndarray:
        counts = np.array([np.bincount(line, minlength=WAVENUMBERS) for line in lines], np.float32)
        cosines = fft.idct(np.eye(len(lines), dtype=np.float32), axis=0, norm="ortho")
        return np.asarray(len(lines) * cosines**2 @ counts)

    counts = np.bincount(index.ravel(), minlength=WAVENUMBERS).astype(np.float32)
    return Lattice(rows, columns, index, counts, np.vstack([power(index), power(index.T)]))
