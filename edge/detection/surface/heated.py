"""How much heat each bin was given, and what a sound plate and each flaw make of that in this part's images."""

from __future__ import annotations

from functools import cached_property

import numpy as np

from edge.acquisition.face_images import FaceImages
from edge.acquisition.pixel_health import quantile_of
from edge.detection.surface.tables import ViewTables
from edge.detection.surface.tuning import TUNING
from edge.findings import Finding, Reason
from edge.imaging.mixing import mixed
from edge.imaging.repair import Holes

LEAST_FLUX = 0.5  # of the usual flux
USUAL_FLUX = 0.75  # quantile of the bins
# By the smallest flaw that the weighting is made for.
_BINS_AVERAGED = 10  # bins
# Of the temperature at the end of the first frames.
_SKIN = 0.03  # of the temperature
_CONTRAST_STRIDE = 8  # nodes
_EARLY_TIME = 0.15  # shallowest depth²/α
_EARLY_FRAMES = 4  # frame periods
_MOST_SKIN = 4  # times the skin's error
_SKIN_POWERS = (1, 1.5, 2)  # exponents of 1/t
_LATE_ERROR = 0.1  # of the temperature
_LATE_FROM = 2  # depth²/α
_MOST_LATE = 5  # times that error
_LEAST_RISE_LIMITS = (3, 25)  # pixel noises
_WELL_SEEN = 0.5  # of the best bin's weight
_LEAST_DIM_PATCH = 2  # bins
_MOST_DIM = 0.05  # of the bins


def whitening(covariance: np.ndarray) -> np.ndarray:
    """The matrix that gives errors of this covariance unit variance."""
    values, vectors = np.linalg.eigh(covariance)
    return np.asarray((vectors / np.sqrt(np.maximum(values, 1e-14 * values[-1]))).T)


def blind_to(whiten: np.ndarray, ignored: np.ndarray) -> np.ndarray:
    """More or less of the sound curve is only emissivity, or the lamp."""
    unit = whiten @ ignored
    return np.asarray(whiten - unit[:, None] * (unit @ whiten / (unit @ unit)))


def blind_whitening(covariance: np.ndarray, ignored: np.ndarray) -> np.ndarray:
    return blind_to(whitening(covariance), ignored)


class Heated:
    """Vectors here run over the images, and are for a bin that was given the usual heat.

    Errors of the model, the lamp and the trigger grow with the temperature and are worst in the first frames. So until
    the part's own clutter is known, curves are weighted by relative error on a logarithmic time axis.
    """

    def __init__(self, face: FaceImages, tables: ViewTables) -> None:
        self.face, self.tables, setup = face, tables, face.setup
        basis, self.response = setup.basis, face.projection.response
        self.course, self.steps_s = tables.course, tables.steps_s
        self.sound = sound = self.response @ tables.echoes.sound
        self.filmed = (basis.nodes_s <= face.until_s) & (basis.nodes_s >= face.from_s) & (self.course > 0)

        self.steps = face.projection.sampling @ tables.steps  # [image, step]
        early_s = max(
            _EARLY_TIME * setup.shallowest_mm**2 / setup.diffusivity_to(setup.shallowest_mm),
            _EARLY_FRAMES * setup.period_s,
        )
        self.early = self.steps * TUNING.early_error / (1 + (self.steps_s / early_s) ** 2)
        # A late trigger, paint or a rough skin changes the whole early curve, by a share that fades as a power of t.
        fading = np.minimum(early_s / self.steps_s, _MOST_SKIN)[:, None] ** np.array(_SKIN_POWERS)
        early = np.hstack([self.early, _SKIN * self.steps @ fading])
        self.early_errors, self.curve_errors = early @ early.T, TUNING.curve_error**2 * self.steps @ self.steps.T
        self.worst_errors = self.early_errors + self.curve_errors
        self.roughest = TUNING.roughest**2 * self.worst_errors  # the covariance of the roughest face that is sound

        heats = mixed(sound / (sound @ sound), face.images)
        self.heat = max(quantile_of(heats, USUAL_FLUX, face.seen > 0), 1e-12)
        self.noise = face.white / self.heat  # of one bin
        self.covariance = self.worst_errors + np.eye(len(sound)) * self.noise**2 / _BINS_AVERAGED
        weights = np.linalg.solve(self.covariance, sound)
        self.to_heat = weights / (weights @ sound)
        self.flux = mixed(self.to_heat / self.heat, face.images)
        self.usual_flux = max(quantile_of(self.flux, 0.5, face.seen > 0), LEAST_FLUX)
        self.drift = face.projection.ramp * (TUNING.drift * face.pixel_noise_k / face.until_s / self.heat)  # at most
        self.rise_k = self.flux * (self.heat * float(self.course[self.filmed].max(initial=0)))

    @cached_property
    def echoes(self) -> np.ndarray:
        """[depth, wavenumber, kind, image]"""
        flaws = self.tables.echoes.flaws
        response = self.response[:, -flaws.shape[-1] :].T.astype(np.float32, order="C")
        out = (flaws.reshape(-1, len(response)) @ response).reshape(*flaws.shape[:-1], -1)
        out = out.swapaxes(1, 2).astype(float, order="C")
        return out.swapaxes(1, 2)  # `echo_in` sums over wavenumbers and images together

    @cached_property
    def contrasts(self) -> np.ndarray:
        """[depth, kind]: the greatest share by which a wide flaw makes the face warmer or cooler while it is filmed."""
        flaws, basis = self.tables.echoes.flaws, self.face.setup.basis
        nodes = np.flatnonzero(self.filmed)[::_CONTRAST_STRIDE]
        shares = basis.convolution[nodes, -flaws.shape[-1] :] / self.course[nodes, None]
        return np.asarray(np.abs(flaws[:, 0] @ shares.T).max(axis=2, initial=1e-30))

    @cached_property
    def late_errors(self) -> np.ndarray:
        """[depth, image, step]. Long after its echo a depth has nothing more to say, and deeper flaws are heard."""
        over = self.steps_s / self.tables.echo_times_s[:, None, None]
        return np.asarray(self.steps * _LATE_ERROR * np.clip(over / _LATE_FROM - 1, 0, _MOST_LATE))

    def unheated(self) -> Finding | None:
        face, lattice = self.face, self.face.lattice
        least_k = np.clip(TUNING.least_rise * face.setup.snr, *_LEAST_RISE_LIMITS) * face.pixel_noise_k
        seen = face.seen > _WELL_SEEN * face.seen.max()
        usual_k = quantile_of(self.rise_k, USUAL_FLUX, seen)
        if not usual_k > least_k:
            return self._other_heating(seen, least_k) or Finding(
                Reason.NOT_HEATED, f"the face warms by {max(usual_k, 0):.2g} K; at least {least_k:.2g} K is needed"
            )
        dim = seen & (self.flux < TUNING.dimmest)
        pitch_mm = max(lattice.rows.pitch_mm, lattice.columns.pitch_mm)
        hides = max(face.setup.shallowest_mm / pitch_mm, _LEAST_DIM_PATCH)
        if dim.any() and (dim.mean() > _MOST_DIM or Holes(dim).distance.max() > hides):
            detail = f"{dim.mean():.1%} of the view is hardly heated; mask what is not the part"
            return self._other_heating(seen, least_k) or Finding(Reason.NOT_HEATED, detail)
        return None

    def _other_heating(self, seen: np.ndarray, least_k: float) -> Finding | None:
        """The face does change, but not as the profile's heating would make it."""
        face, ramp = self.face, self.face.projection.ramp
        course = np.median(face.images[:, seen], axis=1)
        expected = self.sound * (course @ self.sound) / (self.sound @ self.sound)
        left = course - expected * (course @ self.sound > 0)
        if np.linalg.norm(left) < max(least_k * np.sqrt(face.projection.frames) / 2, np.linalg.norm(course) / 4):
            return None
        pulse_s, rises = face.setup.heating_changes_s[-1], course @ ramp > 0
        if rises and pulse_s < face.until_s / 2:
            detail = f"the face goes on warming, but the profile's heating ends after {pulse_s:g} s"
            advice = "for step heating, set excitation.pulse_s to the time for which the lamp is on"
        elif not rises and pulse_s > face.until_s / 2:
            detail = f"the face cools, but the profile's heating lasts {pulse_s:g} s"
            advice = "for a flash, set excitation.pulse_s to its length"
        else:
            detail, advice = "the face warms, but not at the profile's time", "check time 0, or try --heating-at auto"
        return Finding(Reason.NOT_HEATED, f"{detail}; {advice}", Reason.WRONG_HEATING)
