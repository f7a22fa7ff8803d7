"""The latest frames, between the camera's thread and the bridge's.

It is both the baseline's store and the only queue to the daemon, so a slow daemon costs no further memory.
"""

from __future__ import annotations

import math
import threading
import time
from collections import deque
from dataclasses import dataclass

import numpy as np

_SILENCE_S = 1.5
_OVERHEAD_BYTES = 400  # of a frame's Python objects, which outweigh the pixels of a tiny one


@dataclass(frozen=True)
class Frame:
    number: int  # counts the frames that entered the ring
    time_s: float  # on the clock of time.perf_counter
    pixels: np.ndarray


@dataclass(frozen=True)
class Place:
    """A reader's next frame, and the unbroken run of frames in which it lies."""

    run: int
    number: int


class Ring:
    def __init__(self, capacity_bytes: int) -> None:
        self.shape: tuple[int, int] | None = None  # of the last frame, also after a cut
        self.kelvin_per_count: float | None = None  # of its frames, if the camera says
        self._capacity_bytes = capacity_bytes
        self._frames: deque[Frame] = deque()
        self._changed = threading.Condition()
        self._run = self._count = 0
        self._added_s = self._closed_until_s = -math.inf

    def add(self, time_s: float, pixels: np.ndarray) -> None:
        """The ring keeps `pixels` itself. Times must rise."""
        with self._changed:
            if time_s < self._closed_until_s:
                return
            if self._frames and pixels.shape != self.shape:
                self.cut()
            self.shape, self._added_s = (pixels.shape[0], pixels.shape[1]), time.perf_counter()
            self._frames.append(Frame(self._count, time_s, pixels))
            self._count += 1
            if len(self._frames) > max(self._capacity_bytes // (pixels.nbytes + _OVERHEAD_BYTES), 1):
                self._frames.popleft()
            self._changed.notify_all()

    def cut(self, closed_until_s: float | None = None) -> None:
        """Forget the frames, since later ones will not compare with them; and take none from before that time."""
        with self._changed:
            self._frames.clear()
            self._run += 1
            if closed_until_s is not None:
                self._closed_until_s = closed_until_s
            self._changed.notify_all()

    @property
    def closed(self) -> bool:
        return time.perf_counter() < self._closed_until_s

    @property
    def streaming(self) -> bool:
        with self._changed:
            return bool(self._frames) and time.perf_counter() - self._added_s < _SILENCE_S

    def find(self, time_s: float) -> Place | None:
        """Of the first frame from that time on, which may be yet to come. None while the ring is empty."""
        with self._changed:
            if not self._frames:
                return None
            return Place(self._run, next((each.number for each in self._frames if each.time_s >= time_s), self._count))

    def holds(self, place: Place) -> bool:
        return place.run == self._run

    def read(self, place: Place, timeout_s: float) -> Frame | None:
        """The frame there or, if it has been pushed out, the oldest. None if none comes in time or the run is cut."""
        with self._changed:
            self._changed.wait_for(lambda: place.number < self._count or not self.holds(place), timeout_s)
            if place.number >= self._count or not self.holds(place):
                return None
            return self._frames[max(place.number - self._frames[0].number, 0)]
