"""The two images by which a part is found: its outline, and what is built into it."""

from __future__ import annotations

from dataclasses import dataclass
from functools import partial

import numpy as np
from scipy import ndimage

from edge.acquisition.face_images import FaceImages
from edge.acquisition.pixel_health import quantile_of
from edge.detection.taught.time_axis import course_from, face_courses, heat_in
from edge.imaging.constants import MEDIAN_ABS
from edge.imaging.cores import ahead
from edge.imaging.medians import medians
from edge.imaging.mixing import mixed
from edge.imaging.repair import Holes
from edge.imaging.smoothing import blurred

_LEAST_SIDE = 8  # bins on each side of an edge
_BRIGHTEST = 0.98  # quantile of the heat
_UNHEATED = (0.15, 0.55)  # of the usual heat: beside the part, and on it
_FEATURE_BAND = (0.2, 1.2)  # depths, as the σ of two Gaussians
_LEVEL_SAMPLES = 30_000  # bins, on which a large view is split into its two sides
_LEVEL_BLUR = 0.6  # bins
_LEAST_CONTRAST = 5.0  # times the scatter on either side
_EDGE_BETWEEN = (0.2, 0.8)  # of the contrast
_FIRST_FRAMES = 6


@dataclass(frozen=True)
class Look:
    outline: np.ndarray  # [row, column], 1 on the warmer side of an edge and 0 on the other; all 1 without one
    features: np.ndarray
    heat: np.ndarray  # that the face itself was given, going by all but the first frames: a late flash doubles those
    contrast_k: float  # between the two sides of an edge before the heating; 0 if none shows then

    @property
    def has_outline(self) -> bool:
        return shows_edge(self.outline)


def shows_edge(outline: np.ndarray) -> bool:
    return bool(min((outline < 0.5).sum(), (outline > 0.5).sum()) >= _LEAST_SIDE)


def heat_of(look: Look) -> float:
    return float(np.median(look.heat[look.outline > 0.5]))


def look_at(face: FaceImages) -> Look:
    projection, setup = face.projection, face.setup
    sides, own = ahead(partial(_two_sides, face), face.seen.size), face_courses(projection, face)
    heat = heat_in(face.images, face)
    if setup.mode.heats_face:
        bright = max(quantile_of(heat, _BRIGHTEST), 1e-12)
        usual = quantile_of(heat, 0.5, heat >= min(_UNHEATED[1] * bright, heat.max()))
        outline = _between(heat / max(usual, 1e-12), *_UNHEATED)
    else:
        outline = sides()[0]
    if Holes(face.seen <= 0).distance.max() > 1:  # what was filled in far from any good pixel holds no edge
        nearest = ndimage.distance_transform_edt(face.seen <= 0, return_distances=False, return_indices=True)
        outline = outline[tuple(nearest)]
    if not shows_edge(outline):
        outline = np.ones_like(outline)

    depths = [each.z_mm for each in setup.profile.acceptance.expected] or [
        np.sqrt(setup.shallowest_mm * setup.deepest_mm)
    ]
    depth_mm = float(np.median(depths))
    wanted = course_from(depth_mm * setup.mode.way_per_depth, projection, face)
    wanted -= own.T @ (own @ wanted)
    image = mixed(wanted / np.linalg.norm(wanted), face.images)
    inner = ndimage.minimum_filter(np.abs(2 * outline - 1), 3) * (face.seen > 0)
    if setup.mode.heats_face:
        image, inner = image / np.maximum(heat, _UNHEATED[1] * usual + 1e-12), inner * outline
    sigma = depth_mm / np.array(face.view.isotropic_pitch_mm)
    fine, wide = (partial(_smoothed, image, inner, each * sigma) for each in _FEATURE_BAND)
    widely = ahead(wide, image.size)
    heat = heat_in(face.images, face, _FIRST_FRAMES * setup.period_s)
    return Look(outline, (fine() - widely()) * inner, heat, sides()[1])


def _smoothed(image: np.ndarray, weights: np.ndarray, sigma: np.ndarray) -> np.ndarray:
    above, below = (blurred(each, sigma, 3) for each in (image * weights, weights))
    return np.asarray(above / np.maximum(below, 1e-6))


def _between(values: np.ndarray, low: float, high: float) -> np.ndarray:
    return np.asarray(np.clip((values - low) / (high - low), 0, 1), np.float32)


def _two_sides(face: FaceImages) -> tuple[np.ndarray, float]:
    """Before the heating, a part shows if it differs from its surroundings by far more than either varies."""
    if face.level_k is None:
        return np.ones(face.lattice.shape, np.float32), 0.0
    level = blurred(face.level_k, [_LEVEL_BLUR] * 2)
    values = level[face.seen > 0]
    values = np.sort(values[:: len(values) // _LEVEL_SAMPLES | 1]).astype(float)
    # Otsu's split: the one with the most variance between its two sides.
    below, sums = np.arange(1, len(values)), np.cumsum(values - values.mean())[:-1]
    split = int((sums**2 / (below * (len(values) - below))).argmax()) + 1
    low, high = (
        float(side[(len(side) - 1) // 2] + side[len(side) // 2]) / 2 for side in (values[:split], values[split:])
    )
    scatter = medians(np.abs(np.append(values[:split] - low, values[split:] - high))) / MEDIAN_ABS
    if high - low <= _LEAST_CONTRAST * max(scatter, face.pixel_noise_k):
        return np.ones(level.shape, np.float32), 0.0
    return _between((level - low) / (high - low), *_EDGE_BETWEEN), high - low
