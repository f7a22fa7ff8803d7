"""A line on stderr that shows long work going on. Short work shows nothing."""

from __future__ import annotations

import sys
import threading
import time
from typing import Self

_QUIET_S = 1.5
_LOGGED_EVERY_S = 5.0


class Progress:
    """Set `step` and `share` as the work goes. A thread draws them, so a long kernel cannot freeze the line."""

    def __init__(self, step: str, silent: bool = False) -> None:
        self.step, self.share = step, 0.0
        self._silent, self._done = silent, threading.Event()
        self._thread = threading.Thread(target=self._draw, daemon=True)

    def advance(self, share: float) -> None:
        self.share = share

    def __enter__(self) -> Self:
        self._thread.start()
        return self

    def __exit__(self, *_: object) -> None:
        self._done.set()
        self._thread.join()

    def _draw(self) -> None:
        began, terminal, width = time.monotonic(), sys.stderr.isatty(), 0
        if self._silent or self._done.wait(_QUIET_S):
            return
        while True:
            share = f" {self.share:.0%}" if self.share else ""
            line = f"{self.step}{share} ({time.monotonic() - began:.0f} s)"
            width = max(width, len(line))
            print(line.ljust(width), end="\r" if terminal else "\n", file=sys.stderr, flush=True)
            if self._done.wait(0.2 if terminal else _LOGGED_EVERY_S):
                break
        if terminal:
            print(" " * width, end="\r", file=sys.stderr, flush=True)
