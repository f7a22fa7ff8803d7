"""The coarsest scale. A flaw wider than the view has no sound plate beside it, only the profile's."""

from __future__ import annotations

import numpy as np

from edge.detection.indications import Indication
from edge.detection.scatter import Scatter
from edge.detection.surface.echo_fit import best_echo
from edge.detection.surface.echoes import DIFFUSIVITY_RATIOS
from edge.detection.surface.heated import Heated, blind_whitening, whitening
from edge.detection.surface.sound_plate import SoundPlate
from edge.detection.surface.tuning import TUNING
from edge.findings import Finding, Reason
from edge.imaging.constants import BOX_WIDTH

_CLEAR_DIFFUSIVITY = 1.0  # χ² that another one gains
_WHOLE_NOISE = 10.0  # times the noise
_WIDE_GAP_TO = 0.85  # of the thickness
_WIDE_GAP_ERROR = 0.1  # of the depth
_UNLIKE_THE_PROFILE = Finding(
    Reason.DISTURBED,
    "the whole face's temperature does not follow the profile's plate and heating; "
    "check the material, the thickness, excitation.pulse_s and time 0",
    Reason.WRONG_HEATING,
)


def _noise_of(heated: Heated, plate: SoundPlate) -> np.ndarray:
    """The covariance of the sound area's mean curve."""
    variance = heated.noise**2 * sum(heated.face.stripes) / max(float(plate.flawless.sum()), 1)
    return np.asarray(variance * np.eye(len(heated.sound)))


def _by_timing(heated: Heated) -> np.ndarray:
    """[shift, image]: what the curve differs by if the heating is off by up to two frames, or half its pulse."""
    setup, course = heated.face.setup, heated.course
    nodes_s, shift_s = setup.basis.nodes_s, min(2 * setup.period_s, setup.heating_changes_s[-1] / 2)
    shifted = [np.interp(nodes_s + each, nodes_s, course, left=0) for each in np.linspace(-shift_s, shift_s, 9)]
    return np.asarray(((shifted - course) * (nodes_s > 0)) @ heated.face.projection.sampling.T)


def diffusivity_ratio(heated: Heated, plate: SoundPlate) -> float | None:
    """The sound area's over the profile's, where the back wall's echo clearly speaks for another one."""
    echoes = heated.tables.echoes
    others = np.vstack([echoes.by_heat_loss @ heated.response.T, heated.drift])
    errors = heated.worst_errors + others.T @ others + plate.sideways
    whiten = whitening(errors + _WHOLE_NOISE**2 * _noise_of(heated, plate))
    curve = whiten @ (heated.sound + plate.mismatch)
    plates = np.vstack([heated.sound, echoes.by_diffusivity @ heated.response.T]) @ whiten.T
    own, *misfits = curve @ curve - (plates @ curve) ** 2 / np.square(plates).sum(axis=1)
    clear = own > 2 * min(misfits) + _CLEAR_DIFFUSIVITY
    return float(DIFFUSIVITY_RATIOS[np.argmin(misfits)]) if clear else None


class WholeView:
    """The whole face's `mismatch` [image] to its reference, for the usual heat.

    `limit` and `noise` are covariances: a mismatch of length 1 under `limit` is the least that counts. A part is
    `unlike` its reference if no layer explains more than that.
    """

    def __init__(
        self, heated: Heated, mismatch: np.ndarray, limit: np.ndarray, noise: np.ndarray, unlike: Finding
    ) -> None:
        self._heated, self._mismatch, self._noise, self._unlike = heated, mismatch, noise, unlike
        self._whiten = blind_whitening(limit, heated.sound)
        self.ratio = float(self.shows(mismatch))

    @classmethod
    def of_plate(cls, heated: Heated, plate: SoundPlate, scatter: Scatter) -> WholeView:
        """Its limit is what a sound plate may differ from its profile by. No setting widens it.

        A camera whose pixels wander each on its own, which is all that the finest modes show, also wanders as a whole.
        """
        echoes, noise = heated.tables.echoes, _noise_of(heated, plate)
        others = np.vstack(
            [
                np.vstack([echoes.by_heat_loss, echoes.by_thickness]) @ heated.response.T,
                heated.drift,
                _by_timing(heated),
            ]
        )
        limit = (
            TUNING.whole_errors**2 * heated.early_errors
            + TUNING.whole_curve**2 * heated.curve_errors
            + TUNING.whole_others**2 * (others.T @ others + plate.sideways)
            + _WHOLE_NOISE**2 * noise
            + TUNING.whole_wander**2
            * (scatter.rings[-1] - np.linalg.eigvalsh(scatter.rings[-1])[0] * np.eye(len(noise)))
            / heated.heat**2
        )
        return cls(heated, plate.mismatch, limit, noise, _UNLIKE_THE_PROFILE)

    def shows(self, courses: np.ndarray) -> np.ndarray:
        """Departures [..., image] over the limit."""
        return np.asarray(np.linalg.norm(courses @ self._whiten.T, axis=-1))

    def departure(self) -> Indication | Finding | None:
        if self.ratio < 1:
            return None
        heated, setup, corners = self._heated, self._heated.face.setup, self._heated.face.lattice.corners_mm
        echo = best_echo(self._mismatch, heated.echoes[:, 0], self._whiten, self._noise, heated)
        # What lies nearly as deep as the back wall, or takes heat up, may as well be an error of the profile.
        searched = echo.depth_mm < min(setup.deepest_mm, _WIDE_GAP_TO * (setup.wall_mm or np.inf))
        if not searched or echo.explained < TUNING.wide_gap_echo or echo.takes_heat or heated.face.doubts:
            return self._unlike
        (x, y), (width, height) = corners.mean(axis=0).tolist(), np.ptp(corners, axis=0).tolist()
        snr = float(np.linalg.norm(self._mismatch) / heated.noise)
        depth_error = float(np.hypot(echo.spread_mm, _WIDE_GAP_ERROR * echo.depth_mm))
        sigma = width / BOX_WIDTH, height / BOX_WIDTH, depth_error
        return Indication(x, y, echo.depth_mm, sigma, max(width, height), echo.contrast, snr)
