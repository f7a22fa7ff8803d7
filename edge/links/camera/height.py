"""Tells a camera that always sends fewer rows than its leaders name from a frame that was broken off."""

from __future__ import annotations

_STEADY_FRAMES = 3
_MOST_MISSING = 8  # rows of the Height feature; a camera may count rows of telemetry there, and not send them


class FrameHeight:
    """Of one stream. `stated` is the camera's Height feature, if it has one."""

    def __init__(self, stated: int | None) -> None:
        self.stated = stated
        self._rows = self._in_a_row = 0  # of the latest frames
        self._steady_rows = 0  # the most that the stream has kept up

    def admits(self, sent: int, named: int) -> bool:
        """Whether the next frame shows the whole view, given the rows that it has and those that its leader names."""
        self._rows, self._in_a_row = sent, self._in_a_row + 1 if sent == self._rows else 1
        if steady := self._in_a_row >= _STEADY_FRAMES:
            self._steady_rows = max(self._steady_rows, sent)
        if sent in (named, self.stated):
            return True
        return steady and sent == self._steady_rows and sent >= (self.stated or named) - _MOST_MISSING
