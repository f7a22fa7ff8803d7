"""The outline of a part that shakes: how much it flickers, and images without that flicker."""

from __future__ import annotations

import numpy as np
from scipy import ndimage

from edge.detection.taught.pose import Grid
from edge.detection.taught.tuning import TUNING


class Edges:
    def __init__(self, grid: Grid, outline: np.ndarray) -> None:
        inside = outline > 0.5
        self.rim = np.asarray(ndimage.binary_dilation(inside) & ndimage.binary_dilation(~inside))
        rows, columns = np.nonzero(ndimage.binary_dilation(self.rim))
        self._near = np.s_[..., rows, columns]
        self._slopes = grid.slopes(ndimage.gaussian_filter(outline, TUNING.level_blur))[self._near]
        steps = np.indices((3, 3)).reshape(2, -1, 1) - 1
        self._around = np.ravel_multi_index((rows + steps[0], columns + steps[1]), outline.shape, mode="clip")

    def flicker(self, left: np.ndarray, seen: np.ndarray) -> float:
        """What is left along the outline, in kelvin squared. A defect reaches only a short stretch of it."""
        rim = left.reshape(len(left), -1).take(np.flatnonzero(self.rim & (seen > 0)), axis=1)
        return float(np.quantile(np.square(rim).mean(axis=0), TUNING.rim_quantile)) if rim.size else 0.0

    def steady(self, left: np.ndarray, weights: np.ndarray, seen: np.ndarray) -> np.ndarray:
        """Takes from each image, in place, the shift and turn of the outline that fit it best."""
        if not self._around.size:
            return left
        near, slopes = left[self._near], self._slopes * (weights[self._near] > 0)
        rest = near
        for _ in range(TUNING.robust_rounds):  # a defect at the edge is set aside
            power = np.square(rest).sum(axis=0)
            root = 1 / (1 + power / (TUNING.set_aside * np.quantile(power, TUNING.rim_quantile) + 1e-30))
            rest = near - (near * root) @ np.linalg.pinv(slopes * root, TUNING.settling) @ slopes
        whole = seen.take(self._around).min(axis=0) > TUNING.whole_bin  # a bad pixel at an edge cannot be filled in
        left[self._near] = rest * whole
        return left
