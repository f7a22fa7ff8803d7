"""What is left of a part's images once the sound plate under its lamp is taken out."""

from __future__ import annotations

import numpy as np

from edge.detection.surface.heated import Heated, whitening
from edge.detection.surface.sound_plate import PlateFit, SoundPlate
from edge.imaging.cores import ahead

_ASIDE_CONTRAST = 0.005  # contrast at which a cell is set aside
# How much it varies from place to place.
_EMISSIVITY = 0.03  # of the mean
_EARLY_SHARE = 0.5  # of what the first frames' errors can feign
_LEAST_FLUX = 0.1  # of the usual one, so that it can be divided by


def sound_plate(heated: Heated) -> SoundPlate:
    """In units of the usual heat, so that the noise is the same in every image and bin."""
    face, tables = heated.face, heated.tables
    whiten = whitening(heated.covariance + _EMISSIVITY**2 * np.outer(heated.sound, heated.sound))
    flux, seen = np.maximum(heated.flux, _LEAST_FLUX), np.minimum(face.seen, 1)
    filters = ahead(lambda: _filters(heated), seen.size)
    lag_weights = heated.response * tables.echoes.sound
    fit = PlateFit(tables.lamp, face.images, heated.heat, whiten, seen, flux, lag_weights, heated.drift)
    return fit.robustly(filters())


def _filters(heated: Heated) -> np.ndarray:
    """[slice, image]: a wide barrier's contrast, in units of the least that sets a cell aside."""
    depths, kinds = heated.tables.barrier_slices
    late, wanted = heated.late_errors[depths], heated.echoes[depths, 0, kinds]
    both = np.stack([wanted, np.broadcast_to(heated.sound, wanted.shape)], axis=2)
    gains, blind = np.moveaxis(np.linalg.solve(heated.covariance + late @ late.swapaxes(1, 2), both), 2, 0)
    gains = gains - blind * (gains @ heated.sound / (blind @ heated.sound))[:, None]
    filters = gains * (heated.contrasts[depths, kinds] / ((gains * wanted).sum(axis=1) + 1e-200))[:, None]
    unsure = np.linalg.norm(filters @ heated.early, axis=1)
    return np.asarray(filters / np.hypot(_ASIDE_CONTRAST, _EARLY_SHARE * unsure)[:, None])
