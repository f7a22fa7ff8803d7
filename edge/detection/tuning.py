"""The numbers that decide verdicts in the steps that all kinds of heating share. None is a profile key."""

from __future__ import annotations

from dataclasses import dataclass

from edge.tuned import tuned

_TAUGHT = "tests/teaching/test_taught.py"


@dataclass(frozen=True)
class Tuning:
    clutter_room: float = tuned(1.4, "times the scatter beyond the noise", _TAUGHT)
    over_good_parts: float = tuned(1.5, "times their highest peaks: the limit at the default threshold", _TAUGHT)
    surely_over: float = tuned(1.4, "limits, from which a departure can be a defect and no mere doubt", _TAUGHT)


TUNING = Tuning()
