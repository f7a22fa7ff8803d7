"""The scales at which evidence is pooled over an area, and what each makes of a flaw of any width."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property, partial
from typing import NamedTuple

import numpy as np
from scipy.special import j1

from edge.acquisition.pixel_health import quantile_of
from edge.acquisition.view import FaceView
from edge.detection.surface.tuning import TUNING
from edge.imaging.constants import NEGLIGIBLE
from edge.imaging.cores import ahead
from edge.imaging.lattice import Strip
from edge.imaging.resolution import geometric_grid
from edge.imaging.smoothing import Means, pooled


@dataclass(frozen=True)
class Scale:
    """A Gaussian mean, taken at some of the bins."""

    sigma_mm: float
    rows: Means
    columns: Means
    row_bins: np.ndarray  # [place], the bin at its middle
    column_bins: np.ndarray
    of_discs: np.ndarray  # [width, echo's wavenumber]: each one's share in the mean over a round flaw's middle
    matched: int  # the width that it suits best
    passed: np.ndarray  # [lattice's wavenumber], the share of the noise power that it lets through
    from_finer: tuple[Means, Means] | None  # the same mean from the places of the scale before, if it has fewer

    def pool(self, images: np.ndarray, weights: np.ndarray | None = None) -> np.ndarray:
        return pooled(images, self.rows, self.columns, weights)

    def means_in(self, places: tuple[slice, slice], images: np.ndarray, weights: np.ndarray) -> np.ndarray:
        """The weighted means at a box of places only."""
        box = self.rows.reach(places[0]), self.columns.reach(places[1])
        rows, columns = self.rows.weights[places[0], box[0]], self.columns.weights[places[1], box[1]].T
        cover = np.maximum(rows @ weights[box] @ columns, 1e-9)
        return np.asarray(rows @ (images[:, *box] * weights[box]) @ columns / cover)

    def place_of(self, at: tuple[int, int]) -> tuple[int, int]:
        """The place nearest to a bin."""
        return int(np.abs(self.row_bins - at[0]).argmin()), int(np.abs(self.column_bins - at[1]).argmin())

    def pool_squared(self, image: np.ndarray) -> np.ndarray:
        return pooled(image, *self.squares)

    @cached_property
    def squares(self) -> tuple[Means, Means]:
        return Means(np.square(self.rows.weights)), Means(np.square(self.columns.weights))


def pyramid(scales: Sequence[Scale], images: np.ndarray, weights: np.ndarray | None) -> Iterator[np.ndarray]:
    """Each scale's pool of the weighted images. The second core makes the next while the caller makes or uses one."""
    this: Callable[[], np.ndarray] = partial(scales[0].pool, images, weights)
    for scale in scales[1:]:
        if scale.from_finer:
            sums = this()
            this = ahead(partial(pooled, sums, *scale.from_finer), sums.size * (sums.ndim > 2))
        else:
            following = ahead(partial(scale.pool, images, weights), images.size * (images.ndim > 2))
            sums, this = this(), following
        yield sums
    yield this()


class Cover(NamedTuple):
    """What one scale makes of the bins' weights."""

    sums: np.ndarray  # [row, column] of its places
    variance: float  # of a usual place's mean, over a bin's
    widening: np.ndarray  # each place's noise over a usual one's; infinite where too little was seen


def covers(scales: Sequence[Scale], seen: np.ndarray) -> Callable[[], list[Cover]]:
    """Of each scale. The second core begins on them."""

    def of(scale: Scale, sums: np.ndarray) -> Cover:
        sums = np.maximum(sums, 1e-9)
        variances = scale.pool_squared(seen) / sums**2
        variance = quantile_of(variances, 0.25, sums > sums.max() / 2)
        widening = np.where(sums > TUNING.least_cover, np.sqrt(np.maximum(variances / variance, 1)), np.inf)
        return Cover(sums, variance, widening)

    return ahead(lambda: list(map(of, scales, pyramid(scales, seen, None))), seen.size)


def widths_mm(view: FaceView, named_mm: float | None) -> np.ndarray:
    """Of the round flaws that sensitivity is worked out for: from two bins to half the view, and the profile's."""
    strips = [strip for strip in (view.lattice.rows, view.lattice.columns) if len(strip) > 1]
    narrowest = 2 * max(strip.pitch_mm for strip in strips)
    widest = min(float(np.ptp(strip.edges_mm)) for strip in strips) / 2
    ladder = geometric_grid(narrowest, max(widest, 2 * narrowest), TUNING.width_ratio)
    return np.append(ladder, named_mm or ladder[-1])


def build_scales(view: FaceView, wavenumbers: np.ndarray, widths: np.ndarray) -> list[Scale]:
    """`wavenumbers` are those of the echoes."""
    strips = view.lattice.rows, view.lattice.columns
    scales: list[Scale] = []
    sigma_mm = TUNING.finest_scale * widths[0] / 2
    widest_mm = min(widths[-2], TUNING.widest_pooled * view.setup.deepest_mm * max(view.stretch) + widths[0])
    while not scales or sigma_mm * TUNING.matched_width < widest_mm * TUNING.width_ratio:
        (rows, row_bins), (columns, column_bins) = (_means(strip, sigma_mm) for strip in strips)
        from_finer = None
        if scales and len(rows) * len(columns) < view.lattice.table_index.size:
            finer, pairs = scales[-1], zip(strips, (row_bins, column_bins), strict=True)
            more_mm = float(np.sqrt(sigma_mm**2 - finer.sigma_mm**2))
            down, across = (
                _gaussians(strip, bins, others, more_mm)
                for (strip, bins), others in zip(pairs, (finer.row_bins, finer.column_bins), strict=True)
            )
            rows, columns, from_finer = (
                down @ finer.rows.weights,
                across @ finer.columns.weights,
                (Means(down), Means(across)),
            )
        matched = int(np.abs(np.log(widths[:-1] / (TUNING.matched_width * sigma_mm))).argmin())
        passed = np.exp(-np.minimum((view.setup.wavenumbers * sigma_mm) ** 2 / np.prod(view.stretch), NEGLIGIBLE))
        of_discs = _of_discs(view, sigma_mm, widths, wavenumbers)
        scales.append(
            Scale(sigma_mm, Means(rows), Means(columns), row_bins, column_bins, of_discs, matched, passed, from_finer)
        )
        sigma_mm *= TUNING.scale_ratio
    return scales


def _means(strip: Strip, sigma_mm: float) -> tuple[np.ndarray, np.ndarray]:
    count = int(np.ceil((len(strip) - 1) / max(int(TUNING.place_step * sigma_mm / strip.pitch_mm), 1))) + 1
    bins = np.rint(np.linspace(0, len(strip) - 1, count)).astype(np.intp)
    return _gaussians(strip, bins, np.arange(len(strip)), sigma_mm), bins


def _gaussians(strip: Strip, bins: np.ndarray, others: np.ndarray, sigma_mm: float) -> np.ndarray:
    """[bin, other], the weights of a mean at `bins` over values at `others`, which need not be evenly spaced."""
    apart = (strip.centres_mm[bins, None] - strip.centres_mm[others]) / sigma_mm
    halfway = np.r_[others[0] - 0.5, (others[1:] + others[:-1]) / 2, others[-1] + 0.5]
    weights = np.exp(-np.minimum(apart**2 / 2, NEGLIGIBLE)) * (np.abs(apart) < 4) * np.diff(halfway)
    return np.asarray(weights / weights.sum(axis=1, keepdims=True), np.float32)


def _of_discs(view: FaceView, sigma_mm: float, widths: np.ndarray, wavenumbers: np.ndarray) -> np.ndarray:
    """∫ a J₁(ka) · blur(k) · echo(k) dk for each radius a, averaged over the directions of k."""
    strips = view.lattice.columns, view.lattice.rows
    blurs = np.array([np.hypot(sigma_mm * (len(strip) > 1), strip.pitch_mm / 2) for strip in strips])
    edges = 4 / blurs.min() * np.linspace(0, 1, TUNING.disc_steps + 1) ** 2
    k, radii = (edges[1:] + edges[:-1]) / 2, widths[:, None] / 2
    discs, shares = radii * j1(k * radii) * np.diff(edges), np.zeros((len(k), len(wavenumbers)))
    for angle in (np.arange(4) + 0.5) / 4 * np.pi / 2:
        along = np.array([np.cos(angle), np.sin(angle)])
        at = np.interp(k * np.linalg.norm(along * view.stretch), wavenumbers, np.arange(len(wavenumbers)))
        blur = np.exp(-np.minimum((k * np.linalg.norm(along * blurs)) ** 2 / 2, NEGLIGIBLE))
        shares += blur[:, None] * np.maximum(1 - np.abs(at[:, None] - np.arange(len(wavenumbers))), 0) / 4
    return np.asarray(discs @ shares)
