"""Which simulated parts to run, so that the trials lie where detection sets in."""

from __future__ import annotations

import math
from collections.abc import Callable

import numpy as np

from calibration.qualification.detection import IN_A_ROW
from calibration.qualification.phantoms import Phantoms
from calibration.qualification.runs import Advance
from calibration.qualification.trials import Trial

_HALVINGS = 6  # pilot runs
# Pilot hits at the hard end, before it is taken that the limit lies beyond it.
_SURE_HITS = 10  # pilot runs
# In ln mm, from where the pilot runs change from miss to hit.
_HARDER = 0.15  # ln mm
_EASIER = 0.25  # ln mm


def simulate_series(
    phantoms: Phantoms, size_mm: float, depth_mm: float, count: int, advance: Advance
) -> tuple[list[Trial], list[Trial], list[Trial]]:
    """`count` each of sizes at that depth, of depths at that size, and of good parts."""
    phantoms.check(size_mm, depth_mm)
    (smallest, largest), (top, bottom) = phantoms.sizes_mm(depth_mm), phantoms.depths_mm(size_mm)
    sizes = _lengths(largest, smallest, count, lambda size: phantoms.trial("", size, depth_mm))
    depths = _lengths(top, bottom, count, lambda depth: phantoms.trial("", size_mm, depth))
    wanted = [(size, depth_mm) for size in sizes] + [(size_mm, depth) for depth in depths] + [(0.0, 0.0)] * count
    trials = []
    for n, (size, depth) in enumerate(wanted, 1):
        trials.append(phantoms.trial(str(n), size, depth or None))
        advance(n / len(wanted))
    return trials[:count], trials[count : 2 * count], trials[2 * count :]


def _lengths(easiest_mm: float, hardest_mm: float, count: int, pilot: Callable[[float], Trial]) -> list[float]:
    """Pilot runs only choose the range. They are not counted, since each depends on those before it."""
    if all(pilot(hardest_mm).outcome == "called" for _ in range(_SURE_HITS)):
        # Only a whole row of hits at the very end can prove the end itself.
        repeats = min(IN_A_ROW, count)
        return [hardest_mm] * repeats + np.geomspace(easiest_mm, hardest_mm, count - repeats, endpoint=False).tolist()
    hit, miss = easiest_mm, hardest_mm
    for _ in range(_HALVINGS):
        middle = math.sqrt(hit * miss)
        hit, miss = (middle, miss) if pilot(middle).outcome == "called" else (hit, middle)
    ends = math.sqrt(hit * miss) * np.exp(np.sign(easiest_mm - hardest_mm) * np.array([-_HARDER, _EASIER]))
    first, last = np.clip(ends, min(easiest_mm, hardest_mm), max(easiest_mm, hardest_mm))
    return list(map(float, np.geomspace(first, last, count)))
