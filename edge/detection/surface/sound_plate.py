"""The sound plate under its lamp, fitted to what is sound in a part's images."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy.linalg import cho_factor, cho_solve

from edge.detection.surface.lamp import LAMP_BUMPS, SHADOW_GAPS, Lamp, Lit
from edge.imaging.compiled import compiled
from edge.imaging.cores import share
from edge.imaging.medians import medians
from edge.imaging.repair import bin_sums

_SHADOW_SPREAD = 0.5  # of the flux
_PLATE_ROUNDS = 5  # rounds
_PLATE_SETTLED = 0.15  # of a cell's weight, from round to round
_SEEN_POWER = 4  # exponent of a cell's good share
_BUMP_SPREAD = 4  # times the flux's spread along the axis
_BUMP_LIMITS = (0.01, 0.25)  # of the flux
_MISMATCH_STIFFNESS = 1e-4  # per variance
_FLUX_STIFFNESS = 1e-2  # per variance
_USABLE_CELL = 0.1  # of the best cell's weight
_FIRST_SOUND = 0.2  # of the cells
_FIRST_REACH = 2  # times those cells' distance
_ALWAYS_SOUND = 0.5  # of the least contrast
_SOUND_POWER = 4  # exponent
_COLD_REACH = 3.0  # times as far for cold cells as for warm ones
_FLAWLESS_REACH = 4.0  # times the sound cells' spread, for the cells that show the clutter
_SOUND_REACH = 0.7  # times the sound cells' spread


@dataclass(frozen=True)
class SoundPlate:
    left: np.ndarray  # [image, row, column], the part's images less what a sound plate would have shown
    mismatch: np.ndarray  # [image], what it differs from the profile's plate by, for unit flux
    flawless: np.ndarray  # [row, column], how far each bin was taken for sound, from 0 to 1
    sideways: np.ndarray  # [image, image], the covariance of what heat flowing sideways adds to a cell's curve


@compiled
def _take_from(
    image: np.ndarray, scale: np.float32, flux: np.ndarray, own: np.float32, offset: np.float32, lit: np.ndarray
) -> None:
    for i in range(len(lit)):
        lit[i] = scale * image[i] - lit[i] - (own * flux[i] + offset)


class PlateFit:
    """Fits the lamp, on coarse cells, to `images` that have about unit flux once they are divided by `heat`.

    `whiten` gives them unit errors. `lag_weights` [image, lag] sum to the sound plate's response, and `drift` [image]
    is as much as a camera may drift. The unknowns are the lamp's amounts, the mismatch and the drift.
    """

    def __init__(
        self,
        lamp: Lamp,
        images: np.ndarray,
        heat: float,
        whiten: np.ndarray,
        seen: np.ndarray,
        flux: np.ndarray,
        lag_weights: np.ndarray,
        drift: np.ndarray,
    ) -> None:
        self._images, self._heat, self._whiten, self._back = images, heat, whiten, np.linalg.inv(whiten)
        self._lit, self._flux, self._seen, self._drift = Lit(lamp, whiten @ lag_weights), flux, seen, whiten @ drift
        self._edges = lamp.rows.cell_edges, lamp.columns.cell_edges
        self._area = np.outer(np.diff(self._edges[0]), np.diff(self._edges[1]))
        self._data, self._cell_flux = whiten @ self._on_cells(images) / heat, self._on_cells(flux[None])
        self._usable = self._on_cells(seen[None])[0] ** _SEEN_POWER
        # A lamp that is even within the view has no bumps beyond it either.
        flux_cells = self._cell_flux.reshape(self._area.shape)
        spreads = []
        for axis, count in zip((1, 0), self._lit.shape, strict=True):
            bumps = np.clip(_BUMP_SPREAD * medians(flux_cells.swapaxes(axis, 1)).std(), *_BUMP_LIMITS)
            spreads.append(np.r_[1, [bumps] * LAMP_BUMPS, [_SHADOW_SPREAD] * 2 * len(SHADOW_GAPS)][:count])
        self._stiffness = np.r_[np.outer(*spreads).ravel() ** -2.0, [_MISMATCH_STIFFNESS] * len(images), 1]
        self._stiffness[0] = _FLUX_STIFFNESS
        self._lamp_amounts = len(self._stiffness) - len(images) - 1

    def _on_cells(self, stack: np.ndarray) -> np.ndarray:
        return np.asarray(bin_sums(stack, *self._edges) / self._area, float).reshape(len(stack), -1)

    def _model(self, amounts: np.ndarray) -> np.ndarray:
        """From [..., unknown] to [..., image, cell]. What the whole plate does unlike the profile's is no flaw."""
        lit, mismatch, drift = np.split(amounts, [self._lamp_amounts, -1], axis=-1)
        return np.asarray(
            self._lit.on_cells(lit) + mismatch[..., None] * self._cell_flux + (drift * self._drift)[..., None]
        )

    def _against(self, cells: np.ndarray) -> np.ndarray:
        """The model's transpose, for each image on its own: from [image or 1, cell] to [unknown, image]."""
        uniform = np.eye(len(self._drift)) * (cells @ self._cell_flux[0])
        return np.vstack([self._lit.against(cells), uniform, self._drift * cells.sum(axis=1)])

    def _solve(self, sound: np.ndarray) -> np.ndarray:
        weight = self._usable * sound
        count, normal = self._lamp_amounts, np.zeros((len(self._stiffness),) * 2)
        # Only the upper triangle is read.
        normal[:count, :count] = self._lit.normal(weight)
        normal[:, count:-1] = self._against(weight * self._cell_flux)
        normal[:, -1] = self._against(weight[None]) @ self._drift
        normal[np.diag_indices(len(normal))] += self._stiffness
        factors = cho_factor(normal.T, lower=True, overwrite_a=True)
        return np.asarray(cho_solve(factors, self._against(self._data * weight).sum(axis=1), check_finite=False))

    def _plate(self, amounts: np.ndarray, sound: np.ndarray) -> SoundPlate:
        lit, back = amounts[: self._lamp_amounts], self._back
        mismatch, offsets = back @ amounts[self._lamp_amounts : -1], back @ self._drift * amounts[-1]
        left, (down, across) = np.empty(self._images.shape, np.float32), self._lit.on_bins(lit, back)
        scale, flux = np.float32(1 / self._heat), self._flux.ravel()

        def subtract(n: int) -> None:
            np.matmul(down[n], across, out=left[n])
            _take_from(
                self._images[n].ravel(), scale, flux, np.float32(mismatch[n]), np.float32(offsets[n]), left[n].ravel()
            )

        share(subtract, range(len(left)), left.size)

        plain, on_cells = self._lit.plain, self._lit.on_cells(lit)
        sideways = back @ (on_cells - np.outer(plain, plain @ on_cells) / (plain @ plain))
        weight = self._usable / self._usable.sum()
        flawless = sound.reshape(self._area.shape).astype(np.float32)
        for axis, edges in reversed(list(enumerate(self._edges))):
            flawless = flawless.repeat(np.diff(edges), axis)
        return SoundPlate(left, mismatch, flawless * self._seen, (sideways * weight) @ sideways.T)

    def robustly(self, filters: np.ndarray) -> SoundPlate:
        """Cells that look warm or cold are set aside, again and again. Most flaws add heat, so warm ones go sooner.

        `filters` [slice, image] give a flaw's contrast, in units of the least that counts.
        """
        filters = filters @ self._back

        def kept(distance: np.ndarray) -> np.ndarray:
            return np.asarray(1 / (1 + distance**_SOUND_POWER))

        # To begin with, the cells nearest to the profile's own plate count as sound, even if they are few.
        distance = np.abs(filters @ (self._data / self._cell_flux - self._lit.plain[:, None])).max(axis=0)
        nearest = np.quantile(distance[self._usable > _USABLE_CELL * self._usable.max()], _FIRST_SOUND)
        sound = kept(distance / (_FIRST_REACH * nearest + _ALWAYS_SOUND))
        for _ in range(_PLATE_ROUNDS):
            amounts, weight = self._solve(sound), self._usable * sound
            contrast = filters @ (self._data - self._model(amounts)) / self._cell_flux
            spread = np.sqrt(2 * np.minimum(contrast, 0) ** 2 @ weight / weight.sum())[:, None]
            away = np.maximum(contrast, -contrast / _COLD_REACH)
            before, sound = sound, kept((away / (_SOUND_REACH * spread + _ALWAYS_SOUND)).max(axis=0))
            if np.abs(self._usable * (sound - before)).max() < _PLATE_SETTLED:
                break
        # Chosen as strictly as that, the cells would understate the clutter.
        return self._plate(amounts, kept((away / (_FLAWLESS_REACH * spread + _ALWAYS_SOUND)).max(axis=0)))
