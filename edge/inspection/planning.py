"""From a material, a depth and an SNR to a measurement, by the paper's rules."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from itertools import takewhile
from typing import Any

import numpy as np

from edge.acquisition.face_setup import FaceSetup, reach_mm
from edge.errors import InputError
from edge.imaging.kernel import rank_for
from edge.imaging.resolution import effective_snr, resolution_mm, truncation_frequency_hz
from edge.inspection.ideal_plate import sensitivity_of_plate
from edge.inspection.tuning import TUNING
from edge.profiles.loading import parse_profile
from edge.profiles.modes import MODES

_PULSE_SHARE = 0.02  # of the measuring time
_PLANNED_FRAMES = 1350  # frames
# Real lamps are uneven, and real cameras have stripes.
_PLANNED_SNR = 0.6  # of the SNR that was given, for the depths that a lamp shows
_PLANNED_VIEW = 3.5  # depths
_PLANNED_SIDES = (16, 1024)  # pixels: the fewest and the most
_SHORTEST_SHARE = 0.08  # of the measuring time
_PLANNED_TIMES = 45  # times tried
_PLANNED_OVER_CLUTTER = 2  # times the clutter


def _rounded(value: float, digits: int) -> float:
    return float(f"{value:.{digits}g}")


@dataclass(frozen=True)
class Plan:
    diffusivity_mm2_s: float
    depth_mm: float
    snr: float
    pixel_mm: float
    mode: str
    pixels: int | None = None  # along one side, to count towards Eq. 15; by default those that one object covers
    shape: Mapping[str, Any] = field(default_factory=dict)  # the profile's `part` and `layers`
    sideways_mm2_s: tuple[float, ...] = ()  # along x and y, where they differ from the diffusivity in depth

    def profile(self, name: str = "planned", duration_s: float | None = None) -> dict[str, Any]:
        """A shorter `duration_s` keeps the pulse and the frame rate. It searches only depths that it can see."""
        document = self._by_rule(name, duration_s)
        if MODES[self.mode].heats_face:
            rows = sensitivity_of_plate(parse_profile(document, "the planned profile"), _PLANNED_SNR * self.snr)
            seen = [row.z_mm for row in takewhile(lambda row: row.seen, rows)]
            if len(seen) < 2 or seen[-1] < TUNING.planned_reach * self.depth_mm:
                reach = f"; it shows one down to {seen[-1]:.2g} mm" if seen else ""
                missed = f"even a wide air gap {self.depth_mm:g} mm deep would be missed"
                raise InputError(f"at an SNR of {self.snr:g} {missed}{reach}. Heat more")
            if len(seen) < len(rows):
                document["measurement"]["depth_mm"][1] = _rounded(seen[-1], 2)
        return document

    def _by_rule(self, name: str = "planned", duration_s: float | None = None) -> dict[str, Any]:
        full_s = TUNING.fourier_number * self._way_mm**2 / self._usual_mm2_s
        duration_s = _rounded(duration_s or full_s, 3)
        # Short of the depth from which heat comes in time, by more than the rounding adds.
        deepest = min(
            TUNING.planned_deepest * self.depth_mm,
            TUNING.planned_reach
            * min(self.shape.get("part", {}).get(key, np.inf) for key in ("thickness_mm", "radius_mm")),
            TUNING.planned_reach * reach_mm(self._usual_mm2_s, duration_s, MODES[self.mode]),
        )
        diffusivity = [*self.sideways_mm2_s, self.diffusivity_mm2_s] if self.sideways_mm2_s else self.diffusivity_mm2_s
        return {
            "format": 1,
            "name": name,
            "material": {"diffusivity_mm2_s": diffusivity, "heat_loss_per_mm": 0.0},
            **self.shape,
            "camera": {"pixel_mm": self.pixel_mm, "frame_rate_hz": _rounded(_PLANNED_FRAMES / full_s, 2)},
            "excitation": {"mode": self.mode, "pulse_s": _rounded(_PULSE_SHARE * full_s, 2)},
            "measurement": {
                "duration_s": duration_s,
                "depth_mm": [_rounded(self.depth_mm / TUNING.planned_shallowest, 2), _rounded(deepest, 2)],
                "snr": self.snr,
            },
        }

    @property
    def _usual_mm2_s(self) -> float:
        """That of the one material in which heat would get to the depth as soon as through the layers."""
        way, left_mm = 0.0, self.depth_mm
        for layer in self.shape.get("layers", ()):
            way += min(layer["thickness_mm"], left_mm) / np.sqrt(layer["diffusivity_mm2_s"])
            left_mm = max(left_mm - layer["thickness_mm"], 0)
        way += left_mm / np.sqrt(self.diffusivity_mm2_s)
        return float((self.depth_mm / way) ** 2) if "layers" in self.shape else self.diffusivity_mm2_s

    @property
    def _way_mm(self) -> float:
        """Under surface heating the heat goes down and comes back."""
        return self.depth_mm * MODES[self.mode].way_per_depth

    def figures(self) -> dict[str, float]:
        profile = parse_profile(self._by_rule(), "the planned profile")
        setup = FaceSetup(profile)
        gained = self.snr * self.pixels if self.pixels else effective_snr(self.snr, setup.deepest_mm, self.pixel_mm)
        return {
            "duration_s": profile.measurement.duration_s,
            "pulse_s": profile.excitation.pulse_s,
            "frame_rate_hz": profile.camera.frame_rate_hz,
            "effective_snr": round(gained),
            "rank": rank_for(setup.basis.singular_values, gained),
            "truncation_frequency_hz": _rounded(truncation_frequency_hz(self._usual_mm2_s, self._way_mm, self.snr), 3),
            "one_pixel_resolution_mm": _rounded(resolution_mm(self._way_mm, self.snr), 3),
            "resolution_mm": _rounded(resolution_mm(self._way_mm, gained), 3),
        }

    def shortest_s(self, accuracy_mm: float) -> tuple[float | None, float]:
        """The least time that places a lone bead this well, if any does, and the bound that is reached."""
        from edge.detection.internal.cramer_rao import bounds

        profile = parse_profile(self.profile(), "the planned profile")
        side = int(np.clip(_PLANNED_VIEW * self.depth_mm / self.pixel_mm, *_PLANNED_SIDES))
        bead = np.array([[side * self.pixel_mm / 2, side * self.pixel_mm / 2, self.depth_mm]])
        times = profile.measurement.duration_s * np.geomspace(
            _SHORTEST_SHARE, 1, _PLANNED_TIMES
        )  # before that, the depth is out of reach
        for bound in bounds(profile, (side, side), bead, times):
            if bound.error_mm <= accuracy_mm and bound.over_clutter >= _PLANNED_OVER_CLUTTER:
                return _rounded(bound.measured_s, 3), _rounded(bound.error_mm, 2)
        return None, _rounded(bound.error_mm, 2)
