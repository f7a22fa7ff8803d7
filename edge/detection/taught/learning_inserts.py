"""Takes the expected inserts out of the good parts, so that each later part's own can be fitted."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from edge.acquisition.face_images import FaceImages
from edge.detection.residual import Judged
from edge.detection.rings import Rings
from edge.detection.scatter import Scatter
from edge.detection.taught.source_fit import (
    FIT_ERROR,
    LEAST_INSERT_SPREAD,
    LEAST_SIGMAS,
    Metric,
    SourceProblem,
    loose,
    metric_of,
)
from edge.detection.taught.sources import HEAT, PARAMETERS, SHAPE, SourceModel, X
from edge.detection.taught.time_axis import face_courses
from edge.errors import InputError
from edge.imaging.constants import MEDIAN_ABS

_LEAST_INSERT_SNR = 12.0  # noises
_WIDE_MODES, _BLINDNESS = 4, 1000.0  # the widest modes count for up to a hundredth, and the face's own heat for less
_REACH = 0.5  # of `loose`: how far a good part's insert can be from the mean one
_OTHERS_REACH = 5.0  # times a part's difference from the mean: how much of that the mean itself may hold


@dataclass(frozen=True)
class Inserts:
    sources: np.ndarray  # [insert, parameter], of the mean part
    changes: np.ndarray  # [part, insert, parameter but the shape], from the mean part
    heats: np.ndarray  # [part], over the mean
    without: np.ndarray  # [part, image, row, column], the parts less their inserts
    slopes: np.ndarray  # [field, image, row, column], how the inserts' images can change
    standing_out: np.ndarray  # [part], its oddest insert, over what is usual

    def spreads(self, amounts: np.ndarray) -> np.ndarray:
        """[insert, parameter], from part to part; that of the heat is beside the other inserts'.

        `amounts` [part, slope] correct the changes by a fit that knows the line's scatter, as later parts' fits do.
        """
        if not len(self.sources):
            return self.sources
        changes = self.changes + amounts.reshape(self.changes.shape) * _scales(self.sources)
        return np.pad(_beside_others(changes, self.sources)[1].std(axis=0, ddof=1), ((0, 0), (0, 2)))


def _scales(sources: np.ndarray) -> np.ndarray:
    return np.asarray(loose(sources)[:, :SHAPE] * _REACH)


def _beside_others(changes: np.ndarray, sources: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Each part's heat over the mean, and the changes without that."""
    heats, own = 1 + changes[..., HEAT].sum(axis=1) / sources[:, HEAT].sum(), changes.copy()
    own[..., HEAT] -= np.outer(heats - 1, sources[:, HEAT])
    return heats, own


def no_inserts(stack: np.ndarray) -> Inserts:
    none = np.empty((0, len(PARAMETERS)))
    return Inserts(none, none, np.ones(len(stack)), stack, stack[:0], np.zeros(len(stack)))


def _plain_metric(like: FaceImages, rings: Rings, judged: Judged) -> Metric:
    """Nearly blind to heat that the face itself is given, to a drift, and to all that is much wider than an insert."""
    own, k = face_courses(like.projection, like), np.maximum(rings.wavenumbers, rings.wavenumbers[1])
    wide = np.maximum(_WIDE_MODES * k[0] / k, 1)[:, None, None] ** 3.3
    covariances = like.white**2 * (wide * np.eye(own.shape[1]) + _BLINDNESS * own.T @ own)
    return metric_of(Scatter(covariances, 0 * covariances[:2]), rings, judged)


def learn_inserts(like: FaceImages, model: SourceModel, rings: Rings, stack: np.ndarray, judged: Judged) -> Inserts:
    expected, mean = like.setup.profile.acceptance.expected, stack.mean(axis=0)
    metric = _plain_metric(like, rings, judged)
    data, apart = metric(mean[None])[0], metric(stack - mean).reshape(len(stack), -1)
    sources = np.array([(1, *like.view.unrolled(each.x_mm, each.y_mm), each.z_mm, 0, 0) for each in expected], float)
    sources[:, X:SHAPE] = np.clip(sources[:, X:SHAPE], model.lower, model.upper)
    units = metric(np.array([model.fields(source, slopes=False)[HEAT] for source in sources])).reshape(len(sources), -1)
    sources[:, HEAT] = np.linalg.lstsq(units.T, data.ravel())[0]
    sources[:, HEAT] = np.maximum(sources[:, HEAT], LEAST_SIGMAS / np.linalg.norm(units, axis=1))

    # What varies apart from the inserts' heat, like the warmth that parts come with, is in the mean too.
    whole = sources[:, HEAT] @ units
    others = apart - np.outer(apart @ whole / (data.ravel() @ whole), data)
    spreads = loose(sources)
    spreads[:, X:SHAPE] = [[each.tolerance_mm] for each in expected]
    problem = SourceProblem(model, metric, _OTHERS_REACH * others.astype(np.float32), data)
    fit = problem.solve(sources, sources, spreads, FIT_ERROR * float(np.linalg.norm(whole)) / np.sqrt(len(sources)))
    for each, source, snr in zip(expected, fit.sources, fit.snr, strict=True):
        if source[HEAT] <= 0 or snr < _LEAST_INSERT_SNR:
            where = f"({each.x_mm:g}, {each.y_mm:g}, {each.z_mm:g}) mm"
            raise InputError(f"the good parts show no object at {where}, where acceptance.expected wants one")

    scales = _scales(fit.sources)
    slopes = np.concatenate([model.fields(source)[:SHAPE] for source in fit.sources]) * scales.reshape(
        -1, 1, 1, 1
    ).astype(np.float32)
    rows = metric(slopes).reshape(len(slopes), -1).astype(float)
    amounts = np.linalg.solve(rows @ rows.T + np.eye(len(rows)), rows @ apart.T).T
    heats, changes = _beside_others(amounts.reshape(len(stack), *scales.shape) * scales, fit.sources)
    without = stack - fit.images - np.tensordot(amounts.astype(np.float32), slopes, 1)
    off = np.abs(changes - np.median(changes, axis=0))
    usual = np.maximum(np.median(off, axis=0) / MEDIAN_ABS, loose(fit.sources)[:, :SHAPE] * LEAST_INSERT_SPREAD)
    return Inserts(fit.sources, changes, heats, without, slopes, (off / usual).max(axis=(1, 2)))
