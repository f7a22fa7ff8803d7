"""Refuses a profile whose keys are each in range, but together describe no measurement."""

from __future__ import annotations

from edge.errors import InputError
from edge.profiles.schema import Profile

_ABSURD_DEPTH = 10.0  # times the heat's reach
# About the infrared's wavelength. Below it, the depth tells a microscope from a pixel size in metres.
_MICROSCOPE_PIXEL_MM = 0.005  # mm
_ABSURD_PIXELS = 400.0  # pixels, for the deepest depth
_MM_PER_M = 1000


def check_scales(profile: Profile, reach_mm: float) -> None:
    """`reach_mm` is the greatest depth that heat can tell of within the measurement."""
    pixel_mm, deepest_mm = profile.camera.pixel_mm, profile.measurement.depth_mm[1]
    if deepest_mm > _ABSURD_DEPTH * reach_mm:
        raise InputError(
            f"the profile {profile.name!r}: measurement.depth_mm goes to {deepest_mm:g} mm, but within "
            f"measurement.duration_s heat comes only from {reach_mm:.3g} mm; check both, and material.diffusivity_mm2_s"
        )
    if pixel_mm < _MICROSCOPE_PIXEL_MM and deepest_mm > _ABSURD_PIXELS * pixel_mm:
        raise InputError(
            f"the profile {profile.name!r}: camera.pixel_mm = {pixel_mm:g} is too small for depths to "
            f"{deepest_mm:g} mm; if that is in metres, write {_MM_PER_M * pixel_mm:g}"
        )
