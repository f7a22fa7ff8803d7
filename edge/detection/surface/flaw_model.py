"""What a flaw adds to a part's images, closely enough to take it out and search the remainder.

A flat echo is exact only for a wide or a weak flaw. Around a strong one, heat also flows past the edge. But whatever a
flaw does, it does within its outline and near its depth. So the model is a mixture of a few shapes within the outline,
each with a few courses from about that depth. It cannot take up what is wider or much deeper.
"""

from __future__ import annotations

from itertools import pairwise

import numpy as np

from edge.detection.residual import Residual
from edge.detection.scatter import root_inverse
from edge.detection.surface.echoes import BARRIERS, SINKS
from edge.detection.surface.flaw_fit import Flaw
from edge.detection.surface.heated import Heated
from edge.imaging.fsaft import filtered

_LEVELS = 1 / np.e, 0.5, 0.65, 0.8, 1.0  # of the flaw's image: each shape rises from one to the next
_DEPTHS = 1.3  # the courses come from depths within this ratio of the flaw's
_COURSES = 6


def modes_of(flaw: Flaw, heated: Heated, residual: Residual) -> np.ndarray:
    """[image, row mode, column mode], by least squares under the scatter."""
    rings = residual.search.scales.rings
    shapes = rings.lattice.to_modes(residual.judged.mirrored(_shapes(flaw)))
    whiten = root_inverse(residual.search.scatter.rings)
    courses = _courses(flaw, heated, residual, whiten, rings.sums(shapes[0] ** 2))
    # The courses are so alike that the fit has to use the very values, between the rings, that the model is made of.
    courses, whiten = rings.tables(courses).astype(float), rings.tables(whiten).astype(float)
    white = whiten @ courses
    matched = filtered(residual.modes, whiten @ white, rings.step)
    data = shapes.reshape(len(shapes), -1) @ matched.reshape(-1, matched.shape[2])
    overlaps = np.empty((len(shapes), len(shapes), len(courses)))
    for n, each in enumerate(shapes):
        overlaps[n, n:] = overlaps[n:, n] = rings.sums_by_step(shapes[n:] * each)
    normal = np.tensordot(overlaps, white.swapaxes(1, 2) @ white, 1).swapaxes(1, 2).reshape(data.size, -1)
    amounts = np.linalg.solve(normal + 1e-5 * np.diag(np.diag(normal) + 1e-30), data.ravel()).reshape(data.shape)
    by_shape = (courses @ amounts.T).swapaxes(1, 2)  # [entry, shape, image]
    return np.ascontiguousarray(filtered(shapes, by_shape, rings.step).transpose(2, 0, 1))


def _shapes(flaw: Flaw) -> np.ndarray:
    """[shape, row, column]: nested ones, and the outer ones tilted each way."""
    height = flaw.outline.inside * flaw.image / max(float(flaw.image[flaw.at]), 1e-30)
    nested = [np.clip((height - low) / (high - low), 0, 1) for low, high in pairwise(_LEVELS)]
    down, across = (np.arange(count) - at for count, at in zip(height.shape, flaw.at, strict=True))
    return np.array([flaw.outline.inside, *nested, nested[0] * down[:, None], nested[0] * across], np.float32)


def _courses(flaw: Flaw, heated: Heated, residual: Residual, whiten: np.ndarray, power: np.ndarray) -> np.ndarray:
    """[ring, image, course]: the principal ones among the echoes of its sign. `power` [ring] is its outline's."""
    echoes, rings = heated.tables.echoes, residual.search.scales.rings
    near = np.abs(np.log(echoes.depths_mm / echoes.depths_mm[flaw.echo.depth])) <= np.log(_DEPTHS)
    tabled = heated.echoes[near][::2, :, SINKS if flaw.echo.takes_heat else BARRIERS].swapaxes(1, 2)
    courses = rings.resampled(tabled.reshape(-1, *tabled.shape[2:]), echoes.wavenumbers).transpose(1, 2, 0)
    white = (np.sqrt(power)[:, None, None] * whiten @ courses).reshape(-1, courses.shape[2])
    lengths = np.linalg.norm(white, axis=0) + 1e-100
    mixtures = np.linalg.eigh((white / lengths).T @ (white / lengths))[1][:, -_COURSES:]
    return np.asarray(courses @ (mixtures / lengths[:, None]))
