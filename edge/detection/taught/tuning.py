"""The numbers that decide verdicts here: value, unit, and the test or study that holds each. None is a profile key."""

from __future__ import annotations

from dataclasses import dataclass

from edge.tuned import tuned

_TAUGHT = "tests/teaching/test_taught.py"


@dataclass(frozen=True)
class Tuning:
    # --- How unlike the good parts a part may be
    other_outline: float = tuned(0.015, "misfit", _TAUGHT)
    over_good_outlines: float = tuned(2.5, "times the good parts' worst misfit", _TAUGHT)
    whole_face: float = tuned(8.0, "standard deviations of the good parts' mean curves", _TAUGHT)
    range_spreads: float = tuned(5.0, "standard deviations of the good parts", _TAUGHT)
    least_shift: float = tuned(0.08, "of the part's radius", _TAUGHT)
    least_turn_deg: float = tuned(3.0, "degrees", _TAUGHT)
    least_power: float = tuned(0.2, "of the mean", _TAUGHT)
    not_heated: float = tuned(0.25, "of the mean heat", _TAUGHT)
    uneven_share: float = tuned(0.02, "of the whole face's departure, by which it varies in place", _TAUGHT)
    rim_room: float = tuned(4.0, "times the most that a good part left there", _TAUGHT)

    # --- Inserts and other objects under induction
    model_error: float = tuned(0.12, "of what the sources changed", _TAUGHT)
    least_insert_heat: float = tuned(0.1, "of an insert's heat", _TAUGHT)
    absent: float = tuned(0.3, "of an insert's heat", _TAUGHT)
    one_object: float = tuned(1.2, "times the depth", _TAUGHT)
    searched_to: float = tuned(1.1, "times the deepest depth", _TAUGHT)
    sure_margin: float = tuned(2.0, "times the heat that just shows", _TAUGHT)


TUNING = Tuning()
