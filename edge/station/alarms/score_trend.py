"""How close the parts that pass have come to failing, for each profile."""

from __future__ import annotations

import statistics
from collections import deque
from collections.abc import Iterable
from dataclasses import dataclass
from itertools import pairwise

from edge.contract import StoredResult

_LEVEL_PARTS = 10  # their median is not moved by a few parts with a faint flaw
_FEWEST_SCATTER_PARTS, _SCATTER_PARTS = 30, 100  # a scatter takes more parts to know than a level
_MEAN_STEP = 1.128  # the mean difference of two normal values, in standard deviations
# Scores are maxima, whose upper tail is long: about one in 500 lies further above their median than this.
_DEVIATIONS = 4.5
_LEAST_MARGIN = 0.1  # so that there is time to act even where the scores hardly scatter


@dataclass(frozen=True)
class Scores:
    """Of one profile's recent passed parts."""

    level: float
    scatter: float | None  # a standard deviation from part to part, once enough have passed

    @property
    def reach(self) -> float:
        """The score that a good part must now and then be expected to have."""
        return self.level + max(_DEVIATIONS * (self.scatter or 0), _LEAST_MARGIN)


class ScoreTrend:
    """The station's thread adds results, and any thread may read `levels`."""

    def __init__(self, earlier: Iterable[StoredResult]) -> None:
        self._passed: dict[str, deque[float]] = {}  # by profile name, oldest first
        self._hashes: dict[str, str] = {}
        self.levels: dict[str, float] = {}  # replaced whenever it changes, since others may be reading
        for result in earlier:
            self.add(result)

    def add(self, result: StoredResult) -> None:
        # A pass at 1 or more would carry the score of an object that was excused, which says nothing of good parts.
        if (score := result.get("score")) is None or result["verdict"] != "pass" or score >= 1:
            return
        name = result["profile"]
        if self._hashes.get(name) != result["profile_hash"]:  # a profile that was edited or taught has other limits
            self._hashes[name], self._passed[name] = result["profile_hash"], deque(maxlen=_SCATTER_PARTS)
        self._passed[name].append(score)
        levels = {other: level for other, level in self.levels.items() if other != name}
        self.levels = levels | {name: scores.level} if (scores := self.of(result)) else levels

    def of(self, result: StoredResult) -> Scores | None:
        """Under the profile that judged this result. None until enough parts have passed."""
        name = result["profile"]
        if self._hashes.get(name) != result["profile_hash"] or len(self._passed[name]) < _LEVEL_PARTS:
            return None
        passed = list(self._passed[name])
        # From differences of neighbours, so that a drift or a step is not taken for scatter.
        scatter = statistics.fmean(abs(later - earlier) for earlier, later in pairwise(passed)) / _MEAN_STEP
        level = statistics.median(passed[-_LEVEL_PARTS:])
        return Scores(level, scatter if len(passed) >= _FEWEST_SCATTER_PARTS else None)
