"""A profile's material, layers and bend as one stack of slabs."""

from __future__ import annotations

from bisect import bisect_right

import numpy as np

from edge.imaging.layers import Slab, Stack
from edge.profiles.schema import Profile

_FIRST_SLAB = 0.1  # of the deepest depth
_WIDTH_STEP = 0.06  # of the width, from slab to slab
_BENT_TO = 3.0  # times the deepest depth; below it the part counts as flat
_ROD_CORE = 0.8  # of the radius, for the same


def stack_of(profile: Profile, host_mm2_s: np.ndarray) -> Stack:
    """`host_mm2_s` are [material]'s diffusivities along the face's columns, its rows, and in depth."""
    part, host = profile.part, float(host_mm2_s[2])
    tops = [0.0, *np.cumsum([layer.thickness_mm for layer in profile.layers]).tolist()]
    stuffs = [
        *((layer.diffusivity_mm2_s, layer.conductivity_ratio) for layer in profile.layers),
        (host_mm2_s.tolist(), 1.0),
    ]
    cuts, radius_mm = [], part.radius_mm or np.inf
    bottom_mm = min(part.thickness_mm or np.inf, _ROD_CORE * radius_mm)
    if part.radius_mm:
        # Finely under the face, which the first frames see; and never with a large step in width.
        bottom_mm = min(bottom_mm, _BENT_TO * profile.measurement.depth_mm[1])
        cuts = [profile.measurement.depth_mm[1] * _FIRST_SLAB]
        while (cut := cuts[-1] + min(cuts[-1], _WIDTH_STEP * (radius_mm - cuts[-1]))) < bottom_mm:
            cuts.append(cut)
    cuts, slabs = sorted({*tops, *cuts}), []
    for top_mm, next_mm in zip(cuts, [*cuts[1:], max(bottom_mm, cuts[-1])], strict=True):
        (x, y, z), ratio = stuffs[bisect_right(tops, top_mm) - 1]
        width = 1 - (top_mm + next_mm) / 2 / radius_mm if part.radius_mm else 1.0
        sideways = (x / width**2, y) if part.axis == "y" else (x, y / width**2)
        slabs.append(Slab(top_mm, ratio * width, ratio * host / z * width, sideways, width))
    return Stack(tuple(slabs), host, profile.material.heat_loss_per_mm)
