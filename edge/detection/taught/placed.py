"""A part's images, moved to where the first taught part lay."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
from scipy import ndimage

from edge.acquisition.face_images import FaceImages
from edge.detection.residual import Judged
from edge.detection.taught.pose import Grid, Pose
from edge.imaging.smoothing import blurred

_BAND = 6  # bins on either side of the taught outline
_BLURRED = 0.06  # of the other side in a Gaussian mean: that is within one and a half bins of an outline


@dataclass(frozen=True)
class Placed:
    face: FaceImages  # in the reference's sums; its `seen` is 0 where the camera did not see the part
    pose: Pose
    excess: np.ndarray  # [image, image], the covariance of one bin beyond the good parts', for lack of frames
    outline: np.ndarray  # [row, column], this part's own

    @property
    def noise(self) -> np.ndarray:
        return np.asarray(self.face.white**2 * np.eye(len(self.excess)) + self.excess)

    def clear(self, band: np.ndarray) -> np.ndarray:
        """[row, column]: the bins that were seen, and that its own outline does not blur within the `band`."""
        edge = np.abs(blurred(self.outline, (1, 1), mirrored=False) - 0.5) < 0.5 - _BLURRED
        return np.asarray(Judged.of_seen(self.face.seen).bins & ~(edge & band))


def band_along(outline: np.ndarray) -> np.ndarray:
    """[row, column]: where a part's own edge may lie. A speck elsewhere in its outline is a stain or noise."""
    inside = outline > 0.5
    return np.asarray(
        ndimage.binary_dilation(inside, iterations=_BAND) & ndimage.binary_dilation(~inside, iterations=_BAND)
    )


def placed_at(face: FaceImages, excess: np.ndarray, outline: np.ndarray, grid: Grid, pose: Pose) -> Placed:
    seen = np.minimum(face.seen, 1)
    if pose == Pose():
        return Placed(replace(face, seen=seen), pose, excess, outline)
    moved, outside = grid.moved(np.concatenate([face.images, [outline, seen]], dtype=np.float32), pose)
    seen = np.clip(moved[-1], 0, 1) * (outside < 0.5)
    return Placed(replace(face, images=moved[:-2], seen=seen), pose, excess, moved[-2])
