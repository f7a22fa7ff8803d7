"""Cameras whose set-up is known: how they give linear temperatures, and where their telemetry lies."""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from edge.links.camera.features import Features


@dataclass(frozen=True)
class Family:
    name: str
    needs: Mapping[str, str]  # in order; early firmware lacks some of these features
    scale_feature: str
    scales: Mapping[str, float]  # kelvin per count by that feature's value, the finest first

    def settings(self, features: Features) -> dict[str, str]:
        """For the finest linear temperatures."""
        needed = {name: value for name, value in self.needs.items() if name in features}
        return needed | {self.scale_feature: next(iter(self.scales))}

    def overruled(self, chosen: Sequence[tuple[str, str]]) -> bool:
        """Whether the user's own settings ask for something else than linear temperatures."""
        allowed = {name: [value] for name, value in self.needs.items()} | {self.scale_feature: list(self.scales)}
        return any(name in allowed and value not in allowed[name] for name, value in dict(chosen).items())

    def kelvin_per_count(self, features: Features) -> float | None:
        """As the camera is now; None if it does not send linear temperatures."""
        if any(name in features and features.choice(name) != value for name, value in self.needs.items()):
            return None
        return self.scales.get(features.choice(self.scale_feature) or "")


_FAMILIES = (
    Family(
        "FLIR Ax5",
        {"PixelFormat": "Mono14", "CMOSBitDepth": "bit14bit", "TemperatureLinearMode": "On"},
        "TemperatureLinearResolution",
        {"High": 0.04, "Low": 0.4},
    ),
    Family(
        "FLIR A70",
        {"PixelFormat": "Mono16"},
        "IRFormat",
        {"TemperatureLinear10mK": 0.01, "TemperatureLinear100mK": 0.1},
    ),
)
_TELEMETRY_ROWS = {"telops": 2, r"xsc ?series": 1, "a6751": 1}  # FLIR's A6751sc calls itself "Xsc Series"
_FLIR_DATA_ROWS = {(246, 320): 6, (483, 640): 3}  # by the frame's rows and columns
_AUTOMATIC = {"GainAuto": "Continuous", "ExposureAuto": "Continuous", "SensorGainMode": "Automatic"}


def family_of(features: Features) -> Family | None:
    """By its features, since one family has many model names."""
    return next((each for each in _FAMILIES if next(iter(each.scales)) in features.choices(each.scale_feature)), None)


def telemetry_rows(model: str) -> int:
    """At the top of the image of a camera with that vendor's and model's name."""
    return next((rows for name, rows in _TELEMETRY_ROWS.items() if re.search(rf"\b{name}", model.lower())), 0)


def data_rows_below(model: str, shape: tuple[int, int]) -> int:
    """That FLIR's A3xx, A6xx, A400 and A70 are reported to add below the image, in frames of that shape."""
    return _FLIR_DATA_ROWS.get(shape, 0) if "flir" in model.lower() else 0


def automatic_settings(features: Features) -> list[str]:
    """Those by which the camera would change its counts' scale in the middle of a part."""
    return [f"{name}={value}" for name, value in _AUTOMATIC.items() if features.choice(name) == value]
