"""Which flaw, at which depth, fits a patch's temperature curve best."""

from __future__ import annotations

from dataclasses import dataclass, field

import numpy as np

from edge.detection.surface.echoes import CAPACITIES, HOLE
from edge.detection.surface.heated import Heated

_STRONGEST_ECHO = 1.5  # times the tabled echo
_LEAST_MISFIT = 2e-4  # of the curve's power
_NOISE_ALLOWED = 2  # times the noise's power

# The tabled kinds, and those halfway between two neighbours of one sign.
_KINDS = np.eye(HOLE + 1)
_BLENDS = np.vstack([_KINDS, np.delete(_KINDS[1:] + _KINDS[:-1], len(CAPACITIES) - 1, axis=0) / 2])
_SINKS = np.asarray(_BLENDS[:, : len(CAPACITIES)].any(axis=1))


@dataclass(frozen=True)
class Echo:
    depth_mm: float
    spread_mm: float
    explained: float  # the share of the curve's departure from a sound one, noise apart
    contrast: float  # of a wide flaw like it
    takes_heat: bool  # like water or metal; or else it holds heat back
    # The tabled echo that fits best:
    depth: int
    courses: np.ndarray = field(repr=False)  # [wavenumber, image]
    tabled_contrast: float


def best_echo(course: np.ndarray, shapes: np.ndarray, whiten: np.ndarray, scatter: np.ndarray, heated: Heated) -> Echo:
    """`shapes` are [depth, kind, image], and `scatter` is the covariance of `course`."""
    course, shapes = whiten @ course, shapes @ whiten.T
    shapes, contrasts = _BLENDS @ shapes, heated.contrasts @ _BLENDS.T
    total = float(course @ course) + 1e-200
    strengths = np.clip(shapes @ course / (np.square(shapes).sum(axis=2) + 1e-200), 0, _STRONGEST_ECHO)
    all_misfits = np.square(course - strengths[..., None] * shapes).sum(axis=2)
    best = np.unravel_index(all_misfits.argmin(), all_misfits.shape)
    takes_heat = bool(_SINKS[best[1]])
    misfits = all_misfits[:, takes_heat == _SINKS].min(axis=1)
    # What the best fit leaves is the measure of the errors, so a poor fit gives a wide spread.
    likely = np.exp(-(misfits - misfits.min()) / (misfits.min() + _LEAST_MISFIT * total))
    depths = heated.tables.echoes.depths_mm
    depth = float(likely @ depths / likely.sum())
    left = max(float(misfits.min() - _NOISE_ALLOWED * np.trace(whiten @ scatter @ whiten.T)), 0.0)
    spread = float(np.sqrt(likely @ (depths - depth) ** 2 / likely.sum()))
    modes = np.einsum("r,krj->kj", _BLENDS[best[1]], heated.echoes[best[0]])
    contrast = float(contrasts[best])
    return Echo(depth, spread, 1 - left / total, strengths[best] * contrast, takes_heat, int(best[0]), modes, contrast)
