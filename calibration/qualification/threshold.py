"""The threshold at which good parts are called no more often than wanted."""

from __future__ import annotations

import copy
import math
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from calibration.qualification.runs import Advance, Read
from calibration.qualification.tails import LEAST_SEEN, Tail, counted_level
from edge.errors import InputError
from edge.inspection.inspector import Inspector
from edge.inspection.measurement import Measurement
from edge.inspection.offline.judge import judge
from edge.profiles.schema import Profile

FLOOR = 2.0  # below it, noise gives more peaks than a survey can go through
LOWEST, HIGHEST = 3.0, 100.0  # what a profile allows
_STEP = 0.02  # of a level: how closely it is found


@dataclass(frozen=True)
class Level:
    """The threshold above which a part no longer fails: infinite if none will do, None if the part is invalid."""

    name: str
    level: float | None
    reasons: str


@dataclass(frozen=True)
class Choice:
    levels: list[Level]
    threshold: float | None = None
    why_not: str = ""
    tail: Tail | None = None  # where the rate is extrapolated
    ungated: bool = False  # whether the tail is that of the levels without the other gate


def with_settings(profile: Profile, **settings: object) -> Profile:
    return profile.model_copy(update={"measurement": profile.measurement.model_copy(update=settings)})


def choose(profile: Profile, paths: Sequence[Path], rate: float, advance: Advance, read: Read) -> Choice:
    if len(profile.faces) > 1:
        raise InputError("a threshold can be found for a profile of one face only")
    levels = _levels(profile, paths, advance, read)
    values = np.array([each.level for each in levels if each.level is not None])
    if stubborn := [f"{each.name} ({each.reasons})" for each in levels if each.level == math.inf]:
        return Choice(levels, why_not=f"no threshold makes a good part of {', '.join(stubborn[:5])}")
    level, tail, ungated = counted_level(values, rate), None, False
    if level is None:
        if ungated := bool(len(values) >= LEAST_SEEN and np.count_nonzero(values > FLOOR) < LEAST_SEEN):
            # The other gate hides the noise's peaks. It only ever takes calls away, so they bound the rate.
            bare = _levels(with_settings(profile, **{profile.mode.clutter_key: 1e-6}), paths, advance, read)
            values = np.array([min(each.level, HIGHEST) for each in bare if each.level is not None])
        if (seen := np.count_nonzero(values > FLOOR)) < LEAST_SEEN:
            why = f"too few good parts: {seen} show a peak above {FLOOR:g}, and extrapolating takes {LEAST_SEEN}"
            return Choice(levels, why_not=why)
        tail = Tail.fit(values, FLOOR)
        level = max(tail.bound(rate), float(values.max()))
    if level > HIGHEST:
        return Choice(levels, why_not=f"it would take a threshold above {HIGHEST:g}; are all these parts good?")
    return Choice(levels, max(math.ceil(round(10 * level, 6)) / 10, LOWEST), tail=tail, ungated=ungated)


def _levels(profile: Profile, paths: Sequence[Path], advance: Advance, read: Read) -> list[Level]:
    inspector, levels = Inspector(with_settings(profile, early_verdict=False)), []
    for n, path in enumerate(paths, 1):
        levels.append(_level(inspector, path, read))
        advance(n / len(paths))
    return levels


def _level(inspector: Inspector, path: Path, read: Read) -> Level:
    """By bisection on the station's own verdict, so that every gate and acceptance rule has its say."""
    first = judge(inspector, {None: read(path, inspector.profile)}, path.stem, excited=True)
    reasons = ", ".join(first.reasons)
    if first.verdict == "invalid":
        return Level(path.name, None, reasons)
    if not set(first.reasons) <= {"unexpected_indication"}:
        return Level(path.name, math.inf, reasons)

    def fails(threshold: float) -> bool:
        trying = copy.copy(inspector)
        trying.profile = with_settings(inspector.profile, threshold=threshold)
        result = Measurement(trying).judge_again(first.faces, None)
        # A peak that is just over the limit makes a part invalid, which loses a good one too.
        return result.verdict == "fail" or "unexplained_heat" in result.reasons

    # From above, since the highest threshold that fails counts, and low ones are slow.
    own = inspector.profile.measurement.threshold
    if first.verdict == "fail":
        low, high = own, HIGHEST
        if fails(high):
            return Level(path.name, math.inf, reasons)
    else:
        high = own
        while not fails(low := max((0.8 if high > 1.5 * LOWEST else 0.93) * high, FLOOR)):
            if (high := low) == FLOOR:
                return Level(path.name, FLOOR, reasons)
    while high - low > _STEP * low:
        middle = math.sqrt(low * high)
        low, high = (middle, high) if fails(middle) else (low, middle)
    return Level(path.name, high, reasons)
