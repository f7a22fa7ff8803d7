"""The search: K⁺ and F-SAFT, weighted by the scatter.

An object at depth z has a known course g(k, z) over the images, for each lateral wavenumber k. The volume is the
inverse cosine transform of g(k, z)ᵀ C(k)⁻¹ r(k), for the residual r and the scatter C. It is made at several scales,
for objects of any width, and a wide scale is kept at fewer places.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np
from scipy import fft, ndimage

from edge.acquisition.view import FaceView
from edge.detection.rings import Rings
from edge.detection.scatter import Scatter
from edge.imaging.cores import share
from edge.imaging.fsaft import Deferred, Volume, filtered

Slices = Sequence[np.ndarray]  # for each scale [filter, row, column] of its places

_FINEST = 0.7  # bins, as a Gaussian's σ
_SCALE_RATIO = 2.0  # between the two scales next to an object's own, it loses at most 6 %
_PLACE_STEP = 0.8  # σ between the places of a scale
_SHARPEST = 0.3  # of a depth: heat from there brings no detail for a finer scale to see
_NEAR_EDGE = 2.0  # times a scale's σ: about the reach of its filters
_SHOWN_OF_WIDE = 2.0  # limits
_WIDEST = 0.2  # of the view's shorter side


@dataclass(frozen=True)
class Scale:
    sigma_mm: float
    rows: np.ndarray  # [place], the bin in the middle of each
    columns: np.ndarray
    depths: np.ndarray  # those that are searched at this scale, as indices
    blur: np.ndarray  # [row mode, column mode], only the modes that it keeps
    index: np.ndarray  # the same, into a table
    noise_shares: np.ndarray  # [part of a table, ring]: each one's weight in the variance of a place
    disc_shares: np.ndarray  # [part of a table, width, ring]: each one's weight in the middle of a disc

    def at_places(self, image: np.ndarray) -> np.ndarray:
        return image.take(self.rows, -2).take(self.columns, -1)

    def at_bins(self, places: np.ndarray, shape: tuple[int, ...]) -> np.ndarray:
        """From [..., place, place] to [..., row, column], by the nearest place."""
        down, across = (np.arange(n) * m // n for n, m in zip(shape, self.blur.shape, strict=True))
        return places.take(down, -2).take(across, -1)


class Scales:
    """All of the search that depends on the view alone. Sensitivity is worked out for discs of `widths_mm`."""

    def __init__(self, view: FaceView, depths_mm: np.ndarray, widths_mm: np.ndarray) -> None:
        self.rings, self.depths_mm, self.lattice = Rings(view), depths_mm, view.lattice
        strips = [strip for strip in (view.lattice.rows, view.lattice.columns) if len(strip) > 1]
        finest_mm, sideways = _FINEST * max(strip.pitch_mm for strip in strips), min(view.stretch)
        widest_mm = max(_WIDEST * min(float(np.ptp(strip.edges_mm)) for strip in strips), finest_mm)
        sigmas_mm = finest_mm * _SCALE_RATIO ** np.arange(int(np.log(widest_mm / finest_mm) / np.log(_SCALE_RATIO)) + 1)
        sharpest_mm = np.minimum(_SHARPEST * sideways * depths_mm, sigmas_mm[-1])
        discs = self.rings.discs(widths_mm) * self.rings.blur(finest_mm / _FINEST / 2)  # a bin blurs too
        self.each = [
            self._scale(sigma_mm, np.flatnonzero(sharpest_mm <= sigma_mm), discs)
            for sigma_mm in sigmas_mm.tolist()
            if sigma_mm >= sharpest_mm.min()
        ]

    def _scale(self, sigma_mm: float, depths: np.ndarray, discs: np.ndarray) -> Scale:
        rings, strips = self.rings, (self.lattice.rows, self.lattice.columns)
        counts = [
            min(fft.next_fast_len(int(len(strip) * strip.pitch_mm / (_PLACE_STEP * sigma_mm)) + 1, True), len(strip))
            for strip in strips
        ]
        rows, columns = (
            (2 * np.arange(n) + 1) * len(strip) // (2 * n) for n, strip in zip(counts, strips, strict=True)
        )
        blur, kept = rings.blur(sigma_mm), np.s_[: counts[0], : counts[1]]
        blur[counts[0] :], blur[:, counts[1] :] = 0, 0
        blur[0, 0] = 0  # the mean of the whole face has a test of its own
        parts = np.arange(3)[:, None, None] == rings.line
        noise_shares = rings.sums(parts * blur**2) / blur.size
        disc_shares = np.array([rings.sums(discs * (blur * part)) for part in parts])
        # A disc in the middle of the view has only every other mode, and so twice the usual share on the two lines.
        disc_shares[0] -= disc_shares[1:].sum(axis=0)
        disc_shares[1:] *= 2
        index = np.ascontiguousarray(rings.index[kept])
        cropped = blur[kept] * np.float32(np.sqrt(np.prod(counts) / blur.size))
        return Scale(sigma_mm, rows, columns, depths, cropped, index, noise_shares, disc_shares)

    @property
    def grid(self) -> np.ndarray:
        """All wavenumbers, and each scale's σ and depths, one after another."""
        return np.hstack([self.rings.wavenumbers, *(np.r_[e.sigma_mm, self.depths_mm[e.depths]] for e in self.each)])

    def places(self, judged: np.ndarray) -> list[np.ndarray]:
        """For each scale [row, column]: by how much the volume scatters more there; infinite where nothing is judged.

        Near an edge, a place and its mirror image share their noise: the variance doubles, and in a corner again.
        """
        return self._whole_view if judged.all() else self._places(judged)

    @cached_property
    def _whole_view(self) -> list[np.ndarray]:
        return self._places(np.ones(self.lattice.shape, bool))

    def _places(self, judged: np.ndarray) -> list[np.ndarray]:
        out = []
        for scale in self.each:
            shape = np.array(scale.blur.shape)
            down, across = (np.arange(m) * n // m for n, m in zip(judged.shape, shape, strict=True))
            some = np.logical_or.reduceat(np.logical_or.reduceat(judged, down, axis=0), across, axis=1)
            sigmas = _NEAR_EDGE * scale.sigma_mm * shape / np.ptp(self.lattice.corners_mm, axis=0)[::-1] * (shape > 1)
            inner = ndimage.gaussian_filter(some.astype(np.float32), sigmas, mode="constant", truncate=2.5)
            out.append(np.where(some, np.maximum(inner, np.float32(0.25)) ** -0.5, np.float32(np.inf)))
        return out


@dataclass(frozen=True)
class Peak:
    ratio: float  # over its limit
    snr: float  # over the scatter; negative where the part is cooler than the object would make it
    at: tuple[int, int]  # the bin's row and column
    scale: int
    depth: int
    place: tuple[int, int, int]  # in that scale's slices


class Search:
    """`courses` [depth, kind, ring, image] are g(k, z). Each filter gives unit variance for this `scatter`."""

    def __init__(self, scales: Scales, courses: np.ndarray, scatter: Scatter) -> None:
        self.scales, self.scatter, self._kinds = scales, scatter, courses.shape[1]
        by_ring = courses.reshape(-1, *courses.shape[2:]).transpose(1, 2, 0)
        weighted = np.linalg.solve(scatter.by_line, by_ring)  # [part of a table, ring, image, depth and kind]
        variances = (weighted * by_ring).sum(axis=2)
        self._filters = []
        for scale in scales.each:
            own = (scale.depths[:, None] * self._kinds + np.arange(self._kinds)).ravel()
            spread = np.sqrt(np.tensordot(scale.noise_shares, variances[..., own], 2)) + 1e-200
            self._filters.append(weighted[..., own] / spread)

    @cached_property
    def _tables(self) -> list[np.ndarray]:
        return [self.scales.rings.tables(each) for each in self._filters]

    def slices(self, modes: np.ndarray) -> Slices:
        """The volume of a residual's modes [image, row, column], in units of the scatter."""
        tables, out = self._tables, dict[int, np.ndarray]()

        def focus(n: int) -> None:
            scale = self.scales.each[n]
            spectra = filtered(modes, tables[n], scale.index) * scale.blur[..., None]
            out[n] = fft.idctn(np.ascontiguousarray(spectra.transpose(2, 0, 1)), axes=(1, 2), norm="ortho")

        share(focus, range(len(tables)), modes.size)
        return [out[n] for n in range(len(tables))]

    def above_discs(self, courses: np.ndarray) -> list[np.ndarray]:
        """For each scale [filter, ..., width]: the volume in the middle of a disc with `courses` [..., ring, image]."""
        flat = courses.reshape(-1, *courses.shape[-2:]).swapaxes(0, 1)
        return [
            np.tensordot(flat @ filters, scale.disc_shares, ((0, 1), (0, 2)))
            .swapaxes(0, 1)
            .reshape(-1, *courses.shape[:-2], scale.disc_shares.shape[1])
            for scale, filters in zip(self.scales.each, self._filters, strict=True)
        ]

    def strongest(self, slices: Slices, limits: Slices, either_sign: bool = True) -> Peak:
        """The place that is farthest over its limit, or nearest to it."""
        peaks = []
        for n, (scale, values, limit) in enumerate(zip(self.scales.each, slices, limits, strict=True)):
            ratios = (np.abs(values) if either_sign else values) / limit
            if np.isnan(ratios.max()):  # it would be under every limit
                raise FloatingPointError("the volume holds values that are no numbers")
            which, row, column = at = np.unravel_index(ratios.argmax(), ratios.shape)
            bins, depth = (int(scale.rows[row]), int(scale.columns[column])), int(scale.depths[which // self._kinds])
            peaks.append(
                Peak(float(ratios[at]), float(values[at]), bins, n, depth, (int(which), int(row), int(column)))
            )
        return max(peaks, key=lambda peak: peak.ratio)

    def picture(self, slices: Slices, limits: Slices, threshold: float) -> Volume:
        """The volume that decided, with the limit at `threshold`. At each place it shows the clearest scale.

        All but each depth's finest scale are dimmed to at most twice their limit, or their blur would hide it.
        """
        return Deferred(partial(self._picture, slices, limits, threshold))

    def _picture(self, slices: Slices, limits: Slices, threshold: float) -> Volume:
        lattice, depths_mm = self.scales.lattice, self.scales.depths_mm
        values = np.zeros((len(depths_mm), *lattice.shape), np.float32)
        highest = np.full(len(depths_mm), 1e6)
        for scale, own, limit in zip(self.scales.each, slices, limits, strict=True):
            ratios = (np.abs(own) / limit).reshape(len(scale.depths), -1, *own.shape[1:]).max(axis=1)
            ratios *= np.minimum(highest[scale.depths] / (ratios.max() + 1e-30), 1)[:, None, None]
            highest[scale.depths] = _SHOWN_OF_WIDE
            zoom = 1, *np.divide(lattice.shape, own.shape[1:])
            smooth = ndimage.zoom(ratios, zoom, order=1, mode="nearest", grid_mode=True)
            values[scale.depths] = np.maximum(values[scale.depths], threshold * smooth)
        unit = np.ones((1, 1, 1), np.float32)
        return Volume(
            values.transpose(1, 2, 0), unit, unit, lattice.columns.centres_mm, lattice.rows.centres_mm, depths_mm
        )
