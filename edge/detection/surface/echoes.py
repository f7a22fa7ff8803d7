"""The echoes of a heated plate: the sound one, and those of flat flaws at each depth."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from edge.imaging.layers import Stack, face_response, flaw_responses
from edge.imaging.resolution import geometric_grid

DEPTH_RATIO = 1.07  # between neighbouring depths
_RESISTANCES = (0.05, 0.3, 0.8, 2.0, 6.0, 1e3)  # times the depth
_CAPACITIES = (30, 6.0, 2.0, 0.8, 0.3, 0.05)  # times the depth
_LOWEST_WAVENUMBER = 0.15  # per diffusion length
_HIGHEST_WAVENUMBER = 6  # per shallowest depth
_WAVENUMBERS = 23  # wavenumbers
_FIRST_ECHO = 20  # depth²/α over the lag
# What a sound plate may differ from its profile by; a diffusivity counts as the inverse square of a thickness.
_OTHER_LOSSES = (0.1, 0.3)  # per diffusion length
_OTHER_THICKNESSES = (0.9, 1.12)  # times the thickness
_FARTHEST_DIFFUSIVITY = 4.0  # times the profile's
_DIFFUSIVITIES_TRIED = 41  # diffusivities

# The kinds of flaw, in order: from the heaviest sink to the lightest, then from the thinnest film to a hole.
CAPACITIES, RESISTANCES = np.array(_CAPACITIES), np.array(_RESISTANCES)
SINKS, BARRIERS = slice(len(CAPACITIES)), slice(len(CAPACITIES), None)
DIFFUSIVITY_RATIOS = np.geomspace(1 / _FARTHEST_DIFFUSIVITY, _FARTHEST_DIFFUSIVITY, _DIFFUSIVITIES_TRIED)
HOLE = len(CAPACITIES) + len(RESISTANCES) - 1
# A film and a hole. What takes heat up has nearly their echoes, with the other sign.
SEARCHED_KINDS = [len(CAPACITIES) + 1, HOLE]
SINK_KINDS = [1, 4]  # a heavy one and a light one


@dataclass(frozen=True)
class Echoes:
    sound: np.ndarray  # [lag]
    by_heat_loss: np.ndarray  # [case, lag]: what a sound plate differs by that loses more heat than its profile says
    by_thickness: np.ndarray  # [case, lag]: and one that is thinner or thicker, or has another diffusivity
    depths_mm: np.ndarray
    wavenumbers: np.ndarray
    flaws: np.ndarray  # [depth, wavenumber, kind, lag], for the last lags only
    by_diffusivity: np.ndarray  # [case, lag]: the sound plate with each of DIFFUSIVITY_RATIOS


def build_echoes(
    lags_s: np.ndarray, stack: Stack, usual_mm2_s: np.ndarray, thickness_mm: float, depths_mm: tuple[float, float]
) -> Echoes:
    """The wavenumbers are stretched for the diffusivities `usual_mm2_s`, which the part has on the whole."""
    top, bottom = depths_mm
    depths = geometric_grid(top, bottom, DEPTH_RATIO)
    reach_mm = np.sqrt(usual_mm2_s[2] * lags_s[-1])
    wavenumbers = np.append(0, np.geomspace(_LOWEST_WAVENUMBER / reach_mm, _HIGHEST_WAVENUMBER / top, _WAVENUMBERS))
    late = lags_s[lags_s > min(top**2 / (_FIRST_ECHO * stack.diffusivities_to(top)[2]), lags_s[-2])]
    sideways = np.sqrt([np.prod(slab.sideways_mm2_s / usual_mm2_s[:2]) for slab in stack.slabs])
    rates = np.outer(sideways, usual_mm2_s[2] * wavenumbers**2)
    flaws = [flaw_responses(late, stack, thickness_mm, z, rates, CAPACITIES * z, RESISTANCES * z) for z in depths]

    def other(more_loss: float = 0.0, thicker: float = 1.0) -> np.ndarray:
        slabs = tuple(slab._replace(top_mm=slab.top_mm * thicker) for slab in stack.slabs)
        changed = Stack(slabs, stack.host_mm2_s, stack.loss_per_mm + more_loss / reach_mm)
        return face_response(lags_s, changed, thickness_mm * thicker)

    sound = other()
    return Echoes(
        sound,
        np.array([other(more_loss=each) - sound for each in _OTHER_LOSSES]),
        np.array([other(thicker=each) - sound for each in _OTHER_THICKNESSES]),
        depths,
        wavenumbers,
        np.moveaxis(np.array(flaws, np.float32), 1, -1),
        np.array([other(thicker=each**-0.5) for each in DIFFUSIVITY_RATIOS]),
    )
