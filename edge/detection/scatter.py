"""How sound material scatters about its reference: a covariance C(k) among the images, for each wavenumber k.

Weave, stains, draught and a camera's slow noise are all just scatter, and have no rule of their own.
"""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from edge.detection.rings import Rings
from edge.detection.tuning import TUNING

_SAMPLES_AN_IMAGE = 4  # a ring with fewer modes borrows its neighbours'


@dataclass(frozen=True, eq=False)
class Scatter:
    rings: np.ndarray  # [ring, image, image], of one mode, in K²
    stripes: np.ndarray  # [columns' or rows', image, image], what the modes of those two lines have on top

    @classmethod
    def of_noise(cls, rings: Rings, noise: np.ndarray) -> Scatter:
        """With the covariance `noise` [image, image] in every mode."""
        return cls(np.tile(noise, (len(rings), 1, 1)), np.zeros((2, *noise.shape)))

    @classmethod
    def measured(cls, rings: Rings, residuals: Iterable[np.ndarray], noise: np.ndarray, judged: float) -> Scatter:
        """From residuals' modes [image, row, column], of which the share `judged` is independent. At least `noise`.

        What is more than noise comes in patches, as stains do, and so is given room.
        """
        groups, parts = [*rings.members, *rings.lines], 0
        moments = np.zeros((len(groups), *noise.shape))
        for modes in residuals:
            parts += 1
            for moment, members in zip(moments, groups, strict=True):
                some = modes.reshape(len(modes), -1)[:, members].astype(float)
                moment += some @ some.T
        counts = parts * np.array([len(each) for each in groups], float)
        near = _neighbours(counts[:-2] * judged, _SAMPLES_AN_IMAGE * len(noise))
        totals = np.maximum(near @ counts[:-2], 1)
        means = np.tensordot(near, moments[:-2], 1) / totals[:, None, None]
        covariances = noise + TUNING.clutter_room**2 * beyond_chance(means, noise, totals * judged)
        stripes = np.zeros((2, *noise.shape))
        for n, (members, moment, count) in enumerate(zip(rings.lines, moments[-2:], counts[-2:], strict=True)):
            if count:
                usual = rings.table(covariances.reshape(len(rings), -1))[rings.step.ravel()[members]]
                stripes[n] = beyond_chance(moment / count, usual.mean(axis=0, dtype=float).reshape(noise.shape), count)
        return cls(covariances, stripes)

    def plus(self, covariance: np.ndarray) -> Scatter:
        return Scatter(self.rings + covariance, self.stripes)

    @property
    def by_line(self) -> np.ndarray:
        """[part of a table, ring, image, image], as in `Rings`."""
        return np.asarray(self.rings + np.pad(self.stripes, ((1, 0), (0, 0), (0, 0)))[:, None])


def _neighbours(counts: np.ndarray, needed: float) -> np.ndarray:
    """[ring, ring]: 1 for the nearest rings that together have so many samples."""
    apart = np.abs(np.subtract.outer(*[np.arange(len(counts))] * 2))
    within = np.array([(apart <= reach) @ counts for reach in range(len(counts))])
    return np.asarray(apart <= (within < needed).sum(axis=0)[:, None], float)


def root_inverse(covariances: np.ndarray) -> np.ndarray:
    """C^(−1/2) [..., image, image]. It is the symmetrical root, so that those of neighbouring rings can be blended."""
    values, vectors = np.linalg.eigh(covariances)
    roots = np.sqrt(np.maximum(values, 1e-14 * values[..., -1:]))
    return np.asarray((vectors / roots[..., None, :]) @ vectors.swapaxes(-1, -2))


def beyond_chance(measured: np.ndarray, known: np.ndarray, samples: np.ndarray | float) -> np.ndarray:
    """What covariances [..., image, image] have on top of a `known` one, and so few samples would not give by chance.

    Chance spreads the eigenvalues up to (1 + √(images / samples))² (Marchenko and Pastur).
    """
    whiten = root_inverse(known)
    values, vectors = np.linalg.eigh(whiten @ measured @ whiten)
    by_chance = (1 + np.sqrt(len(known) / np.maximum(samples, 1))) ** 2
    back = known @ whiten @ vectors
    excess = np.where(values > np.expand_dims(by_chance, -1), values - 1, 0)
    return np.asarray((back * excess[..., None, :]) @ back.swapaxes(-1, -2))
