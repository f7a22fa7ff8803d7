"""Least squares for compact sources, together with all that good parts do."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from edge.detection.residual import Judged
from edge.detection.rings import Rings
from edge.detection.scatter import Scatter, root_inverse
from edge.detection.taught.sources import HEAT, SHAPE, WIDTH, SourceModel, X, Z
from edge.imaging.fsaft import filtered

LEAST_SIGMAS = 3.0  # standard deviations of a heat
LEAST_INSERT_SPREAD = 0.02  # of its heat, and of half its depth
FIT_ERROR = 0.01  # of the fitted signal
# Takes images [field, image, row, column] to values [field, value] with independent errors of unit variance.
Metric = Callable[[np.ndarray], np.ndarray]

_STEPS = 14
_LINEAR_STEP, _LONGEST_STEP = 0.02, 0.25  # of the depth
_SHAPE_STEP = 0.05  # of the depth, for a unit of shape


def loose(sources: np.ndarray) -> np.ndarray:
    """Spreads that leave compact sources free to be anything near what they are."""
    ones = np.ones(len(sources))
    return np.column_stack([np.abs(sources[:, HEAT]), *[sources[:, Z] / 2] * 3, ones, 1e-6 * ones])


@dataclass(frozen=True)
class SourceFit:
    sources: np.ndarray  # [source, parameter]
    sigmas: np.ndarray  # the same
    snr: np.ndarray  # [source]
    amounts: np.ndarray  # [field]
    images: np.ndarray  # [image, row, column], of all the sources
    misfit: float  # χ²


class SourceProblem:
    """`data` and `design` are in the `metric`; each of the design's amounts is expected to be about ±1."""

    def __init__(self, model: SourceModel, metric: Metric, design: np.ndarray, data: np.ndarray) -> None:
        self._model, self._metric = model, metric
        self._design, self._data = design, data
        self._kept: dict[bytes, tuple[np.ndarray, np.ndarray]] = {}

    def _terms(self, source: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """For unit heat: its image, and its derivatives in the metric. A source that has not moved keeps them."""
        if (key := source[X:].tobytes()) not in self._kept:
            fields = self._model.fields(np.append(1, source[X:]))
            self._kept[key] = fields[HEAT], self._metric(fields)
        return self._kept[key]

    def solve(self, start: np.ndarray, usual: np.ndarray, spreads: np.ndarray, error: float = 0.0) -> SourceFit:
        """Gauss–Newton with limited steps. `usual` and `spreads` [source, parameter] are what is known beforehand.

        `error` is the model's own, in units of the noise. The data count for less by it.
        """
        sources, count, trust = start.copy(), len(self._design), 1 / (1 + error**2)
        scales = np.append(np.ones(count), spreads)
        for attempt in range(_STEPS):
            terms = [self._terms(source) for source in sources]
            jacobian = np.vstack([self._design, *(each for _, each in terms)])
            left = self._data - sum(source[HEAT] * each[HEAT] for source, (_, each) in zip(sources, terms, strict=True))
            by_heat = np.where(np.arange(sources.shape[1]) == HEAT, 1, sources[:, :1])
            factors = scales * np.append(np.ones(count), by_heat)
            gram = (jacobian @ jacobian.T).astype(float)
            covariance = np.linalg.inv(trust * gram * np.outer(factors, factors) + np.eye(len(scales)))
            off = np.append(np.zeros(count), (sources - usual) / spreads)
            step = covariance @ (trust * factors * (jacobian @ left.astype(np.float32)) - off) * scales
            amounts, move = step[:count], step[count:].reshape(sources.shape)
            far = np.linalg.norm(move[:, X:SHAPE], axis=1) / sources[:, Z] + _SHAPE_STEP * np.abs(move[:, SHAPE])
            move[:, WIDTH] = np.maximum(move[:, WIDTH], -sources[:, WIDTH])
            far += np.abs(move[:, WIDTH]) / (2 * (sources[:, Z] ** 2 + sources[:, WIDTH]))
            if far.max(initial=0) < _LINEAR_STEP or attempt == _STEPS - 1:
                break
            moving = far >= _LINEAR_STEP / 2
            sources[moving] += (move / np.maximum(far / _LONGEST_STEP, 1)[:, None])[moving]
            sources[~moving, HEAT] += move[~moving, HEAT]
            sources[:, X:SHAPE] = np.clip(sources[:, X:SHAPE], self._model.lower, self._model.upper)
        left = left - (step * factors / scales).astype(np.float32) @ jacobian
        # The last step is small enough to be taken along the derivatives.
        move /= np.maximum(far / _LONGEST_STEP, 1)[:, None]
        images = sum(self._moved_image(source, each) for source, each in zip(sources, move, strict=True))
        sources += move
        sigmas = (np.sqrt(np.diag(covariance)) * scales)[count:].reshape(sources.shape)
        snr = np.abs(sources[:, HEAT]) * np.sqrt(np.diag(gram)[count :: sources.shape[1]])
        return SourceFit(sources, sigmas, snr, amounts, np.asarray(images, np.float32), float(left @ left))

    def _moved_image(self, source: np.ndarray, move: np.ndarray) -> np.ndarray:
        return np.asarray(
            (source + move)[HEAT] * self._model.fields(np.append(1, (source + move)[X:]), slopes=False)[HEAT]
        )


def whitening_table(scatter: Scatter, rings: Rings) -> np.ndarray:
    """[entry, image, image]: C(k)^(−1/2). The mean of the whole face is left out."""
    table = rings.tables(root_inverse(scatter.by_line))
    table[rings.index[0, 0]] = 0
    return table


def metric_of(scatter: Scatter, rings: Rings, judged: Judged) -> Metric:
    table = whitening_table(scatter, rings) * np.float32(
        np.sqrt(judged.bins.mean())
    )  # a mirror image tells nothing new
    return lambda fields: np.array([filtered(each, table, rings.index).ravel() for each in judged.modes(fields, rings)])
