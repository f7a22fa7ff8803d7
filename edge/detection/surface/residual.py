"""What is left of a part's images once the sound plate under its lamp is taken out."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from edge.detection.surface.bands import Bands
from edge.detection.surface.heated import Heated, whitening
from edge.detection.surface.pooling import Cover, covers
from edge.detection.surface.sound_plate import PlateFit
from edge.detection.surface.tuning import TUNING
from edge.imaging.cores import ahead


@dataclass(frozen=True)
class Learnt:
    """How good parts scatter at one scale."""

    covariance: np.ndarray  # [image, image] of a usual place, the noise included
    widening: np.ndarray  # [row, column] of its places


class Left(Protocol):
    """What is left of a part once a sound one is taken out, in units of the usual heat."""

    images: np.ndarray  # [image, row, column]
    flux: np.ndarray  # [row, column]
    seen: np.ndarray  # each bin's weight
    flawless: np.ndarray  # how far each bin was taken for sound, from 0 to 1
    sideways: np.ndarray  # the covariance of what heat flowing sideways explains
    learnt: list[Learnt]  # for each scale; empty without good parts to go by
    covers: Callable[[], list[Cover]]  # of `seen`

    def absorbed(self, bands: Bands) -> np.ndarray | float:
        """[band, image out, image in]: what the sound part's fit takes, within the bands' window, of each band."""


class Residual:
    """In units of the usual heat, so that the noise is the same in every image and bin."""

    def __init__(self, heated: Heated) -> None:
        face, tables = heated.face, heated.tables
        whiten = whitening(heated.covariance + TUNING.emissivity**2 * np.outer(heated.sound, heated.sound))
        self.flux, self.seen = np.maximum(heated.flux, TUNING.least_flux), np.minimum(face.seen, 1)
        filters = ahead(lambda: self._filters(heated), self.seen.size)
        self.covers = covers(tables.scales, self.seen)
        drift = face.projection.ramp * (TUNING.drift * face.pixel_noise_k / face.until_s / heated.heat)
        lag_weights = heated.response * tables.echoes.sound
        self._fit = PlateFit(tables.lamp, face.images, heated.heat, whiten, self.seen, self.flux, lag_weights, drift)
        plate = self._fit.robustly(filters())
        self.images, self.flawless, self.sideways = plate.left, plate.flawless, plate.sideways
        self.learnt: list[Learnt] = []
        self.mismatch = plate.mismatch  # [image], what the sound area differs from the profile's plate by

    def _filters(self, heated: Heated) -> np.ndarray:
        """[slice, image]: a wide barrier's contrast, in units of the least that sets a cell aside."""
        depths, kinds = heated.tables.barrier_slices
        late, wanted = heated.late_errors[depths], heated.echoes[depths, 0, kinds]
        both = np.stack([wanted, np.broadcast_to(heated.sound, wanted.shape)], axis=2)
        gains, blind = np.moveaxis(np.linalg.solve(heated.covariance + late @ late.swapaxes(1, 2), both), 2, 0)
        gains = gains - blind * (gains @ heated.sound / (blind @ heated.sound))[:, None]
        filters = gains * (heated.contrasts[depths, kinds] / ((gains * wanted).sum(axis=1) + 1e-200))[:, None]
        unsure = np.linalg.norm(filters @ heated.early, axis=1)
        return np.asarray(filters / np.hypot(TUNING.aside_contrast, TUNING.early_share * unsure)[:, None])

    def absorbed(self, bands: Bands) -> np.ndarray:
        return self._fit.absorbed(bands)
