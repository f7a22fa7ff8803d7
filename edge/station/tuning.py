"""This package's tuned numbers: name, value, unit, and the test or study that holds each. None is a profile key."""

from __future__ import annotations

from dataclasses import dataclass

from edge.tuned import tuned

_TIME_ZERO = "tests/station/test_time_zero.py"
_BESIDE = "tests/station/test_beside.py"
_LATE_FRAMES = "tests/station/test_late_frames.py"


@dataclass(frozen=True)
class Tuning:
    # --- How late a trigger may be (time_zero.py)
    tolerated: float = tuned(1.0, "of the time that the shallowest object's signal takes to peak", _TIME_ZERO)
    # Between two heartbeats, more than this is a gap.
    missed_beat: float = tuned(2.0, "usual intervals", _TIME_ZERO)
    usual_of: int = tuned(15, "intervals", _TIME_ZERO)
    # No hand writes the same control word so often in a row.
    cyclic_after: int = tuned(10, "writes", _TIME_ZERO)
    # Between two reads. It is less than the 0.2 s after which TCP first sends a lost packet again.
    watching_s: float = tuned(0.15, "s", _TIME_ZERO)

    # --- Triggers whose frames have not come (unserved.py)
    # Before that, not even a reset declares them lost: a halt and its reset follow each other at once.
    lost_after_s: float = tuned(300.0, "s", _LATE_FRAMES)

    # --- Verdicts beside the station's thread (owed.py)
    # With so many, frames wait in their socket and triggers are refused.
    most_owed: int = tuned(3, "results and early looks", _BESIDE)
    # So long a stop waits for them.
    stopping_s: float = tuned(3.0, "s", _BESIDE)
    # After each call that lets go of the interpreter, the station waits so long for the worker to give it back.
    switch_s: float = tuned(0.0001, "s", "thermosaft bench")
    # The worker gives way to the sockets' threads, or a trigger would wait for the end of its turn on a core.
    nicer: int = tuned(5, "steps of Linux's nice value", "thermosaft bench")


TUNING = Tuning()
