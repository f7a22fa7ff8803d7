"""This package's tuned numbers: name, value, unit, and the test or study that holds each. None is a profile key."""

from __future__ import annotations

from dataclasses import dataclass

from edge.tuned import tuned

_TIME_ZERO = "tests/station/test_time_zero.py"
_BESIDE = "tests/station/test_beside.py"


@dataclass(frozen=True)
class Tuning:
    # --- How late a trigger may be (time_zero.py)
    tolerated: float = tuned(1.0, "of the time that the shallowest object's signal takes to peak", _TIME_ZERO)

    # --- Verdicts beside the station's thread (owed.py)
    # With so many, frames wait in their socket and triggers are refused.
    most_owed: int = tuned(3, "results and early looks", _BESIDE)
    # The worker gives way to the sockets' threads, or a trigger would wait for the end of its turn on a core.
    nicer: int = tuned(5, "steps of Linux's nice value", "thermosaft bench")


TUNING = Tuning()
