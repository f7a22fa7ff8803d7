"""Where a part departs from a sound plate: at every scale, of either sign, and like a flaw or like nothing known.

At each scale, the *limit* is a covariance among the images: the threshold times the noise, plus the face's own
clutter, plus the model's error. A departure of length 1 under it is the least that counts. Clutter is measured on the
part itself, so a clean face is judged finely; but it counts only up to that of the roughest face that is still sound.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import partial

import numpy as np

from edge.detection.surface.heated import Heated, blind_to, blind_whitening, undoing, whitening
from edge.detection.surface.pooling import Scale, pyramid
from edge.detection.surface.residual import Left
from edge.detection.surface.tuning import TUNING
from edge.imaging.compiled import compiled
from edge.imaging.constants import MEDIAN_ABS
from edge.imaging.cores import ahead
from edge.imaging.medians import median_sizes, medians
from edge.imaging.products import product


@dataclass(frozen=True)
class Level:
    """One scale's findings. Maps are [row, column] of its places."""

    scale: Scale
    filters: np.ndarray  # [searched flaw, image], each of which gives 1 at its limit
    per_contrast: np.ndarray  # [searched flaw], what its filter gives for that flaw at unit contrast
    clutter: np.ndarray  # the covariance of a place, beyond the noise
    ratio: np.ndarray  # the best filter's value, or the departure in whatever direction over its limit
    beyond: np.ndarray  # [image, place], the means at those places where that is above 1
    means: np.ndarray | None  # [image, row, column], at all places, if they are few
    noise: np.ndarray  # of each place, in each image

    def means_in(self, places: tuple[slice, slice], residual: Left) -> np.ndarray:
        if self.means is None:
            return self.scale.means_in(places, residual.images, residual.seen)
        return self.means[:, *places]


def departures(heated: Heated, residual: Left, threshold: float, sound: np.ndarray) -> list[Level]:
    """From the finest scale to the coarsest. `sound` [row, column] weighs the bins that show the clutter."""
    face, tables, levels = heated.face, heated.tables, []
    echoes = heated.echoes[tables.searched[0], :, tables.searched[1]]
    contrasts, count = heated.contrasts[tables.searched], len(heated.sound)
    counts, sound_bins = face.lattice.mode_counts, float(sound.sum())
    errors = (TUNING.model_error * tables.min_contrast) ** 2 * heated.steps @ heated.steps.T
    errors += TUNING.sideways_error**2 * residual.sideways
    clutter, last_variance, roughest = np.zeros((count, count)), 1.0, heated.roughest
    pyramids = pyramid(tables.scales, residual.images, residual.seen), pyramid(tables.scales, sound, None)
    for n, (scale, sums, sound_share) in enumerate(zip(tables.scales, *pyramids, strict=True)):
        cover, variance, widening = residual.covers()[n]
        # Stripes and a camera's own smoothing average out more slowly than white noise.
        colour = max(float(face.colour @ scale.passed / (counts @ scale.passed)), 1.0)
        noise = heated.noise**2 * variance * colour
        white = noise * np.eye(count)
        if residual.learnt:
            white, widening = residual.learnt[n].covariance, widening * residual.learnt[n].widening
        evening, stride = (1 / (cover * widening)).astype(np.float32).ravel(), _stride(cover.size)

        samples = sums.reshape(count, -1)[:, ::stride] * evening[::stride]
        weights = sound_share.ravel()[::stride] * (evening[::stride] > 0)
        independent = sound_bins * variance
        floor = white + errors / threshold**2
        if independent > TUNING.samples_an_image * count:
            clutter = _clutter(samples, weights, floor, heated.sound, min(independent, float(weights.sum())))
        else:
            clutter = clutter * (variance / last_variance) ** TUNING.clutter_decay
        last_variance = variance
        allowed = lesser(TUNING.clutter_sigmas**2 * clutter, roughest, floor)
        limit = threshold**2 * white + errors + allowed
        whiten = blind_whitening(limit, heated.sound)

        wanted = scale.of_discs[scale.matched] @ echoes
        filters = wanted @ whiten.T @ whiten
        filters /= np.sqrt((filters * wanted).sum(axis=1, keepdims=True)) + 1e-200
        # Texture with a long reach shows only here, in each filter's own scatter.
        scatter = _scatter(filters.astype(np.float32) @ samples, weights)
        excess = np.sqrt(np.maximum(scatter**2 - ((filters @ (white + clutter)) * filters).sum(axis=1), 0))
        most = np.sqrt(((filters @ roughest) * filters).sum(axis=1))
        filters /= np.hypot(1, np.minimum(TUNING.clutter_sigmas * excess, most))[:, None]
        per_contrast = np.einsum("fj,fj->f", filters, echoes[:, 0]) / contrasts
        filters /= np.maximum(per_contrast * tables.min_contrast, 1)[:, None]
        per_contrast = np.minimum(per_contrast, 1 / tables.min_contrast)

        # Noise has so many more directions to stray in, and a real face more ways to differ from the model.
        usual = _scatter(np.linalg.norm(whiten.astype(np.float32) @ samples, axis=0)[None], weights)[0] * MEDIAN_ABS
        any_way = whiten / (TUNING.any_way + min(TUNING.any_way_scatter * usual, TUNING.most_any_way))
        both = np.vstack([np.zeros((-len(filters) % 4, count)), filters, any_way], dtype=np.float32)
        means = sums / cover if cover.size < TUNING.kept_means * sound.size else None
        level = partial(
            Level, scale, filters, per_contrast, clutter, means=means, noise=float(np.sqrt(noise)) * widening
        )
        levels.append((level, ahead(partial(_searched, both, [sums], cover, evening), sums.size)))
    return [level(*searched()) for level, searched in levels]


def _searched(
    both: np.ndarray, handed: list[np.ndarray], cover: np.ndarray, evening: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """A level's `ratio` and `beyond`. It takes the sums out of the list, so that they are freed as soon as it ends."""
    sums = handed.pop().reshape(-1, cover.size)
    ratio = _ratios(both, sums, evening, TUNING.places_at_once)
    over = np.flatnonzero(ratio > 1)
    return ratio.reshape(cover.shape), sums[:, over] / cover.ravel()[over]


@compiled
def _ratios(both: np.ndarray, sums: np.ndarray, evening: np.ndarray, at_once: int) -> np.ndarray:
    """[place]: the best filter's value or the length in any way, whichever is more; a few places at a time.

    `both` holds the filters, a multiple of four, and then as many rows as there are images.
    """
    count, places = sums.shape
    out, some = np.empty(places, np.float32), np.zeros((count, at_once), np.float32)
    values, filters = np.empty((len(both), at_once), np.float32), len(both) - count
    for first in range(0, places, at_once):
        best, even = out[first : first + at_once], evening[first:]
        for j in range(count):
            line = sums[j, first:]
            for i in range(len(best)):
                some[j, i] = line[i] * even[i]
        product(values, both, some)
        best[:] = 0
        for j in range(filters, len(both)):
            for i in range(len(best)):
                best[i] += values[j, i] * values[j, i]
        for i in range(len(best)):
            best[i] = np.sqrt(best[i])
        for j in range(0, filters, 4):
            for i in range(len(best)):
                top = best[i]
                for k in range(j, j + 4):
                    top = values[k, i] if values[k, i] > top else top
                best[i] = top
    return out


def _stride(places: int) -> int:
    return places // TUNING.clutter_samples | 1


def _scatter(values: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """Each row's standard deviation about 0, from the median of the sound places."""
    return np.asarray(median_sizes(values, weights >= weights.max() / 2) / MEDIAN_ABS)


def _clutter(
    samples: np.ndarray, weights: np.ndarray, floor: np.ndarray, ignored: np.ndarray, independent: float
) -> np.ndarray:
    """The covariance of `samples` [image, place] beyond `floor`. Places that stand out from the rest are left out."""
    whiten, count, usual = whitening(floor), len(samples), weights >= weights.max() / 2
    white = evened = blind_to(whiten, ignored).astype(np.float32) @ samples
    for rounds_left in reversed(range(TUNING.clutter_rounds)):
        lengths = np.einsum("jp,jp->p", evened, evened)
        kept = weights * (lengths < TUNING.outlier * medians(lengths[usual]) + 1e-30)
        values, vectors = np.linalg.eigh((white @ (white * kept).T).astype(float) / (kept.sum() + 1e-30))
        # Chance alone spreads the eigenvalues of so few samples this far.
        values = np.where(values > (1 + np.sqrt(count / max(independent, 1))) ** 2, values, 1)
        if rounds_left:
            evened = (vectors / np.sqrt(values)).T.astype(np.float32) @ white
    back = undoing(whiten) @ vectors
    return np.asarray((back * (values - 1)) @ back.T)


def lesser(one: np.ndarray, other: np.ndarray, floor: np.ndarray) -> np.ndarray:
    """The covariance `one`, cut down wherever it exceeds `other`. `floor` only keeps the sum invertible."""
    whiten = whitening(other + floor)
    values, vectors = np.linalg.eigh(whiten @ one @ whiten.T)
    back = undoing(whiten) @ vectors
    return np.asarray((back * np.clip(values, 0, 1)) @ back.T)
