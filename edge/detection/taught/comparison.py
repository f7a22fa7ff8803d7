"""One part beside the good ones: its pose, what they predict for it, and what is left."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
from scipy import ndimage

from edge.acquisition.face_images import FaceImages
from edge.acquisition.view import FaceView
from edge.detection.surface.pooling import build_scales, widths_mm
from edge.detection.taught.edges import Edges
from edge.detection.taught.lesson import Scatter
from edge.detection.taught.pose import Grid, Pose
from edge.detection.taught.scatter import Cells, Metric, Pool, blinded
from edge.detection.taught.tuning import TUNING
from edge.detection.taught.ways import Ways
from edge.imaging.medians import medians
from edge.imaging.mixing import each_with


@dataclass(frozen=True)
class Placed:
    """A part's images, in the taught frame and the lesson's sums."""

    face: FaceImages  # its `seen` is 0 where the camera did not see the part
    pose: Pose
    excess: np.ndarray  # [image, image], the covariance of one bin beyond the good parts'


@dataclass(frozen=True)
class Comparison:
    placed: Placed
    left: np.ndarray  # [image, row, column]; blind to the emissivity where that differs from part to part
    leverage: float  # the noise power of the prediction, in that of a part
    flicker: float  # as from `Edges.flicker`
    strain: float = 0.0  # under a lamp, the largest amount of a way that is known from physics, in its spreads
    cooling: float = 0.0  # under induction, how much faster than usual the part cools, in its spreads


def placed_at(face: FaceImages, excess: np.ndarray, grid: Grid, pose: Pose) -> Placed:
    if pose == Pose():
        return Placed(replace(face, seen=np.minimum(face.seen, 1)), pose, excess)
    moved, outside = grid.moved(np.concatenate([face.images, np.minimum(face.seen, 1)[None]]), pose)
    seen = np.clip(moved[-1], 0, 1) * (outside < TUNING.outside_bins)
    return Placed(replace(face, images=moved[:-1], seen=seen), pose, excess)


def pools_of(view: FaceView, weights: np.ndarray) -> list[Pool]:
    return [Pool.of(scale, weights) for scale in build_scales(view, np.arange(2.0), widths_mm(view, None))]


class Predictor:
    """A good part is the mean, and some of each of the ways in which good parts can differ."""

    def __init__(
        self, like: FaceImages, grid: Grid, edges: Edges, fields: np.ndarray, course: np.ndarray, scatter: Scatter
    ) -> None:
        """`course` is a whole good part's images, and `like` any part in the lesson's sums."""
        self.mean, self.course, self.scatter, self.cells = fields[0], course, scatter, Cells(like.view)
        self.ways, self._edges = Ways(like, grid, fields, course), edges
        self._noise, self.mean_course = like.white**2, course[:, scatter.weights > 0].mean(axis=1)
        metric = self._metric(scatter.weights, 0 * scatter.bands[0])
        self._sums = metric.sums(self.ways)
        self._usual = metric, metric.of_sums(self._sums)

    def _metric(self, weights: np.ndarray, excess: np.ndarray) -> Metric:
        bands = self.scatter.bands + excess
        return Metric(self.cells, self.course, self.scatter.trust, weights, bands, excess / self._noise)

    def metric_for(self, placed: Placed) -> tuple[Metric, np.ndarray]:
        """And the ways [way, image, cell] in it."""
        weights, seen = self.scatter.weights, placed.face.seen > 0
        if placed.excess.any():
            metric = self._metric(weights * seen, placed.excess)
            return metric, metric(self.ways)
        lost = (weights > 0) & ~seen
        if not lost.any():
            return self._usual
        return self._usual[0].without(lost, self.ways.at(np.flatnonzero(lost)), self._sums)

    def compare(self, placed: Placed) -> Comparison:
        """Cells that stand out, as a defect's do, are set aside."""
        metric, design = self.metric_for(placed)
        data = metric([each_with(np.subtract, placed.face.images, self.mean)])[0]
        used, weights = self.cells.sums(self.scatter.weights).ravel() > 0, np.ones(data.shape[1], np.float32)
        for _ in range(TUNING.robust_rounds):
            rows = (design * weights).reshape(len(design), -1)
            normal = (rows @ design.reshape(len(design), -1).T).astype(float) + np.eye(len(design))
            amounts = np.linalg.solve(normal, rows @ data.ravel()).astype(np.float32)
            power = np.square(data - np.tensordot(amounts, design, 1)).sum(axis=0)
            power = ndimage.uniform_filter(power.reshape(self.cells.shape), 3).ravel()
            weights = 1 / (1 + (power / (TUNING.set_aside * medians(power[used]) + 1e-30)) ** 4)
        return replace(self.outcome(placed, amounts), strain=float(np.abs(amounts[self.ways.learnt :]).max()))

    def outcome(self, placed: Placed, amounts: np.ndarray, sources: np.ndarray | None = None) -> Comparison:
        predicted = self.ways.mixed(amounts, mean=1)
        if sources is not None:
            predicted += sources
        left = each_with(np.subtract, placed.face.images, predicted)
        left = blinded(left, predicted, self.scatter.trust, placed.excess / self._noise)
        each_with(np.multiply, left, (placed.face.seen > 0).astype(np.float32), out=left)
        flicker = self._edges.flicker(left, placed.face.seen)
        self._edges.steady(left, self.scatter.weights, placed.face.seen)
        leverage = float(np.square(TUNING.learnt_spread * amounts[: self.ways.learnt]).sum())
        return Comparison(placed, left, leverage, flicker, cooling=self.ways.cooling_in(amounts))
