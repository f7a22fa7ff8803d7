"""The part of the body that is searched: under the view, beside its masks, and within the profile's depths."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import product

import numpy as np

from edge.acquisition.view import FaceView
from edge.detection.internal.tuning import TUNING

_AROUND = np.array(list(product((-1, 0, 1), (-1, 0, 1), (-1,))))  # the top of a box: its corners, sides and middle


def is_searched(views: Sequence[FaceView], points_mm: np.ndarray, down_to: float = TUNING.searched_to) -> np.ndarray:
    """Whether some face searches each of the points [point, axis], down to that multiple of the deepest depth."""
    searched = np.zeros(len(points_mm), bool)
    for view in views:
        local = view.setup.placement.to_face(points_mm)
        searched |= _is_unmasked(view, local) & (local[:, 2] <= down_to * view.setup.profile.measurement.depth_mm[1])
    return searched


def reaches_search(views: Sequence[FaceView], centre_mm: np.ndarray, error_mm: np.ndarray, radius_mm: float) -> bool:
    """Whether some face searches any of a bead whose centre may be off by `error_mm` [axis].

    Its depth is that of its centre.
    """
    for view in views:
        rotation = view.setup.placement.rotation
        reach_mm = np.abs(rotation) @ error_mm + [radius_mm, radius_mm, 0]
        if is_searched([view], centre_mm + _AROUND * reach_mm @ rotation).any():
            return True
    return False


def _is_unmasked(view: FaceView, local_mm: np.ndarray) -> np.ndarray:
    """As `FaceView.judges`, for many places. One beyond the frame counts as the nearest pixel does."""
    places = local_mm[:, :2].copy()
    if view.bend:
        places[:, view.bend.axis] = view.bend.in_view(places[:, view.bend.axis])
    at = np.clip(places[:, ::-1] / view.setup.pixel_mm, 0, np.array(view.shape) - 1).astype(np.intp)
    at -= [span.start for span in view.window]
    inside = np.clip(at, 0, np.array(view.masked.shape) - 1)
    return np.asarray((at == inside).all(axis=1) & ~view.masked[inside[:, 0], inside[:, 1]])
