"""Maps a camera's time stamps onto the host's clock, which is `time.perf_counter` throughout the bridge."""

from __future__ import annotations

import math
from collections import deque

_WINDOW_S = 5.0  # long enough to hold an undelayed frame, and 100 ppm of drift over it are 0.5 ms
_TRIAL_S = 1.0
_RATE_TOLERANCE = 0.02
_LEAST_STEP_S = 1e-6


class CameraClock:
    """One for each connection. Its times always rise, and are never later than need be.

    A frame can arrive late but not early, so the two clocks differ by the least of (arrival − stamp) over the
    last seconds. Until the stamps have been seen to keep pace with the host, the arrival is the frame's time.
    """

    def __init__(self, stated_hz: int) -> None:
        """`stated_hz` is the tick frequency that the camera claims, or 0."""
        self.tick_hz: float | None = None
        self._stated_hz = stated_hz
        self._origin: tuple[int, float] | None = None  # ticks and arrival
        self._ticks = 0
        self._last_s = -math.inf
        self._offsets: deque[tuple[float, float]] = deque()  # stamp and offset, both rising

    def time_of(self, ticks: int, arrived_s: float) -> float:
        if self._origin is None or ticks <= self._ticks:  # the counter was reset, wrapped or stands still
            self._origin = ticks, arrived_s
            self._offsets.clear()
        self._ticks = ticks
        counted, elapsed_s = ticks - self._origin[0], arrived_s - self._origin[1]
        if self.tick_hz is None and elapsed_s >= _TRIAL_S:
            self.tick_hz = self._confirmed(counted / elapsed_s)
        t = arrived_s if self.tick_hz is None else self._mapped(counted / self.tick_hz, arrived_s)
        self._last_s = max(t, self._last_s + _LEAST_STEP_S)
        return self._last_s

    def _confirmed(self, seen_hz: float) -> float | None:
        # A camera that states no frequency mostly counts nanoseconds or microseconds.
        for hz in (self._stated_hz, 10.0 ** round(math.log10(seen_hz))):
            if abs(seen_hz - hz) < _RATE_TOLERANCE * hz:
                return hz
        return None

    def _mapped(self, stamp_s: float, arrived_s: float) -> float:
        offsets, offset_s = self._offsets, arrived_s - stamp_s
        while offsets and offsets[-1][1] >= offset_s:
            offsets.pop()
        offsets.append((stamp_s, offset_s))
        while offsets[0][0] < stamp_s - _WINDOW_S:
            offsets.popleft()
        return stamp_s + offsets[0][1]
