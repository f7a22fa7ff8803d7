"""Fits a cube's recordings, and refuses them with the cause where they cannot be what the drawing says."""

from __future__ import annotations

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from calibration.cubes.drawing import face_named, in_words, other_ways
from calibration.cubes.fit import CONSTANTS, HEAT, POSE, CubeFit, begin, fit_constants, fit_roughly
from calibration.cubes.model import MOST_OFF, FaceModel
from calibration.cubes.shot import Shot, Unfit, take_shot
from calibration.tuning import TUNING
from edge.profiles.calibration import Cube
from edge.profiles.keys import Face
from edge.profiles.schema import Profile
from edge.recordings.recording import Recording

_VISIBLE = 0.04  # of a face's rise


@dataclass(frozen=True)
class Examination:
    profile: Profile
    fit: CubeFit  # its constants are fitted with the beads where the drawing has them
    covariance: np.ndarray  # over `fit.setup.flat`
    found: Placed

    @property
    def shots(self) -> list[Shot]:
        return [patch.model.shot for patch in self.fit.patches]


@dataclass(frozen=True)
class Placed:
    """The beads as the data place them under given constants."""

    shift_mm: np.ndarray  # [bead, axis], from the drawing
    sigma_mm: np.ndarray  # [bead, axis]
    visible: np.ndarray  # [bead]; of the others these faces can say nothing

    @classmethod
    def by(cls, fit: CubeFit) -> Placed:
        free = fit.solved("shift_mm", *HEAT)
        variances = free.setup.like(np.diag(free.covariances("shift_mm", *HEAT)[1]))
        return cls(free.setup.shift_mm, np.sqrt(variances.shift_mm), _visible(fit))

    @property
    def residuals_mm(self) -> np.ndarray:
        return np.asarray(np.linalg.norm(self.shift_mm, axis=1))

    @property
    def certain_mm(self) -> np.ndarray:
        """How far each bead is off at the least."""
        return np.asarray(
            np.linalg.norm(np.maximum(np.abs(self.shift_mm) - 2 * self.sigma_mm, 0), axis=1) * self.visible
        )


def rises_k(fit: CubeFit, face: int) -> np.ndarray:
    """[bead + 1]: the highest temperature that each bead causes on the face, and that all do together."""
    patch, setup = fit.patches[face], fit.setup
    times_s = np.linspace(0, fit.duration_s, 100)[1:]
    heat = setup.heat * np.exp(setup.log_gain[face])
    each = patch.model.beads(setup, patch.places_px, times_s) * heat[:, None, None]
    return np.append(each.max(axis=(1, 2)), each.sum(axis=0).max())


def _visible(fit: CubeFit) -> np.ndarray:
    """By the drawing, and not by the fit: a bead that is missing must not pass for one that is hidden."""
    drawn = fit.given.shift_mm
    volumes = np.array([bead.diameter_mm**3 for bead in fit.cube.beads])
    even = replace(fit, setup=replace(fit.setup, heat=volumes, shift_mm=drawn))
    rises = np.array([rises_k(even, n) for n in range(len(fit.patches))])
    return np.asarray((rises[:, :-1] / rises[:, -1:]).max(axis=0) > _VISIBLE)


def examine(recordings: Mapping[str, Recording], profile: Profile, cube: Cube) -> Examination:
    """Raises `Unfit`."""
    shots = [take_shot(recording, face_named(name, profile), profile, cube) for name, recording in recordings.items()]
    for shot in shots:
        _check_warmth(shot)
    fit = fit_constants(begin(shots, profile, cube))
    # A real cube's beads are all a little off, and that alone is no poor fit.
    loose = fit.solved("shift_mm", *CONSTANTS, *POSE, *HEAT) if max(fit.misfits) > TUNING.most_misfit / 3 else fit
    if max(fit.misfits) > 2 * TUNING.most_misfit or np.abs(fit.setup.rotation_deg).max() > TUNING.most_turn_deg:
        _check_turned(shots, profile, cube)
    if max(loose.misfits) > TUNING.most_misfit:
        worst = shots[int(np.argmax(loose.misfits))].face.name
        raise Unfit(
            "poor_fit",
            f"the model leaves {max(loose.misfits):.0%} of the face {worst} unexplained "
            f"(allowed: {TUNING.most_misfit:.0%}); "
            "is it this drawing's cube, cold at the start, and heated as the profile says?",
        )
    _check_strength(loose, profile)
    if loose is not fit:  # or else their errors would pass for the cube's offset
        fit = fit.solved("shift_mm", *POSE, *HEAT)
    found = Placed.by(fit)
    _check_beads(loose, found, profile.verification.position_mm)
    # Beads that scatter more than the drawing admits make the constants that much less sure.
    scatter_mm = float(np.sqrt(np.mean(np.maximum(found.shift_mm**2 - found.sigma_mm**2, 0)[found.visible])))
    doubted = replace(fit, cube=cube.model_copy(update={"uncertainty_mm": max(cube.uncertainty_mm, scatter_mm)}))
    by_noise, covariance = doubted.covariances(*CONSTANTS, *POSE, *HEAT)
    _check_constants(fit, float(np.sqrt(fit.setup.like(np.diag(by_noise)).log_diffusivity[0])), profile)
    _check_diameter(fit)
    return Examination(profile, fit, covariance, found)


def _weak(shot: Shot, rise_k: float, least: float) -> Unfit:
    return Unfit(
        "weak_pulse",
        f"the face {shot.face.name} warms by {rise_k:.2g} K, which is {rise_k / shot.noise_k:.2g} times the noise; "
        f"{least:.3g} times is needed. Check the generator, the coil's distance, and measurement.snr",
    )


def _check_warmth(shot: Shot) -> None:
    """Without a pattern there is nothing to fit."""
    images = shot.images[:, shot.usable]
    pattern = np.square(images - images.mean(axis=1, keepdims=True)).sum(axis=0)
    if pattern.mean() < 1.5 * len(images):
        raise Unfit(
            "weak_pulse", f"the face {shot.face.name} shows no heat; did the generator fire, and is the cube there?"
        )


def _check_strength(fit: CubeFit, profile: Profile) -> None:
    least = max(TUNING.least_snr, TUNING.least_of_profile * profile.measurement.snr)
    shots = [patch.model.shot for patch in fit.patches]
    rises = [float(rises_k(fit, n)[-1]) for n in range(len(shots))]
    for shot, rise_k, gain in zip(shots, rises, fit.setup.log_gain, strict=True):
        # A face far from the beads is cooler by right. It is weak only if it was heated less than the others.
        if max(rises) * np.exp(gain - fit.setup.log_gain[np.argmax(rises)]) < least * shot.noise_k:
            raise _weak(shot, rise_k, least)


def _check_turned(shots: list[Shot], profile: Profile, cube: Cube) -> None:
    """Only if turning explains every face: one face of another cube can look like some side of this one."""
    turned = []
    for shot in shots:
        if (seen := _looks_like(shot, profile, cube)) is None:
            return
        if seen != shot.face:
            turned.append(f"the face {shot.face.name} should be {in_words(shot.face)}, and looks like {in_words(seen)}")
    if turned:
        raise Unfit("turned_cube", f"the cube is turned, or the image mirrored: {'; '.join(turned)}")


def _looks_like(shot: Shot, profile: Profile, cube: Cube) -> Face | None:
    def fits(start: CubeFit) -> bool:
        fit = fit_roughly(start)
        return fit.misfits[0] < 2 * TUNING.most_misfit and abs(fit.setup.rotation_deg[0]) < TUNING.most_turn_deg

    if fits(begin([shot], profile, cube)):
        return shot.face
    ways = []
    for face in other_ways(shot.face):
        with suppress(Unfit):
            start = begin([shot], profile, cube, [FaceModel(shot, 0, profile, cube, face)])
            # A drawing's symmetry lets several ways look alike; of those, the least surprising is named.
            surprise = sum(
                getattr(face, key) != getattr(shot.face, key) for key in ("plane", "plane", "columns", "rows")
            )
            ways.append((round(start.misfits[0], 2), surprise, face, start))
    return next((face for *_, face, start in sorted(ways, key=lambda way: way[:2])[:5] if fits(start)), None)


def _check_beads(loose: CubeFit, found: Placed, tolerance_mm: float) -> None:
    density = loose.setup.heat / np.array([bead.diameter_mm**3 for bead in loose.cube.beads])
    density = np.where(found.visible, density, np.median(density[found.visible]))
    if density.min() < TUNING.least_heat * np.median(density):
        raise Unfit("wrong_cube", f"there is next to no heat where the drawing has bead {density.argmin() + 1}")
    if found.certain_mm.max() > tolerance_mm:
        off_mm = np.linalg.norm(loose.setup.shift_mm, axis=1) if loose.setup.shift_mm.any() else found.residuals_mm
        off_mm = off_mm * found.visible
        worst = [n for n in np.argsort(-off_mm) if off_mm[n] > max(tolerance_mm, off_mm.max() / 2)] or [off_mm.argmax()]
        listed = ", ".join(f"bead {n + 1} is {off_mm[n]:.2f} mm off" for n in worst)
        raise Unfit(
            "wrong_cube", f"this is not the drawing's cube, or it is turned: {listed} (allowed: {tolerance_mm:g})"
        )


def _check_diameter(fit: CubeFit) -> None:
    """A wrong one would pass for another diffusivity and delay."""
    names = "log_diameter", "log_diffusivity", "heat_loss_per_mm", "delay_s", "log_pixel", *HEAT
    sized = fit.solved(*names, most_steps=8)
    off, sigma = (
        sized.setup.log_diameter[0],
        np.sqrt(sized.setup.like(np.diag(sized.covariances(*names)[1])).log_diameter[0]),
    )
    if abs(off) - 2 * sigma > TUNING.most_diameter_off:
        raise Unfit(
            "wrong_cube",
            f"the beads act {np.exp(off):.2g} times as large as drawn; check diameter_mm and heat_capacity_ratio",
        )


def _check_constants(fit: CubeFit, scatter: float, profile: Profile) -> None:
    setup = fit.setup
    if np.abs(setup.rotation_deg).max() > TUNING.most_turn_deg:
        raise Unfit("turned_cube", f"the cube is turned by {np.abs(setup.rotation_deg).max():.0f}° in the view")
    if abs(setup.log_pixel[0]) > TUNING.most_pixel_off:
        raise Unfit(
            "wrong_cube",
            f"the beads' spacing gives pixels of {fit.patches[0].model.pixel_mm(setup):.3g} mm, and camera.pixel_mm is "
            f"{profile.camera.pixel_mm:.3g}; correct that, or take the drawing's cube",
        )
    if abs(setup.log_diffusivity[0]) > 0.98 * np.log(MOST_OFF):
        raise Unfit("poor_fit", f"the diffusivity is over {MOST_OFF:g} times off the profile's; correct that first")
    if scatter > TUNING.most_scatter:
        raise Unfit("weak_pulse", f"noise leaves the diffusivity open by {scatter:.1%}; heat more, or film for longer")
