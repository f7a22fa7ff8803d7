"""Without good parts to go by, the scatter is taken from the sound places of the part's own face."""

from __future__ import annotations

import numpy as np
from scipy import fft, ndimage
from scipy.special import ndtri

from edge.detection.residual import Judged
from edge.detection.scatter import Scatter, beyond_chance, root_inverse
from edge.detection.search import Scales, Slices
from edge.detection.surface.heated import LEAST_FLUX, Heated
from edge.detection.surface.tuning import TUNING

_COARSE_SIDES = 8, 16  # modes along an axis of the images in which wide, faint flaws are looked for
_OUTLIER = 3.0  # times the median of the squared departures
_ROUNDS = 3
# The tails are measured on more places than a few small flaws would cover, and on far fewer than there are.
_TAIL_PLACES, _LEAST_PLACES, _MOST_PLACES = 60, 3000, 20_000


def own_scatter(
    heated: Heated, images: np.ndarray, modes: np.ndarray, sound: np.ndarray, sideways: np.ndarray
) -> Scatter:
    """From the residual's `images` and `modes`. `sound` [row, column] is 0 at plain flaws, and 1 elsewhere.

    Clutter counts only up to that of the roughest face that is still sound. On top comes the error of the plate's
    model: `min_contrast` in each stretch of the curve, and a share of what heat flowing `sideways` explains.
    """
    face, rings = heated.face, heated.tables.scales.rings
    noise = (face.white / heated.usual_flux) ** 2 * np.eye(len(images))
    sound = sound * _without_faint_flaws(modes, noise)
    share = max(float(np.square(sound).mean()), 1e-3)
    measured = Scatter.measured(rings, [face.lattice.to_modes(images * (sound / share**0.5))], noise, share)
    threshold, any_scale = face.setup.profile.measurement.threshold, heated.heat**2 * rings.at_any_scale
    errors = heated.tables.min_contrast**2 * heated.steps @ heated.steps.T + TUNING.sideways_error**2 * sideways
    known = noise + any_scale * errors / (threshold**2 * np.log(sound.size))  # shared among the octaves
    wandering = face.projection.frames * noise  # each pixel, by as much as its noise
    clutter = _lesser(measured.rings - noise, wandering + any_scale * heated.roughest / threshold**2)
    return Scatter(known + clutter, measured.stripes)


def own_limits(
    heated: Heated, scales: Scales, slices: Slices, judged: Judged, sound: np.ndarray, threshold: float
) -> list[np.ndarray]:
    """For each scale [filter, row, column]. The noise is higher where the face is dim, and near an edge."""
    dimness, limits = np.maximum(heated.usual_flux / np.maximum(heated.flux, LEAST_FLUX), 1), []
    for scale, values, near_edge in zip(scales.each, slices, judged.places(scales), strict=True):
        spread = scale.at_places(dimness) * near_edge
        places = np.flatnonzero(np.isfinite(spread) & scale.at_places(sound))
        places = places[:: len(places) // _MOST_PLACES + 1]
        tails = _tails(values.reshape(len(values), -1)[:, places] / spread.ravel()[places])
        limits.append((threshold * tails).astype(np.float32)[:, None, None] * spread)
    return limits


def _tails(values: np.ndarray) -> np.ndarray:
    """[filter]: by how much the highest of `values` [filter, place] exceed a Gaussian's, as with pixels that blink."""
    if values.shape[1] < _LEAST_PLACES:
        return np.ones(len(values))
    high = np.partition(np.abs(values), -_TAIL_PLACES, axis=1)[:, -_TAIL_PLACES]
    return np.asarray(np.clip(TUNING.heavy_tails * (high / -ndtri(_TAIL_PLACES / values.shape[1] / 2) - 1) + 1, 1, 2))


def _without_faint_flaws(modes: np.ndarray, noise: np.ndarray) -> np.ndarray:
    """[row, column]: 0 where a blurred image stands out from the rest. Taken for scatter, a flaw would hide itself."""
    shape, sound = modes.shape[1:], np.ones(modes.shape[1:], np.float32)
    for side in _COARSE_SIDES:
        coarse = fft.idctn(modes[:, :side, : side * (side if shape[0] == 1 else 1)], axes=(1, 2), norm="ortho")
        samples, covariance = coarse.reshape(len(modes), -1).astype(float), noise
        for _ in range(_ROUNDS):
            powers = np.square(root_inverse(covariance) @ samples).sum(axis=0)
            usual = powers <= _OUTLIER * np.median(powers)
            covariance = noise + beyond_chance(
                samples[:, usual] @ samples[:, usual].T / usual.sum(), noise, usual.sum()
            )
        kept = ndimage.minimum_filter(usual.reshape(coarse.shape[1:]), 1 + 2 * (side > _COARSE_SIDES[0]))
        down, across = (np.arange(n) * m // n for n, m in zip(shape, kept.shape, strict=True))
        sound *= kept[np.ix_(down, across)]
    return sound


def _lesser(covariances: np.ndarray, most: np.ndarray) -> np.ndarray:
    """[ring, image, image], cut down in every direction in which they exceed `most`."""
    whiten = root_inverse(most)
    values, vectors = np.linalg.eigh(whiten @ covariances @ whiten)
    back = most @ whiten @ vectors
    return np.asarray((back * np.clip(values, 0, 1)[:, None]) @ back.swapaxes(1, 2))
