"""How much earlier than its arrival a trigger may have been given, and how much of that a profile can bear.

The generator fires when the trigger is given. If the trigger is held up, the frames miss the start of the heating,
and a shallow defect's signal is over or lies in the baseline.
"""

from __future__ import annotations

import math
import statistics
from collections import deque

from edge.findings import Finding, Reason
from edge.inspection.inspector import Inspector
from edge.station.tuning import TUNING

# Between two heartbeats, more than this is a gap.
_MISSED_BEAT = 2.0  # usual intervals
_USUAL_OF = 15  # intervals
# No hand writes the same control word so often in a row.
_CYCLIC_AFTER = 10  # writes
# Between two reads. It is less than the 0.2 s after which TCP first sends a lost packet again.
_WATCHING_S = 0.15  # s


def tolerated_s(inspector: Inspector) -> float:
    """The heat of a point source peaks at a distance r after r² / 6α."""
    way = inspector.profile.mode.way_per_depth
    peaks_s = (
        (way * each.shallowest_mm) ** 2 / (6 * each.diffusivity_to(each.shallowest_mm))
        for each in inspector.setups.values()
    )
    return TUNING.tolerated * min(peaks_s)


def too_late(inspector: Inspector, doubt_s: float) -> Finding | None:
    if doubt_s <= (limit_s := tolerated_s(inspector)):
        return None
    detail = f"the trigger may have been held up for {doubt_s:.3g} s, and the profile bears {limit_s:.3g} s"
    return Finding(Reason.LATE_TRIGGER, f"time 0 is not known: {detail}")


class Heartbeat:
    """Of a link whose trigger is a message of its own. Only a gap in the heartbeat shows that it was held up."""

    def __init__(self, longest_wake_s: float, expected_since: float | None = None) -> None:
        """`expected_since` is the daemon's start, for a heartbeat that moved before it."""
        self.moves = expected_since is not None
        self._longest_wake_s, self._heard_at = longest_wake_s, expected_since
        self._count: int | None = None
        self._intervals_s: deque[float] = deque(maxlen=_USUAL_OF)
        self._gap_s, self._wake_until = 0.0, -math.inf

    def beat(self, count: int, now: float) -> None:
        self.moves |= self._count not in (None, count)
        if gap_s := self.open_gap_s(now):
            # What was held up need not come first: each connection tries again after about as long as it has waited.
            self._gap_s = self.doubt_s(now)
            self._wake_until = max(self._wake_until, now + min(gap_s, self._longest_wake_s))
        if self._count is not None and self._heard_at is not None:
            self._intervals_s.append(now - self._heard_at)
        self._count, self._heard_at = count, now

    def open_gap_s(self, now: float) -> float:
        """How long it has been silent, once it has missed a beat."""
        if not self.moves or self._heard_at is None or (self._count is not None and not self._intervals_s):
            return 0.0
        silent_s = now - self._heard_at
        return silent_s if silent_s > _MISSED_BEAT * statistics.median_low(self._intervals_s or [0]) else 0.0

    def doubt_s(self, now: float) -> float:
        return max(self.open_gap_s(now), self._gap_s if now < self._wake_until else 0.0)


class ControlWrites:
    """Of a link whose trigger is a level, which each write carries anew."""

    def __init__(self) -> None:
        self.cyclic = False  # as shown by the writes alone, without a heartbeat
        self._control: int | None = None
        self._repeats = 0
        self._arrivals: deque[float] = deque(maxlen=3)
        self._refusing_at = self._accepting_at = -math.inf

    def written(self, control: int, arrived: float) -> None:
        """Writes that were held up and come at once have the same `arrived`."""
        self._repeats, self._control = self._repeats + 1 if control == self._control else 1, control
        self.cyclic |= self._repeats >= _CYCLIC_AFTER
        if arrived not in self._arrivals:
            self._arrivals.append(arrived)

    def shown(self, accepting: bool, now: float) -> None:
        """A controller that sees AcceptsTrigger rise gives its trigger after that, however slow the answers were.

        Ready may rise later, but proves nothing: the controller need not have waited for it.
        """
        if not accepting:
            self._refusing_at = now
        elif self._accepting_at < self._refusing_at > now - _WATCHING_S:
            self._accepting_at = now

    @property
    def risen_after(self) -> float:
        """For a bit that rose in the last write. The write before it may be the one that was held up."""
        return min(max(self._arrivals[0], self._accepting_at), self._arrivals[-1])
