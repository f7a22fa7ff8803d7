"""Each part's images are sums over its own frames. This turns them into the sums that a reference is written in."""

from __future__ import annotations

from dataclasses import replace
from functools import lru_cache

import numpy as np

from edge.acquisition.face_images import FaceImages
from edge.acquisition.face_setup import FaceSetup
from edge.detection.detector import KEPT_VIEWS
from edge.imaging.basis import Basis
from edge.imaging.folding import Projection
from edge.imaging.mixing import mixed

_FAINTEST_WAVE = 0.001  # of the strongest virtual wave
_COURSE_SIZE = 30.0  # times the largest value of an image
_SAME_NOISE = 1.15  # times the noise power, up to which frames count as the same
_THIN_LAYER = 0.1  # of the shallowest depth


def _courses(projection: Projection, basis: Basis) -> np.ndarray:
    """[image, course], for all that a face can do: the virtual waves, a step, and a drift."""
    sizes = np.maximum(basis.singular_values / basis.singular_values[0], _FAINTEST_WAVE) / basis.singular_values
    plain = np.stack([projection.sampling @ (basis.nodes_s > 0), projection.ramp / basis.nodes_s[-1]], axis=1)
    return np.hstack([projection.response @ basis.wave_responses * sizes, plain / np.sqrt(len(basis.nodes_s))])


def converted(face: FaceImages, target: Projection) -> tuple[FaceImages, np.ndarray]:
    """The face in the target's images, and their covariance [image, image] beyond the face's own white noise.

    That is zero if the face has all of the target's frames, and huge for what its frames cannot tell.
    """
    basis = face.setup.basis
    size = _COURSE_SIZE * float(max(face.images.max(), -face.images.min())) / face.white
    own, wanted = (size * _courses(each, basis) for each in (face.projection, target))
    left, singular, right = np.linalg.svd(own)
    gains, kept = singular / (1 + singular**2), len(singular)
    mixing = (wanted @ right[:kept].T * gains) @ left[:, :kept].T
    unknown = wanted @ right.T / np.sqrt(1 + np.pad(singular, (0, len(right) - kept)) ** 2)
    values, vectors = np.linalg.eigh(unknown @ unknown.T)
    values = np.where(values > _SAME_NOISE, values - 1, 0)
    images = mixed(mixing, face.images)
    noise = np.full(len(images), face.white)
    return replace(face, projection=target, images=images, noise=noise), face.white**2 * (vectors * values) @ vectors.T


def by_diffusivity(projection: Projection, basis: Basis) -> np.ndarray:
    """[image, image]: takes a course to its derivative by ln α, which is a stretch of time."""
    waves = basis.wave_responses
    stretched = np.gradient(waves, np.log(basis.lags_s), axis=0)
    return np.asarray(projection.response @ stretched @ np.linalg.pinv(projection.response @ waves, _FAINTEST_WAVE))


def _own_courses(projection: Projection, face: FaceImages) -> np.ndarray:
    """[course, image]: that of heat given to the face itself, and a drift."""
    return np.stack([course_from(0, projection, face), projection.ramp])


def face_courses(projection: Projection, face: FaceImages) -> np.ndarray:
    """[course, image]: the face's own courses, made orthonormal."""
    return np.asarray(np.linalg.qr(_own_courses(projection, face).T)[0].T)


def by_own_heat(like: FaceImages) -> np.ndarray:
    """[way, image, image]: take a course to the heat that the face itself is given, and to the cooling of a warm part.

    The latter does not follow the power. Tied to it, a weak heating would look like inserts that lie deeper.
    """
    courses = _own_courses(like.projection, like)
    return np.asarray(courses[:, :, None] * np.linalg.pinv(courses.T)[:, None])


def course_from(way_mm: float, projection: Projection, face: FaceImages) -> np.ndarray:
    """[image], of heat that has come this far."""
    return np.asarray(projection.response @ _impulse(way_mm, face.setup))


@lru_cache(KEPT_VIEWS)
def _impulse(way_mm: float, setup: FaceSetup) -> np.ndarray:
    edges = way_mm + np.array([0, _THIN_LAYER * setup.shallowest_mm])
    return setup.experiment.kernel(setup.basis.lags_s, edges)[:, 0]


def heat_in(images: np.ndarray, like: FaceImages, after_s: float = 0.0) -> np.ndarray:
    """[row, column]: how much of the course of a heated face each bin holds.

    Frames before `after_s` hardly count.
    """
    basis, sampling = like.setup.basis, like.projection.sampling
    course = basis.convolution @ _impulse(0, like.setup)
    weights = sampling @ (course / (1 + (after_s / (basis.nodes_s + 1e-30)) ** 4))
    return mixed(weights * np.linalg.norm(sampling @ course) / (weights @ sampling @ course), images)
