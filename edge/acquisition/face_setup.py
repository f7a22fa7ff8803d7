"""What is computed once for each profile and face: its geometry, the depths that it shows, and the basis of K⁺."""

from __future__ import annotations

from functools import cached_property

import numpy as np

from edge.acquisition.materials import stack_of
from edge.acquisition.table_cache import cached
from edge.acquisition.tuning import TUNING
from edge.imaging.basis import Basis, Experiment, build_basis
from edge.imaging.heating import Heating
from edge.imaging.jumps import time_bins
from edge.imaging.lattice import wavenumber_grid
from edge.imaging.placement import Placement
from edge.imaging.resolution import effective_snr, truncation_frequency_hz
from edge.profiles.keys import Face
from edge.profiles.modes import Mode
from edge.profiles.schema import Profile

_DEPTH_RANGE = 30  # deepest over shallowest depth
_THINNEST_RANGE = 0.8  # shallowest over deepest depth
_LEAST_SNR = 3  # pixel noises, for the prefilter's cut-off
_FINEST = 0.5  # of the shallowest depth
_HIGHEST_CUTOFF = 0.45  # of the frame rate
_HIGHEST_WAVENUMBER = 3.0  # times ln(SNR) over the shallowest depth
_LEAST_JUMP_BINS = 70  # bins in the measuring time
_JUMP_BINS_A_PERIOD = 30  # bins in a period of the heating
_MOST_JUMP_BINS = 3000  # bins


def reach_mm(diffusivity_mm2_s: float, duration_s: float, mode: Mode) -> float:
    """The greatest depth that heat can tell of in that time."""
    return TUNING.reach * float(np.sqrt(diffusivity_mm2_s * duration_s)) / mode.way_per_depth


def heating_of(profile: Profile) -> Heating:
    excitation = profile.excitation
    if excitation.frequency_hz:
        return Heating.sweep(
            excitation.pulse_s,
            excitation.frequency_hz,
            excitation.end_frequency_hz or excitation.frequency_hz,
        )
    return Heating(excitation.pulse_s, excitation.table)


def placement_of(face: Face | None, size_mm: tuple[float, float, float] | None) -> Placement:
    if face is None or size_mm is None:
        return Placement(np.eye(3), np.zeros(3))
    inward = ("-" if face.plane[1] == "+" else "+") + face.plane[0]
    rotation, offset = np.zeros((3, 3)), np.zeros(3)
    for n, direction in enumerate((face.columns, face.rows, inward)):
        axis = "xyz".index(direction[1])
        rotation[n, axis] = 1 if direction[0] == "+" else -1
        offset[n] = 0 if direction[0] == "+" else size_mm[axis]
    return Placement(rotation, offset)


class FaceSetup:
    """Triples here are in the face's own order: along the columns, along the rows, depth."""

    def __init__(self, profile: Profile, face: Face | None = None) -> None:
        self.profile = profile
        self.face, self.name = face, face.name if face else None
        self.placement = placement_of(face, profile.part.size_mm)
        order = np.abs(self.placement.rotation)
        self.stack = stack_of(profile, order @ profile.material.diffusivity_mm2_s)
        # Of a layered or bent part, those that it has on the whole. They set scales; responses come from the stack.
        self.diffusivities = self.stack.diffusivities_to(profile.measurement.depth_mm[1])
        self.size_mm = order @ profile.part.size_mm if profile.part.size_mm else None
        self.wall_mm = profile.part.thickness_mm if self.size_mm is None else float(self.size_mm[2])
        self.mode = profile.mode

        measurement, camera = profile.measurement, profile.camera
        self.pixel_mm, self.period_s = camera.pixel_mm, 1 / camera.frame_rate_hz
        self.duration_s, self.snr, self.max_noise_k = measurement.duration_s, measurement.snr, camera.max_noise_k
        self.diffusivity = float(self.diffusivities[2])
        shallowest, deepest = measurement.depth_mm
        self.reach_mm = reach_mm(self.diffusivity, measurement.duration_s, self.mode)
        self.deepest_mm = min(deepest, self.wall_mm or deepest, self.reach_mm)
        deepest = min(deepest, self.reach_mm)  # depths that cannot show must not push the shallow ones out
        # Nothing can be told apart within the way that heat goes in one frame.
        frame_mm = float(np.sqrt(self.diffusivity_to(max(shallowest, deepest / _DEPTH_RANGE)) / camera.frame_rate_hz))
        self.shallowest_mm = min(max(shallowest, frame_mm, deepest / _DEPTH_RANGE), _THINNEST_RANGE * self.deepest_mm)
        self.effective_snr = effective_snr(measurement.snr, self.deepest_mm, camera.pixel_mm)
        way_mm = self.shallowest_mm * self.mode.way_per_depth
        cutoff_hz = truncation_frequency_hz(self.diffusivity, way_mm, max(measurement.snr, _LEAST_SNR))
        self.experiment = Experiment(
            self.diffusivity,
            profile.material.heat_loss_per_mm,
            heating_of(profile),
            measurement.duration_s,
            camera.frame_rate_hz,
            self.effective_snr,
            self.shallowest_mm * _FINEST,
            profile.reconstruction.rank or 0,
            cutoff_hz
            if profile.reconstruction.prefilter and cutoff_hz < _HIGHEST_CUTOFF * camera.frame_rate_hz
            else None,
            None if self.stack.is_plain else self.stack,
        )
        self.needed_wavenumber = float(np.log(self.effective_snr)) / self.shallowest_mm

        self.wavenumbers = wavenumber_grid(_HIGHEST_WAVENUMBER * self.needed_wavenumber)

    def diffusivity_to(self, depth_mm: float) -> float:
        """That of the one material in which heat would get to this depth as soon."""
        return float(self.stack.diffusivities_to(depth_mm)[2])

    @property
    def heating_changes_s(self) -> tuple[float, ...]:
        return self.experiment.heating.jumps_s

    @cached_property
    def basis(self) -> Basis:
        return cached(Basis, self.experiment, lambda: build_basis(self.experiment))

    @cached_property
    def jump_bins_s(self) -> np.ndarray:
        excitation, duration_s = self.profile.excitation, self.experiment.duration_s
        fastest_hz = max(excitation.frequency_hz or 0, excitation.end_frequency_hz or 0)
        widest_s = duration_s / max(
            _LEAST_JUMP_BINS, min(_JUMP_BINS_A_PERIOD * fastest_hz * duration_s, _MOST_JUMP_BINS)
        )
        return time_bins(self.heating_changes_s, self.period_s, duration_s, widest_s)
