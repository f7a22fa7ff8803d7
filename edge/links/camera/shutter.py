"""When to correct a camera's offsets."""

from __future__ import annotations

import math
import time
from collections.abc import Callable

from edge.links.camera.ring import Ring


class Shutter:
    def __init__(self, correct: Callable[[], None], every_s: float, settle_s: float) -> None:
        self._correct, self._every_s, self._settle_s = correct, every_s, settle_s
        self._last_s = time.perf_counter()

    def due(self, after_part: bool) -> bool:
        """Early if a part has just ended: the PLC is then not about to trigger on a `ready` that it read before."""
        return time.perf_counter() - self._last_s >= self._every_s / (2 if after_part else 1)

    def run(self, ring: Ring) -> None:
        """The frames from before have other offsets, so they are no baseline for the next part."""
        ring.cut(closed_until_s=math.inf)
        try:
            self._correct()
        finally:
            self._last_s = time.perf_counter() + self._settle_s
            ring.cut(closed_until_s=self._last_s)
