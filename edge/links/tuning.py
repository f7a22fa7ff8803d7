"""This package's tuned numbers: name, value, unit, and the test or study that holds each. None is a profile key."""

from __future__ import annotations

from dataclasses import dataclass

from edge.tuned import tuned

_BENCH = "thermosaft bench"


@dataclass(frozen=True)
class Tuning:
    # --- Taking frames (zeromq.py)
    # Beyond these the sender is held up.
    queued_frames: int = tuned(32, "frames", _BENCH)
    # Those that are queued go to the station together, which costs less than one at a time.
    frames_at_once: int = tuned(8, "frames", _BENCH)
    # More than these in the queue are a flood. Then a few are let gather: waking for each costs as much as folding it.
    flood: int = tuned(1, "frames", _BENCH)
    gather_s: float = tuned(0.0003, "s", _BENCH)
    # Frames are taken for this long before commands get their turn, and for less while a trigger may come.
    burst_s: float = tuned(0.02, "s", _BENCH)
    short_burst_s: float = tuned(0.002, "s", _BENCH)


TUNING = Tuning()
