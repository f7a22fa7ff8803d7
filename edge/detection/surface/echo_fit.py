"""Which flaw, at which depth, fits a patch's temperature curve best."""

from __future__ import annotations

from dataclasses import dataclass, field

import numpy as np

from edge.detection.surface.bands import Bands
from edge.detection.surface.echoes import CAPACITIES, HOLE
from edge.detection.surface.heated import Heated, blind_whitening
from edge.detection.surface.residual import Left
from edge.detection.surface.tuning import TUNING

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
    modes: np.ndarray = field(repr=False)  # [wavenumber, image], the echo that fits best


def echo_in(bands: Bands, heated: Heated, residual: Left, errors: np.ndarray) -> Echo:
    """Of the bins in the bands' window, for a flaw of that outline. `errors` is their curve's covariance, noise apart.

    Its heat spreads sideways, out of the window, and the sound plate's fit takes some of it for the lamp's.
    """
    unit, box, inside = np.eye(len(heated.sound)), bands.box, bands.window
    kept = bands.means()[:, None, None] * unit - residual.absorbed(bands)
    by_kind = heated.echoes.swapaxes(1, 2)
    shapes = by_kind.reshape(*by_kind.shape[:2], -1) @ kept.swapaxes(1, 2).reshape(-1, len(unit))
    flux = float(residual.flux[box][inside].mean())
    course = residual.images[:, *box][:, inside].mean(axis=1, dtype=float) / flux
    noise = (heated.noise / flux) ** 2 / np.count_nonzero(inside)
    return best_echo(course, shapes, blind_whitening(errors + noise * unit, heated.sound), noise, heated)


def best_echo(course: np.ndarray, shapes: np.ndarray, whiten: np.ndarray, noise: float, heated: Heated) -> Echo:
    """`shapes` are [depth, kind, image], and `noise` is the variance of `course` in each image."""
    course, shapes = whiten @ course, shapes @ whiten.T
    shapes, contrasts = _BLENDS @ shapes, heated.contrasts @ _BLENDS.T
    total = float(course @ course) + 1e-200
    strengths = np.clip(shapes @ course / (np.square(shapes).sum(axis=2) + 1e-200), 0, TUNING.strongest_echo)
    all_misfits = np.square(course - strengths[..., None] * shapes).sum(axis=2)
    best = np.unravel_index(all_misfits.argmin(), all_misfits.shape)
    takes_heat = bool(_SINKS[best[1]])
    misfits = all_misfits[:, takes_heat == _SINKS].min(axis=1)
    # What the best fit leaves is the measure of the errors, so a poor fit gives a wide spread.
    likely = np.exp(-(misfits - misfits.min()) / (misfits.min() + TUNING.least_misfit * total))
    depths = heated.tables.echoes.depths_mm
    depth = float(likely @ depths / likely.sum())
    left = max(float(misfits.min() - TUNING.noise_allowed * noise * np.square(whiten).sum()), 0.0)
    spread = float(np.sqrt(likely @ (depths - depth) ** 2 / likely.sum()))
    modes = np.einsum("r,krj->kj", _BLENDS[best[1]], heated.echoes[best[0]])
    return Echo(depth, spread, 1 - left / total, float(strengths[best] * contrasts[best]), takes_heat, modes)
