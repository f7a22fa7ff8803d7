"""The mean curve of the whole face. A fit of the variation takes up a change of it, so it is held on its own."""

from __future__ import annotations

import numpy as np

from edge.detection.scatter import Scatter
from edge.detection.taught.reference import TaughtReference
from edge.detection.taught.tuning import TUNING
from edge.imaging.constants import MEDIAN_ABS


def noise_of_mean(scatter: Scatter, bins: int) -> np.ndarray:
    """[image, image]: the widest modes' scatter is that of a mean over so many bins."""
    return np.asarray(scatter.by_line[:, 0].sum(axis=0) - 2 * scatter.rings[0]) / bins


def whole_face_limit(reference: TaughtReference, known: np.ndarray) -> np.ndarray:
    """[image, image]: a departure of length 1 under it is the least that counts.

    A dozen parts cannot show every way in which a curve may vary, so a `known` covariance is added to theirs.
    """
    curves = reference.whole_faces
    known = known + noise_of_mean(reference.scatter, int(reference.judged.sum()))
    distances = []
    for n, own in enumerate(curves):
        others = np.delete(curves, n, axis=0)
        apart = own - others.mean(axis=0)
        distances.append(np.sqrt(apart @ np.linalg.solve(np.cov(others.T) + known, apart)))
    return np.asarray(max(TUNING.whole_face, 2 * np.sort(distances)[-2]) ** 2 * (np.cov(curves.T) + known))


def standing_out_as_a_whole(curves: np.ndarray) -> np.ndarray:
    """[part]: how far its curve is from the middle one, in about the standard deviations of most parts."""
    apart = np.linalg.norm(curves - np.median(curves, axis=0), axis=1)
    return np.asarray(apart / (np.median(apart) / MEDIAN_ABS + 1e-30))
