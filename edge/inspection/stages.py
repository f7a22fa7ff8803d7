"""The method's two stages at every pixel, to be looked at. Nothing here checks or judges the part.

The whole frame is used, and the face is taken for flat.
"""

from __future__ import annotations

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from edge.acquisition.face_setup import FaceSetup
from edge.errors import InputError
from edge.imaging.folding import Fold, Projection
from edge.imaging.fsaft import Spectra, focus, focus_table
from edge.imaging.kernel import rank_for
from edge.imaging.lattice import build_lattice, wavenumber_grid
from edge.imaging.regularization import cutoffs_for, regularized_inverse
from edge.imaging.repair import Holes
from edge.imaging.resolution import effective_snr
from edge.profiles.schema import Profile
from edge.recordings.recording import Recording, Stream

_SHOWN_SLICES = 64  # depths
_SHOWN_DEPTH = 1.4  # times the deepest depth


@dataclass(frozen=True)
class Voxels:
    values: np.ndarray  # [z, y, x]
    x_mm: np.ndarray
    y_mm: np.ndarray
    z_mm: np.ndarray


@dataclass(frozen=True)
class VirtualWave:
    """Each pixel's wave, as a sum of a few known ones. z is the depth from which an arrival comes."""

    x_mm: np.ndarray
    y_mm: np.ndarray
    z_mm: np.ndarray
    rank: int  # the singular values that K⁺ keeps
    amounts: np.ndarray = field(repr=False)  # [wave, y, x]
    shapes: np.ndarray = field(repr=False)  # [z, wave]
    setup: FaceSetup = field(repr=False)

    @cached_property
    def values(self) -> np.ndarray:
        """[z, y, x] in kelvin. Read-only, since `fsaft` works from `amounts`."""
        values = np.tensordot(self.shapes, self.amounts, 1)
        values.flags.writeable = False
        return values


def virtual_wave(
    frames: np.ndarray | Stream,
    times_s: np.ndarray | None,
    profile: Profile,
    face: str | None = None,
    kelvin_per_count: float | None = None,
) -> VirtualWave:
    """K⁺ at each pixel (Eq. 10). Under surface heating the usual pixel's wave is taken out, which leaves echoes."""
    faces = {each.name: each for each in profile.faces}
    if face not in faces and (face or len(faces) > 1):
        raise InputError(f"the face is {face!r}, but the profile has {', '.join(faces) or 'no named faces'}")
    setup = FaceSetup(profile, faces[face] if face else next(iter(profile.faces), None))
    recording, basis, chosen = Recording(frames, times_s, kelvin_per_count), setup.basis, profile.reconstruction
    projection = _folded(recording, setup)
    snr = effective_snr(setup.snr, setup.deepest_mm, setup.pixel_mm, recording.shape) * setup.experiment.filter_gain
    rank = chosen.rank or rank_for(basis.singular_values, snr)
    inverse = regularized_inverse(basis, projection, rank, snr, chosen.regularization == "tikhonov")
    with np.errstate(invalid="ignore", over="ignore"):
        amounts = np.tensordot(inverse.astype(np.float32), projection.images(slice(inverse.shape[1])), 1)
    if (bad := np.asarray(~np.isfinite(amounts).all(axis=0))).all():
        raise InputError("no pixel is finite in every frame")
    Holes(bad).fill(amounts)
    if setup.mode.heats_face:
        amounts = _echoes(amounts, basis.waves[0])

    centres_mm = (basis.edges_mm[1:] + basis.edges_mm[:-1]) / 2 / setup.mode.way_per_depth
    z_mm = _centres(_SHOWN_SLICES, _SHOWN_DEPTH * setup.deepest_mm / _SHOWN_SLICES)
    shapes = np.transpose([np.interp(z_mm, centres_mm, wave) for wave in basis.waves.T]).astype(np.float32)
    y_mm, x_mm = (_centres(count, setup.pixel_mm) for count in recording.shape)
    return VirtualWave(x_mm, y_mm, z_mm, inverse.shape[1], amounts, shapes, setup)


def fsaft(wave: VirtualWave) -> Voxels:
    """The wave, focused, in kelvin and down to the back wall. What the whole view does is left out: it holds the drift.

    An echo spreads sideways only on its way back. To second order in k, that is as from a source at twice the depth
    in a material with half the lateral diffusivity.
    """
    setup, way = wave.setup, wave.setup.mode.way_per_depth
    z_mm = wave.z_mm[wave.z_mm <= (setup.wall_mm or np.inf)]
    cutoffs = cutoffs_for(way * z_mm, way * setup.shallowest_mm, setup.effective_snr)
    along_columns, along_rows = map(float, np.sqrt(setup.diffusivities[:2] / setup.diffusivity / way))
    highest = min(2 * float(cutoffs.max()), np.pi / setup.pixel_mm * float(np.hypot(along_columns, along_rows)))
    window = slice(0, len(wave.y_mm)), slice(0, len(wave.x_mm))
    lattice = build_lattice(window, setup.pixel_mm, (along_rows, along_columns), np.inf, highest)
    gains = focus_table(setup.basis.waves, setup.basis.edges_mm, wavenumber_grid(highest), way * z_mm, cutoffs)
    gains[0] *= wave.amounts[0].size == 1
    spectra = Spectra(lattice, lattice.to_modes(wave.amounts), np.ones(len(wave.amounts)), np.zeros(len(gains)))
    return Voxels(focus(spectra, gains, z_mm).values.transpose(2, 0, 1), wave.x_mm, wave.y_mm, z_mm)


def _echoes(amounts: np.ndarray, at_face: np.ndarray) -> np.ndarray:
    """Less the usual pixel's wave, scaled to each one's own pulse. That pulse rings louder than any echo.

    A single pixel has no other to go by, and keeps its pulse.
    """
    pulses = np.tensordot(at_face.astype(np.float32), amounts, 1)
    if pulses.size == 1 or not pulses.any():
        return amounts
    heated = np.abs(pulses) >= np.abs(pulses).mean() / 2
    usual = np.median(amounts[:, heated] / pulses[heated], axis=1)
    return np.asarray(amounts - usual[:, None, None] * pulses)


def _centres(count: int, step_mm: float) -> np.ndarray:
    return (np.arange(count) + 0.5) * step_mm


def _folded(recording: Recording, setup: FaceSetup) -> Projection:
    camera, (rows, columns) = setup.profile.camera, recording.shape
    times = recording.times(camera.start_s, camera.frame_rate_hz) - setup.profile.excitation.delay_s
    if not np.isfinite(times).all() or np.any(np.diff(times) <= 0):
        raise InputError("the times must be one ascending number of seconds for each frame")
    times = times[times <= setup.duration_s + setup.period_s / 2]
    if np.count_nonzero(times > 0) < 3 or not rows * columns:
        raise InputError(f"fewer than 3 frames lie between time 0 and the profile's {setup.duration_s:g} s")
    fold = Fold(setup.basis, (slice(0, rows), slice(0, columns)), recording.shape)
    for t, frame in zip(times.tolist(), recording.stream(camera.count_k), strict=False):
        held = frame.copy()
        held.flags.writeable = False
        fold.add(t, held)
    return fold.projection((recording.kelvin_per_count or camera.count_k) if recording.dtype.kind == "u" else 1.0)
