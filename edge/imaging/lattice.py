"""Bins of pixels no coarser than the finest detail that can arrive, and their cosine modes."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import fft

from edge.imaging.cores import halves, share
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
    modes: np.ndarray  # [bin, mode], orthonormal cosines
    mode_power: np.ndarray  # their squares

    @property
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
    row_counts: np.ndarray  # [row mode, wavenumber], how many modes of that row have each wavenumber
    column_counts: np.ndarray

    @property
    def shape(self) -> tuple[int, int]:
        return len(self.rows), len(self.columns)

    @cached_property
    def _by_fft(self) -> bool:
        smooth = all(fft.next_fast_len(count, real=True) == count for count in self.shape)
        return sum(self.shape) > (TUNING.most_by_matrix_smooth if smooth else TUNING.most_by_matrix)

    def to_modes(self, images: np.ndarray) -> np.ndarray:
        """The cosine transform of images [..., row, column]."""
        if self._by_fft:
            return np.asarray(fft.dctn(images, axes=(-2, -1), norm="ortho"))
        return np.asarray(self.rows.modes.T @ images @ self.columns.modes)

    def from_modes(self, modes: np.ndarray) -> np.ndarray:
        """The inverse, for modes [row, column, depth]."""
        if self._by_fft:
            return np.asarray(fft.idctn(modes, axes=(0, 1), norm="ortho"))
        if modes.shape[2] == 1:
            return np.asarray(self.rows.modes @ modes[..., 0] @ self.columns.modes.T)[..., None]
        out = np.empty(modes.shape, np.result_type(modes, np.float32))

        def back(rows: slice) -> None:
            down = self.rows.modes[rows] @ modes.reshape(len(modes), -1)
            np.matmul(self.columns.modes, down.reshape(-1, *modes.shape[1:]), out=out[rows])

        share(back, halves(len(out)), 2 * out.size)
        return out

    @cached_property
    def mode_counts(self) -> np.ndarray:
        """[wavenumber], how many modes have each."""
        return np.asarray(self.row_counts.sum(axis=0))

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


def _strip(window: slice, pixel_mm: float, stretch: float, needed: float, first_mm: float) -> Strip:
    length = window.stop - window.start
    binning = int(np.clip(np.pi * stretch / (needed * pixel_mm), 1, max(length // TUNING.least_bins, 1)))
    count = length // binning
    pixels = np.append(np.arange(count) * binning, length)
    modes = np.arange(count)
    cosines = fft.idct(np.eye(count, dtype=np.float32), axis=0, norm="ortho")
    wavenumbers = np.pi * modes / (count * binning * pixel_mm) * stretch
    return Strip(pixels, (pixels + window.start) * pixel_mm + first_mm, wavenumbers, cosines, cosines**2)


def build_lattice(
    window: tuple[slice, slice],
    pixel_mm: float,
    stretch: tuple[float, float],
    needed: float,
    highest: float,
    first_mm: tuple[float, float] = (0.0, 0.0),
) -> Lattice:
    """Bins that keep wavenumbers up to `needed`, for tables that end at `highest` (both in 1/mm).

    `stretch` is √(α_lateral/α_depth) along the rows and along the columns, and `first_mm` the corner of pixel (0, 0).
    """
    rows, columns = (
        _strip(span, pixel_mm, s, needed, at) for span, s, at in zip(window, stretch, first_mm, strict=True)
    )
    k = np.hypot(rows.wavenumbers[:, None], columns.wavenumbers)
    index = np.minimum(np.rint(np.sqrt(k / highest) * (WAVENUMBERS - 1)), WAVENUMBERS - 1).astype(np.int32)
    index.flat[1:] = np.maximum(index.flat[1:], 1)  # entry 0 stands for the uniform mode alone

    def counts(lines: np.ndarray) -> np.ndarray:
        return np.array([np.bincount(line, minlength=WAVENUMBERS) for line in lines], np.float32)

    return Lattice(rows, columns, index, counts(index), counts(index.T))
