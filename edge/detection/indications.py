"""What a detector finds."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import astuple, dataclass
from itertools import groupby

import numpy as np

from edge.contract import BreachJson, FaintestJson, IndicationJson, LabelJson, PoseJson, Role
from edge.findings import Finding, Reason
from edge.imaging.fsaft import Volume

STATED_DEPTHS = 8  # at so many a result states its sensitivity


@dataclass(frozen=True)
class Label:
    """A classifier's word on an indication."""

    name: str
    number: int  # its place among the model's classes, from 1
    confidence: float

    def as_json(self) -> LabelJson:
        return {"class": self.name, "class_number": self.number, "confidence": self.confidence}


@dataclass(frozen=True)
class Breach:
    """A zone's limit that is broken."""

    zone: str
    limit: str
    allowed: float
    value: float

    def __str__(self) -> str:
        return f"{self.limit} = {self.allowed:g} of the zone {self.zone!r} with {round(self.value, 2):g}"

    def as_json(self) -> BreachJson:
        return {"zone": self.zone, "limit": self.limit, "allowed": self.allowed, "value": round(self.value, 3)}


@dataclass(frozen=True)
class Indication:
    x_mm: float
    y_mm: float
    z_mm: float
    sigma_mm: tuple[float, float, float]
    size_mm: float
    amplitude: float
    snr: float
    role: Role = "defect"
    area_mm2: float | None = None  # these two only under surface heating
    outline_mm: tuple[tuple[float, float], ...] = ()
    label: Label | None = None
    takes_heat: bool | None = None  # under surface heating: like water or metal, and not like air
    zones: tuple[str, ...] = ()
    breaches: tuple[Breach, ...] = ()
    borderline: bool = False  # within the guard band, it could have another role
    under_layer: int | None = None  # it lies where this layer, counted from 1, meets the next
    extent_mm: tuple[float, float] | None = None  # the object's own length and width, where they can be told
    score: float | None = None  # its departure from a good part, over the limit at which it would just have shown

    @property
    def position_mm(self) -> np.ndarray:
        return np.array([self.x_mm, self.y_mm, self.z_mm])

    @property
    def margin_mm(self) -> float:
        """The object surely lies this near."""
        return 3 * max(self.sigma_mm)

    def as_json(self) -> IndicationJson:
        fields: IndicationJson = {
            "x_mm": round(self.x_mm, 3),
            "y_mm": round(self.y_mm, 3),
            "z_mm": round(self.z_mm, 3),
            "sigma_mm": [float(f"{sigma:.2g}") for sigma in self.sigma_mm],
            "size_mm": round(self.size_mm, 2),
            "amplitude": float(f"{self.amplitude:.4g}"),
            "snr": round(self.snr, 1),
            "role": self.role,
        }
        if self.area_mm2:
            fields["area_mm2"], fields["outline_mm"] = round(self.area_mm2, 2), np.round(self.outline_mm, 2).tolist()
        if self.extent_mm:
            fields["length_mm"], fields["width_mm"] = (round(side, 2) for side in self.extent_mm)
        if self.under_layer:
            fields["under_layer"] = self.under_layer
        if self.takes_heat is not None:
            fields["takes_heat"] = self.takes_heat
        if self.zones:
            fields["zones"], fields["breaches"] = list(self.zones), [each.as_json() for each in self.breaches]
        if self.borderline:
            fields["borderline"] = True
        return {**fields, **self.label.as_json()} if self.label else fields


@dataclass(frozen=True)
class Faintest:
    """The faintest flaw at one depth that a measurement would have shown. Infinity is none at all."""

    z_mm: float
    amplitude: float
    seen: bool  # well enough for the part to pass
    # Only under surface heating:
    width_mm: float | None = None  # of the flaw that the amplitude and the resistance are for
    resistance_mm: float = math.inf
    air_gap_mm: float = math.inf  # the width of the narrowest one

    def as_json(self) -> FaintestJson:
        def shown(value: float) -> float | None:
            return float(f"{value:.3g}") if math.isfinite(value) else None

        fields: FaintestJson = {"z_mm": round(self.z_mm, 3), "amplitude": shown(self.amplitude), "seen": self.seen}
        if self.width_mm:
            fields["width_mm"], fields["resistance_mm"] = round(self.width_mm, 2), shown(self.resistance_mm)
            fields["air_gap_mm"] = shown(self.air_gap_mm)
        return fields


@dataclass(frozen=True)
class Lying:
    """A part's shift and turn against the first taught one, and the width of the rim that is not judged."""

    x_mm: float
    y_mm: float
    turn_deg: float
    rim_mm: float

    def as_json(self) -> PoseJson:
        x_mm, y_mm, turn_deg, rim_mm = (round(value, 2) + 0.0 for value in astuple(self))
        return {"x_mm": x_mm, "y_mm": y_mm, "turn_deg": turn_deg, "rim_mm": rim_mm}


@dataclass(frozen=True)
class Detection:
    """What the images show, before the acceptance rules. With `doubts` the part can fail, but not pass."""

    indications: tuple[Indication, ...]
    doubts: tuple[Finding, ...]
    volume: Volume
    sensitivity: tuple[Faintest, ...] = ()  # from the shallowest depth to the deepest
    lying: Lying | None = None
    turned_away_mm: tuple[tuple[float, float], ...] = ()  # stretches of a bent face that were not seen
    diffusivity_ratio: float | None = None  # the part's over the profile's, where the images tell it
    # The largest departure from a good part, over its limit. It may leave out the indications that have their own.
    score: float | None = None
    settled: bool = True  # false while something that does not show yet might still fail the part


def place(x_mm: float, y_mm: float, z_mm: float) -> str:
    return f"({x_mm:.1f}, {y_mm:.1f}, {z_mm:.1f}) mm"


def unseen_depths(rows: Sequence[Faintest], what: str) -> tuple[Finding, ...]:
    runs = [[row.z_mm for row in run] for seen, run in groupby(rows, lambda row: row.seen) if not seen]
    where = " and ".join(f"{run[0]:.2g} to {run[-1]:.2g}" if run[1:] else f"{run[0]:.2g}" for run in runs)
    detail = f"noise or clutter would hide {what} at {where} mm deep"
    return (Finding(Reason.DEPTH_NOT_SEEN, detail),) if runs else ()
