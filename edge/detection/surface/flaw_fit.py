"""Explains a peak of the volume as a flat flaw: its outline, its depth and its kind."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from edge.detection.residual import Residual
from edge.detection.search import Peak
from edge.detection.surface.contrast import focusing
from edge.detection.surface.echo_fit import Echo, best_echo
from edge.detection.surface.echoes import SEARCHED_KINDS
from edge.detection.surface.heated import Heated, blind_whitening
from edge.imaging.fsaft import filtered
from edge.imaging.peaks import Contour, box_of, contour

_OUTLINE_SNR = 8.0  # an outline at half the height holds together from here on
_SMOOTHING = 0.0, 0.35, 0.7, 1.4  # tried in turn, as shares of the σ of the scale that shows the flaw best
_FIRST_RADIUS = 1.0  # times that σ: the window in which an echo is first fitted
_CLUTTER_WEIGHT = 10.0  # what a face scatters in is also what the model is worst in, and would bias a depth
_ROUNDS = 2
_EDGE = 1 / np.e


@dataclass(frozen=True)
class Flaw:
    image: np.ndarray  # [row, column]: its contrast, focused at its depth; 0 nearer to another flaw
    at: tuple[int, int]  # the highest bin
    outline: Contour  # at 1/e of that
    core: np.ndarray  # [row, column], above half of it
    echo: Echo
    sharp: np.ndarray  # as `image`, but never smoothed
    blur: np.ndarray  # [ring], what `sharp` makes of the flaw's true outline
    peak: Peak


class FlawFit:
    """One part's. Courses are for the heat that its usual bin was given."""

    def __init__(self, heated: Heated, residual: Residual, peak: Peak) -> None:
        self._heated, self._residual, self._peak = heated, residual, peak
        scales = residual.search.scales
        self._rings, self._scale, self._lattice = scales.rings, scales.each[peak.scale], scales.lattice
        self._scatter = residual.search.scatter.rings / heated.heat**2

    def flaw(self) -> Flaw:
        """An echo gives the depth to focus at, and the focused image the outline to fit the echo in; in turns."""
        core = self._first_window()
        echo = self._echo_in(core)
        for _ in range(_ROUNDS):
            gains = self._gains(echo.depth, echo.courses, echo.tabled_contrast)
            image, sharp = self._clear_image(gains, core)
            own = self._nearest_to(image, at := self._top(image, core))
            core, focused = self._contour(image * own, at, 0.5).inside, echo
            if (echo := self._echo_in(core, echo)).depth == focused.depth:
                break
        outline = self._contour(image * own, at, _EDGE)
        return Flaw(image * own, at, outline, core, echo, sharp * own, self._passed(gains, echo), self._peak)

    def _first_window(self) -> np.ndarray:
        """The area that the peak's scale averages over, and what hangs together with it under the peak's own echo."""
        peak, heated, lattice = self._peak, self._heated, self._lattice
        down, across = (
            each.centres_mm - each.centres_mm[n]
            for each, n in zip((lattice.rows, lattice.columns), peak.at, strict=True)
        )
        apart_mm = np.where(self._residual.judged.bins, np.hypot(down[:, None], across), np.inf)
        near = apart_mm <= apart_mm.min() + _FIRST_RADIUS * self._scale.sigma_mm
        depth, kind = heated.tables.searched[peak.depth], SEARCHED_KINDS[peak.place[0] % len(SEARCHED_KINDS)]
        gains = self._gains(depth, np.sign(peak.snr) * heated.echoes[depth, :, kind], heated.contrasts[depth, kind])
        image = self._clear_image(gains, near)[0]
        return np.asarray(near | self._contour(image, self._top(image, near), 0.5).inside)

    def _top(self, image: np.ndarray, window: np.ndarray) -> tuple[int, int]:
        """The summit that is reached from the highest bin in the window."""
        row, column = np.unravel_index(np.where(window, image, -np.inf).argmax(), window.shape)
        return _climbed(np.where(self._residual.judged.bins, image, -np.inf), (int(row), int(column)))

    def _gains(self, depth: int, echo: np.ndarray, contrast: float) -> np.ndarray:
        return contrast * focusing(self._heated, self._scale.noise_shares.sum() * self._scatter, depth, echo)

    def _passed(self, gains: np.ndarray, echo: Echo) -> np.ndarray:
        """[ring]: the share of each mode of a flaw's outline that gets into its image."""
        wanted = self._rings.resampled(echo.courses, self._heated.tables.echoes.wavenumbers)
        return np.asarray((gains * wanted).sum(axis=1) / echo.tabled_contrast)

    def _clear_image(self, gains: np.ndarray, window: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Smoothed as little as will lift the window out of the scatter; and not smoothed."""
        rings = self._rings
        table = rings.table(gains / self._heated.heat)[..., None]
        modes = filtered(self._residual.modes, table, rings.step)
        variances = np.einsum("ri,rij,rj->r", gains, self._scatter, gains)
        tried = []
        for share in _SMOOTHING:
            blur = rings.blur(share * self._scale.sigma_mm)
            image = self._lattice.from_modes(modes * blur[..., None])[..., 0]
            tried.append(
                (float(image[window].max() / np.sqrt(rings.sums(blur**2) @ variances / blur.size + 1e-200)), image)
            )
            if tried[-1][0] > _OUTLINE_SNR:
                break
        return max(tried, key=lambda each: each[0])[1], tried[0][1]

    def _contour(self, image: np.ndarray, at: tuple[int, int], share: float) -> Contour:
        axes = self._lattice.columns.centres_mm, self._lattice.rows.centres_mm
        return contour(image * self._residual.judged.bins, *axes, at, share * max(float(image[at]), 1e-30))

    def _nearest_to(self, image: np.ndarray, at: tuple[int, int]) -> np.ndarray:
        """[row, column]: False where the image belongs to another flaw, from which it dips under half its height."""
        own, box = np.ones(image.shape, bool), box_of(joined := self._contour(image, at, _EDGE).inside)
        cores, count = ndimage.label(joined[box] & (image[box] >= image[at] / 2))
        if count > 1:
            nearest = ndimage.distance_transform_edt(cores == 0, return_distances=False, return_indices=True)
            own[box] = ~joined[box] | (cores[tuple(nearest)] == cores[at[0] - box[0].start, at[1] - box[1].start])
        return own

    def _spectrum(self, window: np.ndarray) -> np.ndarray:
        return self._lattice.to_modes(self._residual.judged.mirrored(window.astype(np.float32)))

    def _shares(self, window: np.ndarray) -> np.ndarray:
        """[ring]: each one's share in the mean over a flaw of that outline."""
        return np.asarray(self._rings.sums(self._lattice.to_modes(window) * self._spectrum(window)) / window.sum())

    def _echo_in(self, window: np.ndarray, rough: Echo | None = None) -> Echo:
        """Of the mean curve within the window, for a flaw of that outline, whose heat spreads out of it sideways.

        Long after a strong flaw's echo, heat has flowed round it. Once it is `rough`ly known, those frames count less.
        """
        heated, rings = self._heated, self._rings
        mean = self._lattice.to_modes(window) / np.float32(window.sum())
        course = self._residual.modes.reshape(-1, mean.size) @ mean.ravel() / heated.heat
        tabled = heated.tables.echoes.wavenumbers
        shares = self._shares(window) @ rings.resampled(np.eye(len(tabled)), tabled)
        scatter = np.tensordot(rings.sums(mean**2), self._scatter, 1)
        late = heated.late_errors[rough.depth] * rough.contrast if rough else np.zeros((len(course), 1))
        clutter = scatter - np.linalg.eigvalsh(scatter)[0] * np.eye(len(scatter))
        errors = heated.curve_errors + late @ late.T + scatter + _CLUTTER_WEIGHT**2 * clutter
        whiten = blind_whitening(errors, heated.sound)
        return best_echo(course, np.tensordot(heated.echoes, shares, (1, 0)), whiten, scatter, heated)


def _climbed(image: np.ndarray, at: tuple[int, int]) -> tuple[int, int]:
    while True:
        top, left = max(at[0] - 1, 0), max(at[1] - 1, 0)
        near = image[top : at[0] + 2, left : at[1] + 2]
        if near.max() <= image[at]:
            return at
        row, column = np.unravel_index(near.argmax(), near.shape)
        at = top + int(row), left + int(column)
