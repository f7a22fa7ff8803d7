"""What a cube's beads leave at its faces: isothermal spheres in a block whose walls lose heat.

Time is counted as the area s = αt, in which neither the spheres nor the walls depend on the diffusivity.
"""

from __future__ import annotations

from dataclasses import dataclass, fields
from functools import lru_cache

import numpy as np

from calibration.cubes.shot import Shot, depths_mm
from edge.acquisition.face_setup import heating_of, placement_of
from edge.detection.internal.sources import SourceTerms, build_source_terms
from edge.imaging.alignment import turn
from edge.imaging.heating import Heating, convolution, lag_grid
from edge.imaging.modes import Modes, build_modes
from edge.profiles.calibration import Cube
from edge.profiles.keys import Face
from edge.profiles.schema import Profile

MOST_OFF = 4.0  # times the profile's diffusivity, either way


@dataclass(frozen=True)
class Setup:
    """All that a calibration fits or doubts. Every field is an array, and logarithms are of ratios to what is given."""

    log_diffusivity: np.ndarray
    heat_loss_per_mm: np.ndarray
    delay_s: np.ndarray
    log_pixel: np.ndarray
    offset_mm: np.ndarray  # [face, axis]
    rotation_deg: np.ndarray  # [face]
    log_gain: np.ndarray  # [face], each heated on its own
    heat: np.ndarray  # [bead], in K·mm³
    shift_mm: np.ndarray  # [bead, axis], from the drawing
    log_diameter: np.ndarray
    log_capacity: np.ndarray

    @classmethod
    def nominal(cls, profile: Profile, faces: int, beads: int) -> Setup:
        one, given = np.zeros(1), (profile.material.heat_loss_per_mm, profile.excitation.delay_s)
        of_faces = np.zeros((faces, 2)), np.zeros(faces), np.zeros(faces)
        return cls(one, one + given[0], one + given[1], one, *of_faces, np.ones(beads), np.zeros((beads, 3)), one, one)

    @property
    def flat(self) -> np.ndarray:
        return np.concatenate([np.ravel(value) for value in vars(self).values()])

    @property
    def names(self) -> np.ndarray:
        """The field of each entry of `flat`."""
        return np.repeat([field.name for field in fields(self)], [value.size for value in vars(self).values()])

    def like(self, flat: np.ndarray) -> Setup:
        names = self.names
        return Setup(**{name: flat[names == name].reshape(value.shape) for name, value in vars(self).items()})


@lru_cache(maxsize=64)
def _sphere(longest: float, nearest_mm: float, radius_mm: float, capacity_ratio: float) -> SourceTerms:
    return build_source_terms(lag_grid(longest), 1.0, (nearest_mm, nearest_mm), (radius_mm, capacity_ratio))


class FaceModel:
    """The `index`-th face of a setup. `face` may be another than the one that the shot is said to show."""

    def __init__(self, shot: Shot, index: int, profile: Profile, cube: Cube, face: Face | None = None) -> None:
        self.shot, self.index, self._profile, self._cube = shot, index, profile, cube
        self._placement = placement_of(face or shot.face, cube.size_mm)
        order = np.abs(self._placement.rotation)
        self.size_mm, diffusivities = order @ cube.size_mm, order @ profile.material.diffusivity_mm2_s
        self._diffusivity, self._ratios = float(diffusivities[2]), diffusivities / diffusivities[2]
        self._longest = MOST_OFF * self._diffusivity * float(shot.times_s[-1]) * 1.2
        self._nearest_mm = 0.7 * float(depths_mm(cube, face or shot.face).min())
        self._in_time = lru_cache(maxsize=4)(self._images_of_lags)
        self._walls = lru_cache(maxsize=4)(self._modes)

    def of(self, cube: Cube) -> FaceModel:
        return FaceModel(self.shot, self.index, self._profile, cube)

    def pixel_mm(self, setup: Setup) -> float:
        return self._profile.camera.pixel_mm * float(np.exp(setup.log_pixel[0]))

    def on_face(self, setup: Setup, places_px: np.ndarray) -> np.ndarray:
        """In mm from the face's corner, for places [..., axis] from the view's centre."""
        from_centre = places_px * self.pixel_mm(setup) - setup.offset_mm[self.index]
        return np.asarray(from_centre @ turn(setup.rotation_deg[self.index]) + self.size_mm[:2] / 2)

    def _to_times(self, log_diffusivity: float, times_s: np.ndarray) -> np.ndarray:
        alpha, heating = self._diffusivity * np.exp(log_diffusivity), heating_of(self._profile)
        scaled = Heating(heating.pulse_s * alpha, tuple((t * alpha, power) for t, power in heating.table))
        return convolution(scaled, lag_grid(self._longest), times_s * alpha)

    def _images_of_lags(self, log_diffusivity: float, delay_s: float) -> np.ndarray:
        filmed = self.shot.weights.any(axis=0)
        return self.shot.weights[:, filmed] @ self._to_times(log_diffusivity, self.shot.times_s[filmed] - delay_s)

    def _modes(self, loss_per_mm: float) -> list[Modes]:
        releases = _sphere(self._longest, self._nearest_mm, 0.1 * self._nearest_mm, 1.0).lags_s
        highest = np.array([12, 12, 35]) / (self._nearest_mm * np.sqrt(self._ratios))
        axes = zip(self.size_mm, self._ratios, highest, strict=True)
        return [build_modes((0, length), loss_per_mm, ratio, releases, most) for length, ratio, most in axes]

    def beads(self, setup: Setup, places_px: np.ndarray, times_s: np.ndarray | None = None) -> np.ndarray:
        """[bead, image, place] for unit heat; or in kelvin at `times_s` from the start of the heating."""
        log_diffusivity = float(setup.log_diffusivity[0])
        if times_s is None:
            in_time = self._in_time(log_diffusivity, float(setup.delay_s[0]))
        else:
            in_time = self._to_times(log_diffusivity, times_s)
        *lateral, downward = self._walls(float(setup.heat_loss_per_mm[0]))
        places = self.on_face(setup, places_px)
        centres = self._placement.to_face(np.array([bead.position_mm for bead in self._cube.beads]) + setup.shift_mm)
        spread = downward.green(centres[:, 2])[..., None]
        for axis, modes in enumerate(lateral):
            over_bin = np.sinc(modes.wavenumbers * self.shot.bin_px[axis] * self.pixel_mm(setup) / (2 * np.pi))
            seen = modes.at(np.ascontiguousarray(places[:, axis]))[:, 0] * over_bin
            spread = spread * ((modes.at(np.ascontiguousarray(centres[:, axis])) * modes.decay) @ seen.T)
        wider, heavier = float(np.exp(setup.log_diameter[0])), float(np.exp(setup.log_capacity[0]))
        spheres = [
            _sphere(self._longest, self._nearest_mm, wider * bead.diameter_mm / 2, heavier * bead.heat_capacity_ratio)
            for bead in self._cube.beads
        ]
        return np.asarray(np.array([in_time @ sphere.terms[0, 0] for sphere in spheres]) @ spread)

    def all_beads(self, setup: Setup, places_px: np.ndarray, times_s: np.ndarray | None = None) -> np.ndarray:
        heat = setup.heat * np.exp(setup.log_gain[self.index])
        return np.tensordot(heat, self.beads(setup, places_px, times_s), 1)
