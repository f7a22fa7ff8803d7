"""How good parts scatter about their prediction, and the two measures of a departure that follow from it."""

from __future__ import annotations

import copy
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np
from scipy import fft, ndimage, sparse

from edge.acquisition.view import FaceView
from edge.detection.surface.heated import whitening
from edge.detection.surface.pooling import Scale
from edge.detection.taught.lesson import Scatter
from edge.detection.taught.tuning import TUNING
from edge.imaging.compiled import compiled
from edge.imaging.cores import halves, share
from edge.imaging.mixing import each_with, mixed
from edge.imaging.repair import bin_sums


@compiled
def _blind(
    images: np.ndarray,
    course: np.ndarray,
    weights: np.ndarray,
    trust: np.ndarray,
    out: np.ndarray,
    rows: tuple[int, int],
) -> None:
    """For [image, row, column], a row at a time."""
    along, norm = np.empty(images.shape[2], np.float32), np.empty(images.shape[2], np.float32)
    for row in range(rows[0], rows[1]):
        along[:], norm[:] = 0, 1e-30
        for j in range(len(images)):
            values, own, weight = images[j, row], course[j, row], weights[j, row]
            for i in range(len(along)):
                along[i] += values[i] * weight[i]
                norm[i] += own[i] * weight[i]
        for i in range(len(along)):
            along[i] = along[i] / norm[i] * (np.float32(1) - trust[row, i])
        for j in range(len(images)):
            values, own, result = images[j, row], course[j, row], out[j, row]
            for i in range(len(along)):
                result[i] = values[i] - along[i] * own[i]


def blinded(images: np.ndarray, course: np.ndarray, trust: np.ndarray, doubt: np.ndarray | None = None) -> np.ndarray:
    """Images [..., image, row, column], with only the share `trust` of what more or less emissivity would do.

    `doubt` is their covariance beyond the usual noise, in units of that.
    """
    weights = mixed(np.linalg.inv(np.eye(len(course)) + doubt), course) if doubt is not None and doubt.any() else course
    images, course, weights, trust = (np.ascontiguousarray(a, np.float32) for a in (images, course, weights, trust))
    out, rows = np.empty_like(images), [(some.start, some.stop) for some in halves(images.shape[-2])]
    for n in np.ndindex(images.shape[:-3]):
        share(partial(_blind, images[n], course, weights, trust, out[n]), rows, course.size)
    return out


class Cells:
    """Bins gathered for fitting, and the bands of their cosine modes."""

    def __init__(self, view: FaceView) -> None:
        shape = view.lattice.shape
        side = max(round(np.sqrt(np.prod(shape) / TUNING.fit_cells)), 1) if view.setup.mode.heats_face else 1
        self._edges = [np.append(np.arange(count // side) * side, count) for count in shape] if side > 1 else None
        self.shape = shape[0] // side, shape[1] // side
        rows, columns = (
            np.arange(n) / (n * pitch) for n, pitch in zip(self.shape, view.isotropic_pitch_mm, strict=True)
        )
        octaves = np.log2(np.maximum(np.hypot(rows[:, None], columns) / max(rows[1], columns[1]), 1)).ravel()
        self.bands = np.maximum(1 - np.abs(octaves - np.arange(np.ceil(octaves.max()) + 1)[:, None]), 0)

    def sums(self, images: np.ndarray) -> np.ndarray:
        if self._edges is None:
            return images
        flat = np.ascontiguousarray(images, np.float32).reshape(-1, *images.shape[-2:])
        return np.asarray(bin_sums(flat, *self._edges)).reshape(*images.shape[:-2], *self.shape)

    def evened(self, images: np.ndarray, weights: np.ndarray) -> np.ndarray:
        """Weighted means, scaled so that each has the noise of one usual bin."""
        return self.even(self.sums(images * weights), weights)

    def even(self, sums: np.ndarray, weights: np.ndarray) -> np.ndarray:
        return np.asarray(sums / np.sqrt(self.sums(weights) + 1e-12), np.float32)

    def holding(self, rows: np.ndarray, columns: np.ndarray) -> np.ndarray:
        """The flat indices of the cells that hold these bins."""
        if self._edges:
            rows, columns = (
                np.searchsorted(e, at, "right") - 1 for e, at in zip(self._edges, (rows, columns), strict=True)
            )
        return np.asarray(rows * self.shape[1] + columns)


class Metric:
    """Takes images to cells of independent errors of unit variance, for least squares.

    Draught and a reflection that lies elsewhere on each part are smooth, so each band has its own covariance in time.
    """

    def __init__(
        self,
        cells: Cells,
        course: np.ndarray,
        trust: np.ndarray,
        weights: np.ndarray,
        bands: np.ndarray,
        doubt: np.ndarray | None = None,
    ) -> None:
        self._cells, self._course, self._weights, self._doubt = cells, course, weights, doubt
        self._trust = np.maximum(trust, TUNING.least_trust)
        self._whiten = np.tensordot(cells.bands.T, [_root_inverse(each) for each in bands], 1).astype(np.float32)

    def __call__(self, images: Iterable[np.ndarray]) -> np.ndarray:
        """From [field, image, row, column] to [field, image, cell]."""
        return self.of_sums(self.sums(images))

    def sums(self, images: Iterable[np.ndarray]) -> np.ndarray:
        """[field, image, row, column] of the cells."""
        seen = (blinded(each, self._course, self._trust, self._doubt) for each in images)
        return np.array([self._cells.sums(each_with(np.multiply, each, self._weights, out=each)) for each in seen])

    def without(self, lost: np.ndarray, there: np.ndarray, sums: np.ndarray) -> tuple[Metric, np.ndarray]:
        """The metric without the few bins that are `lost`, and in it the fields that have those `sums` in this one.

        `there` [field, image, 1, bin] are their values at those bins.
        """
        (rows, columns), other = np.nonzero(lost), copy.copy(self)
        other._weights = self._weights * ~lost
        at = np.s_[..., rows[None], columns[None]]
        own = (blinded(there, self._course[at], self._trust[at], self._doubt) * self._weights[at]).reshape(
            -1, len(rows)
        )
        ones = np.ones(len(rows), np.float32), (self._cells.holding(rows, columns), np.arange(len(rows)))
        rest = sums - (sparse.csr_array(ones, (np.prod(self._cells.shape), len(rows))) @ own.T).T.reshape(sums.shape)
        return other, other.of_sums(rest * (self._cells.sums(other._weights) > 0))

    def of_sums(self, sums: np.ndarray) -> np.ndarray:
        evened = self._cells.even(sums, self._weights)
        modes = fft.dctn(evened, axes=(2, 3), norm="ortho").reshape(*evened.shape[:2], -1)
        white = (self._whiten @ modes.T).T.reshape(evened.shape)
        return np.asarray(fft.idctn(white, axes=(2, 3), norm="ortho")).reshape(modes.shape)


def _root_inverse(covariance: np.ndarray) -> np.ndarray:
    """The symmetrical one, so that those of neighbouring bands can be blended."""
    values, vectors = np.linalg.eigh(covariance)
    return np.asarray((vectors / np.sqrt(np.maximum(values, 1e-14 * values[-1]))) @ vectors.T)


@dataclass(frozen=True)
class Pool:
    """One scale, under the weights of the judged bins."""

    scale: Scale
    weights: np.ndarray
    cover: np.ndarray  # [row, column] of its places
    variance: float  # of a usual place, in that of a bin
    widening: np.ndarray  # by how much noisier each place is for lack of bins; infinite beside the part

    @classmethod
    def of(cls, scale: Scale, weights: np.ndarray) -> Pool:
        cover = np.maximum(scale.pool(weights), 1e-9)
        variances = scale.pool_squared(weights) / cover**2
        variance = float(np.quantile(variances[cover > cover.max() / 2], 0.25))
        enough = (cover > TUNING.least_cover * cover.max()) & (weights[np.ix_(scale.row_bins, scale.column_bins)] > 0)
        return cls(
            scale, weights, cover, variance, np.where(enough, np.sqrt(np.maximum(variances / variance, 1)), np.inf)
        )

    def __call__(self, images: np.ndarray) -> np.ndarray:
        """Means that all have a usual place's noise."""
        means = self.scale.pool(images, self.weights)
        return np.asarray(np.divide(means, (self.cover * self.widening).astype(np.float32), out=means))

    def at_places(self, image: np.ndarray) -> np.ndarray:
        return np.asarray(image.take(self.scale.row_bins, 0).take(self.scale.column_bins, 1))


def _with_room(measured: np.ndarray, noise: float, samples: float) -> np.ndarray:
    """At least the noise. What is surely more than noise is not the same on every part, and is given room."""
    values, vectors = np.linalg.eigh(measured / noise)
    by_chance = (1 + np.sqrt(len(values) / max(samples, 1))) ** 2
    values = np.maximum(values, 1) + (TUNING.clutter_room**2 - 1) * np.maximum(values - by_chance, 0)
    return np.asarray(noise * (vectors * values) @ vectors.T)


def trust_of(left: np.ndarray, courses: np.ndarray, white: float) -> np.ndarray:
    """From residuals and predictions [part, image, row, column]: low under lettering and on the outline."""
    along = (left * courses).sum(axis=1) / np.sqrt(np.square(courses).sum(axis=1) + 1e-30)
    rough = along - ndimage.gaussian_filter(along, (0, 2, 2))
    variance = ndimage.maximum_filter(np.square(rough).mean(axis=0), 3)
    usual = max(float(np.median(variance)), white**2)
    return np.asarray(np.minimum(TUNING.lettering * usual / (variance + 1e-30), 1) ** 2, np.float32)


def weights_of(left: np.ndarray, judged: np.ndarray) -> np.ndarray:
    """Shaking makes an edge noisy in every image, which the median over the images shows."""
    power = ndimage.uniform_filter(np.median(np.square(left).mean(axis=0), axis=0) * judged, 3)
    power = np.maximum(power, np.median(np.square(left).mean(axis=0), axis=0) / 2)
    return np.asarray(judged * np.minimum(TUNING.noisier * np.median(power[judged]) / (power + 1e-30), 1), np.float32)


def bands_of(left: np.ndarray, cells: Cells, weights: np.ndarray, noise: float) -> np.ndarray:
    evened = cells.evened(left, weights)
    modes = np.moveaxis(fft.dctn(evened, axes=(2, 3), norm="ortho").reshape(*left.shape[:2], -1), 1, 0).astype(float)
    filled, bands = float((cells.sums(weights) > 0).mean()), []
    for band in cells.bands:
        some = (modes[..., band > 0] * np.sqrt(band[band > 0])).reshape(len(modes), -1)
        samples = len(left) * band.sum() * filled
        bands.append(_with_room(some @ some.T / (samples + 1e-12), noise, samples))
    return np.array(bands)


def pooled_scatter(
    left: np.ndarray, pools: Sequence[Pool], inner: np.ndarray, noise: float
) -> tuple[np.ndarray, np.ndarray]:
    """`Scatter.pooled`, from the `inner` bins, and `Scatter.widening`."""
    covariances, widenings = [], []
    for pool in pools:
        pooled, usable = pool(left), np.isfinite(pool.widening)
        chosen = pool.at_places(inner) & usable
        samples = np.moveaxis(pooled[..., chosen if chosen.any() else usable], 1, 0).reshape(left.shape[1], -1)
        independent = len(left) * max(float(pool.weights.sum()) * pool.variance, 1)
        covariance = _with_room(
            samples @ samples.T.astype(float) / samples.shape[1], noise * pool.variance, independent
        )
        power = np.square(mixed(whitening(covariance), np.moveaxis(pooled, 1, 0))).sum(axis=0).mean(axis=0)
        power = ndimage.gaussian_filter(power, 1) / np.maximum(ndimage.gaussian_filter(usable * 1.0, 1), 1e-6)
        # All of an excess is taken to lie in one direction among the images.
        usual = float(np.median(power[usable]))
        excess = ndimage.maximum_filter(power, 2) - usual - TUNING.excess_from * np.sqrt(2 * usual / len(left))
        nearest = (
            np.abs(np.arange(n)[:, None] - bins).argmin(axis=1)
            for n, bins in zip(inner.shape, (pool.scale.row_bins, pool.scale.column_bins), strict=True)
        )
        covariances.append(covariance)
        widenings.append(np.sqrt(1 + np.maximum(excess, 0))[np.ix_(*nearest)])
    return np.array(covariances), np.array(widenings, np.float32)


def standing_out(left: np.ndarray, pools: Sequence[Pool], scatter: Scatter) -> np.ndarray:
    """[part]: its largest departure beyond that of noise, in units of what the other parts scatter by there."""
    worst = np.zeros(len(left))
    for pool, covariance in zip(pools, scatter.pooled, strict=True):
        powers = np.square(mixed(whitening(covariance), np.moveaxis(pool(left), 1, 0))).sum(axis=0)
        usual = np.maximum(ndimage.maximum_filter(np.median(powers, axis=0), 3) / len(covariance), 1)
        worst = np.maximum(worst, np.sqrt(np.maximum(powers / usual - len(covariance), 0)).max(axis=(1, 2)))
    return worst


def limits(scatter: Scatter, pools: Sequence[Pool], excess: np.ndarray, leverage: float) -> list[np.ndarray]:
    """Each scale's covariance for one part. The farther it is from the mean, the more noise its prediction holds."""
    factor = max((1 + leverage) / (1 + scatter.figures[1]), 1)
    return [factor * each + pool.variance * excess for each, pool in zip(scatter.pooled, pools, strict=True)]
