"""Least squares of a cube's model to its shots, and how sure the outcome is."""

from __future__ import annotations

from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy import ndimage, optimize

from calibration.cubes.model import MOST_OFF, FaceModel, Setup
from calibration.cubes.shot import Shot, Unfit
from edge.profiles.calibration import Cube
from edge.profiles.schema import Profile

# From pixel to pixel.
_GAIN_SPREAD = 0.01  # of the gain
# By so much a bin's gain and emissivity may differ, and be no misfit.
_MOST_GAIN = 0.02  # of the gain
_BIN_ERROR = 0.0005  # of a bin's signal, added to its noise
# Of a pixel's noise: what the whole view may drift by, off a straight line.
_WANDER = 0.25  # pixel noises
_LEAST_BINS = 30  # bins
# Of the whole signal, and as harmful as can be: beads in each other's way, above all.
_UNMODELLED = 0.001  # of the signal
POSE = ("offset_mm", "rotation_deg")
HEAT = ("heat", "log_gain")
CONSTANTS = ("log_diffusivity", "heat_loss_per_mm", "delay_s", "log_pixel")
# Wide enough to leave the data their say, and to keep what they do not fix from running off.
_FREEDOM = {
    "log_diffusivity": 1,
    "heat_loss_per_mm": 0.1,
    "log_pixel": 0.2,
    "rotation_deg": 10,
    "shift_mm": 1,
    "log_diameter": 0.5,
}
_STEPS = {"heat_loss_per_mm": 1e-5, "log_diameter": 0.01, "log_capacity": 0.01}
_BEAD_DOUBTS = {"log_diameter": 0.01, "log_capacity": 0.05}


class Patch:
    """The bins of one shot that lie well on the cube, weighted for least squares."""

    def __init__(self, model: FaceModel, setup: Setup, margin_mm: float) -> None:
        shot, self.model = model.shot, model
        places = model.on_face(setup, shot.places_px)
        margin = margin_mm + (shot.bin_px / 2 + 0.5) * model.pixel_mm(setup)
        self.bins = shot.usable & np.all((places > margin) & (places < model.size_mm[:2] - margin), axis=-1)
        if np.count_nonzero(self.bins) < _LEAST_BINS:
            raise Unfit("not_seen", f"face {shot.face.name}: too little of it is in the view; check camera.pixel_mm")
        self.places_px, self.data = shot.places_px[self.bins], shot.images[:, self.bins]
        signal = np.linalg.norm(self.data, axis=0) + 1e-30
        self._course = self.data / signal
        self._kept = 1 / np.hypot(1, _GAIN_SPREAD * signal / np.sqrt(shot.bin_px.prod()))
        self._weight = 1 / np.hypot(1, _BIN_ERROR * signal)
        self._wander = _WANDER * shot.noise_k * np.sqrt(shot.frames) / shot.bin_noise_k

    def weigh(self, images: np.ndarray) -> np.ndarray:
        """From [..., image, bin] to one row of errors of unit size. A pixel's gain scales its own course."""
        mean = images.mean(axis=-1, keepdims=True)
        local = images - mean
        local = local - (1 - self._kept) * (local * self._course).sum(axis=-2, keepdims=True) * self._course
        weighed = np.concatenate([local * self._weight, mean / np.hypot(self._wander, self.data.shape[1] ** -0.5)], -1)
        return weighed.reshape(*images.shape[:-2], -1)

    def left(self, setup: Setup) -> np.ndarray:
        return np.asarray(self.data - self.model.all_beads(setup, self.places_px))

    def misfit(self, setup: Setup) -> float:
        """What the model leaves beyond noise and uneven gain, as a share of the signal's pattern."""
        left, pattern = (each - each.mean(axis=1, keepdims=True) for each in (self.left(setup), self.data))
        allowed = _MOST_GAIN * np.linalg.norm(self.data, axis=0)
        left -= np.clip((left * self._course).sum(axis=0), -allowed, allowed) * self._course
        beyond = np.square(left).sum() - 1.3 * left.size
        return float(np.sqrt(max(beyond, 0) / max(np.square(pattern).sum() - left.size, 1)))


@dataclass(frozen=True)
class CubeFit:
    patches: Sequence[Patch]
    given: Setup  # what the priors are centred on
    setup: Setup
    cube: Cube
    duration_s: float

    def _free(self, names: Collection[str]) -> np.ndarray:
        free = np.isin(self.setup.names, list(names))
        free[np.flatnonzero(self.setup.names == "log_gain")[0]] = False  # the beads' heat stands for the first face's
        return free

    def _errors(self, free: np.ndarray) -> Callable[[np.ndarray], np.ndarray]:
        spreads = _FREEDOM | {"delay_s": 0.05 * self.duration_s, "offset_mm": max(self.cube.size_mm) / 3, "log_gain": 2}
        stiffness = np.array([1 / spreads.get(name, np.inf) for name in self.setup.names])[free]

        def errors(flat: np.ndarray) -> np.ndarray:
            setup = self.setup.like(flat)
            weighed = [patch.weigh(patch.left(setup)) for patch in self.patches]
            return np.concatenate([*weighed, (flat - self.given.flat)[free] * stiffness])

        return errors

    def _jacobian(self, errors: Callable[[np.ndarray], np.ndarray], flat: np.ndarray, by: np.ndarray) -> np.ndarray:
        here, names, columns = errors(flat), self.setup.names, []
        for n in np.flatnonzero(by):
            moved = flat.copy()
            moved[n] += (step := _STEPS.get(names[n], 1e-4))
            columns.append((errors(moved) - here) / step)
        return np.array(columns).T

    def solved(self, *names: str, most_steps: int = 25) -> CubeFit:
        """With the fields of these names fitted, and the others as they are."""
        free, fields = self._free(names), self.setup.names
        errors, start = self._errors(free), self.setup.flat
        widest = {
            "log_diffusivity": np.log(MOST_OFF),
            "log_pixel": 0.5,
            "rotation_deg": 45,
            "log_gain": 8,
            "log_diameter": 1,
        }
        upper = np.array([widest.get(name, np.inf) for name in fields], float)
        lower = np.where(fields == "heat_loss_per_mm", 0, -upper)

        def whole(values: np.ndarray) -> np.ndarray:
            flat = start.copy()
            flat[free] = values
            return flat

        found = optimize.least_squares(
            lambda values: errors(whole(values)),
            np.clip(start, lower + 1e-4, upper - 1e-4)[free],
            lambda values: self._jacobian(errors, whole(values), free),
            (lower[free], upper[free]),
            x_scale="jac",
            ftol=1e-5,
            max_nfev=most_steps,
        )
        return replace(self, setup=self.setup.like(whole(found.x)))

    def with_heat(self) -> CubeFit:
        """A start for the heat: the same in every bead's volume."""
        volumes = np.array([bead.diameter_mm**3 for bead in self.cube.beads])
        amounts = []
        for patch in self.patches:
            model = patch.weigh(np.tensordot(volumes, patch.model.beads(self.setup, patch.places_px), 1))
            amounts.append(max(abs(model @ patch.weigh(patch.data)) / (model @ model + 1e-200), 1e-9))
        gains = np.log(np.array(amounts) / amounts[0])
        return replace(self, setup=replace(self.setup, heat=volumes * amounts[0], log_gain=gains))

    def on(self, margin_mm: float) -> CubeFit:
        """With the bins chosen anew, for where the cube is now thought to be."""
        return replace(self, patches=[Patch(patch.model, self.setup, margin_mm) for patch in self.patches])

    @property
    def misfits(self) -> list[float]:
        return [patch.misfit(self.setup) for patch in self.patches]

    def covariances(self, *names: str) -> tuple[np.ndarray, np.ndarray]:
        """Over all of `Setup.flat`: from the noise alone, and with the doubts about the drawing and its beads."""
        free, fields, flat = self._free(names), self.setup.names, self.setup.flat
        doubts = np.array([(_BEAD_DOUBTS | {"shift_mm": self.cube.uncertainty_mm}).get(name, 0) for name in fields])
        doubts[free] = 0
        errors = self._errors(free)
        jacobian = self._jacobian(errors, flat, free)
        scale = np.linalg.norm(jacobian, axis=0) + 1e-200
        inverse = np.linalg.pinv((jacobian / scale).T @ (jacobian / scale), 1e-13) / np.outer(scale, scale)
        by_noise = np.zeros((len(flat), len(flat)))
        by_noise[np.ix_(free, free)] = inverse * max(float(np.square(errors(flat)).mean()), 1)
        # How far the fit would follow each doubted figure, were that off by one standard deviation.
        following = np.diag(doubts)[:, doubts > 0]
        following[free] = -inverse @ jacobian.T @ self._jacobian(errors, flat, doubts > 0) * doubts[doubts > 0]
        signal = sum(float(np.square(patch.weigh(patch.data)).sum()) for patch in self.patches)
        whole = by_noise + following @ following.T
        whole[np.ix_(free, free)] += inverse * _UNMODELLED**2 * signal
        return by_noise, whole


def _warmest_place(model: FaceModel, pixel_mm: float) -> np.ndarray:
    """The offset at which a face within the view covers the most warmth."""
    shot = model.shot
    size = np.maximum(np.rint(model.size_mm[:2] / pixel_mm / shot.bin_px), 1)[::-1].astype(int)
    warmth = ndimage.uniform_filter(np.sqrt(np.linalg.norm(shot.images, axis=0)) * shot.usable, size, mode="constant")
    room_mm = np.maximum(np.array(shot.frame_shape[::-1]) * pixel_mm - model.size_mm[:2], 0) / 2
    near = warmth > 0.99 * warmth.max()
    centre_px = shot.places_px[near].mean(axis=0) - shot.bin_px * (1 - size[::-1] % 2) / 2
    return np.asarray(np.clip(centre_px * pixel_mm, -room_mm, room_mm))


def begin(shots: Sequence[Shot], profile: Profile, cube: Cube, models: Sequence[FaceModel] = ()) -> CubeFit:
    """The profile's figures, with the cube roughly found in each view."""
    models = models or [FaceModel(shot, n, profile, cube) for n, shot in enumerate(shots)]
    offsets = np.array([_warmest_place(model, profile.camera.pixel_mm) for model in models])
    setup = replace(Setup.nominal(profile, len(shots), len(cube.beads)), offset_mm=offsets)
    patches = [Patch(model, setup, 0.08 * min(cube.size_mm)) for model in models]
    return CubeFit(patches, setup, setup, cube, profile.measurement.duration_s).with_heat()


def fit_roughly(start: CubeFit) -> CubeFit:
    return start.solved("log_diffusivity", "log_pixel", "delay_s", *POSE, *HEAT, most_steps=12)


def fit_constants(start: CubeFit) -> CubeFit:
    """With the beads where the drawing has them. The bins used draw closer to the edges as the pose gets surer."""
    fit = fit_roughly(start)
    for margin_mm in (0.04 * min(start.cube.size_mm), 0):
        fit = fit.on(margin_mm).solved(*CONSTANTS, *POSE, *HEAT, most_steps=12)
    return fit
