"""The threshold: how high the volume of a good part gets, at each scale, depth and place."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from edge.detection.search import Scales, Slices
from edge.detection.tuning import TUNING
from edge.profiles.schema import Measuring

STATED_PLACES = 0.95  # the share of the judged places that the sensitivity holds for
_DEFAULT_THRESHOLD = Measuring.model_fields["threshold"].default
_POOLED = 1.0  # places, as a Gaussian's σ: a dozen parts alone give a place's spread only to a fifth
_FAR = np.float32(1 / 6)  # of the error at an object
_ERROR_REACH = 5  # places around an object's image, which its model's error may be shifted within


@dataclass(frozen=True, eq=False)
class Spread:
    """Of the good parts' volumes, each made when that part was left out of the reference."""

    values: np.ndarray  # the standard deviations of all scales, filters and places, one after another
    peaks: np.ndarray  # [good part, scale], each one's highest, over the spread of the others

    @classmethod
    def learnt(cls, volumes: Sequence[Slices], places: Sequence[np.ndarray]) -> Spread:
        """`places` are as from `Scales.places`. A place scatters at least as much as the usual one."""
        spreads, peaks = [], []
        for n, near_edge in enumerate(places):
            judged = np.isfinite(near_edge)
            powers = np.array([_pooled_power(each[n]) for each in volumes])
            mean = powers.mean(axis=0)
            usual = (
                np.maximum(np.median(mean[:, judged] / near_edge[judged] ** 2, axis=1), 1)[:, None, None]
                * np.where(judged, near_edge, 1) ** 2
            )
            others = ((len(powers) * mean - own) / (len(powers) - 1) for own in powers)
            peaks.append([_highest(v[n], np.maximum(o, usual), judged) for v, o in zip(volumes, others, strict=True)])
            spreads.append(np.sqrt(np.maximum(mean, usual)).ravel())
        return cls(np.concatenate(spreads), np.transpose(peaks))

    def by_scale(self, scales: Scales) -> list[np.ndarray]:
        """[filter, row, column] of each."""
        sizes = np.array([len(scale.depths) * scale.blur.size for scale in scales.each])
        pieces = np.split(self.values, np.cumsum(sizes)[:-1] * (len(self.values) // sizes.sum()))
        return [piece.reshape(-1, *scale.blur.shape) for piece, scale in zip(pieces, scales.each, strict=True)]

    @property
    def tails(self) -> np.ndarray:
        """[scale]: by how much the threshold is raised, since good parts have higher peaks than noise would give."""
        highest = np.sort(self.peaks, axis=0)[-2:].mean(axis=0)
        return np.asarray(np.maximum(TUNING.over_good_parts * highest / _DEFAULT_THRESHOLD, 1))

    def scores(self, threshold: float) -> np.ndarray:
        """[good part]"""
        return np.asarray((self.peaks / (threshold * self.tails)).max(axis=1))

    def limits(self, scales: Scales, places: Sequence[np.ndarray], threshold: float) -> list[np.ndarray]:
        """For each scale [filter, row, column]; infinite where nothing is judged."""
        each = zip(self.by_scale(scales), (threshold * self.tails).tolist(), places, strict=True)
        return [np.float32(times) * np.maximum(spread, near_edge) for spread, times, near_edge in each]


def standing_out(volumes: Sequence[Slices], places: Sequence[np.ndarray]) -> np.ndarray:
    """[part]: its highest peak over the spread of most parts, which a few bad ones among them do not widen."""
    peaks = []
    for n, near_edge in enumerate(places):
        judged = np.isfinite(near_edge)
        middle = np.median([_pooled_power(each[n]) for each in volumes], axis=0)
        variances = np.maximum(middle, np.median(middle[:, judged], axis=1)[:, None, None] * near_edge**2 + 1e-30)
        peaks.append([_highest(each[n], variances, judged) for each in volumes])
    return np.asarray(np.max(peaks, axis=0))


def beside(limits: Slices, model: Slices, error: float, places: Slices) -> list[np.ndarray]:
    """The limits once an object with the volume `model` is taken out, which may be off by the share `error`.

    A little of it gets everywhere, through the fit of the reference. At an edge, the model does not know
    whether the heat goes on or comes back.
    """
    widened = []
    for limit, own, near_edge in zip(limits, model, places, strict=True):
        image = np.abs(own).max(axis=0)
        share = np.clip(np.square(near_edge) - 1, error, 1)
        widened.append(limit + share * ndimage.maximum_filter(image, _ERROR_REACH) + error * _FAR * image.max())
    return widened


def _pooled_power(slices: np.ndarray) -> np.ndarray:
    return np.asarray(ndimage.gaussian_filter(np.square(slices), (0, _POOLED, _POOLED), truncate=2))


def _highest(slices: np.ndarray, variances: np.ndarray, judged: np.ndarray) -> float:
    return float(np.sqrt((np.square(slices) / variances)[:, judged].max()))
