"""The numbers that decide verdicts here: value, unit, and the test or study that holds each. None is a profile key."""

from __future__ import annotations

from dataclasses import dataclass

from edge.tuned import tuned

_BLIND = "tests/detection/test_nothing_passes.py"
_STUDY = "thermosaft study"
_SURFACE = "tests/detection/test_surface.py"


@dataclass(frozen=True)
class Tuning:
    # --- What a sound plate may differ from its model by
    drift: float = tuned(2.0, "pixel noises in the measuring time", _BLIND)
    curve_error: float = tuned(0.01, "of the temperature", _SURFACE)
    # On top of that, in the first frames.
    early_error: float = tuned(0.1, "of the temperature", _SURFACE)
    sideways_error: float = tuned(0.5, "of what heat flowing sideways explains", _SURFACE)
    roughest: float = tuned(3.0, "times the curve's errors: the most clutter that counts", _STUDY)

    # --- What the whole view may differ by
    whole_errors: float = tuned(3.0, "times the first frames' errors", _SURFACE)
    whole_curve: float = tuned(1.7, "times curve_error", _SURFACE)
    whole_wander: float = tuned(4.0, "times a pixel's slow noise", _SURFACE)
    whole_others: float = tuned(1.5, "times the other losses and thicknesses", _SURFACE)

    # --- Sensitivity, flaws and doubts
    sure_margin: float = tuned(2.2, "times the flaw that just reaches the limit", _STUDY)
    least_explained: float = tuned(0.7, "of the curve's power", _STUDY)
    heavy_tails: float = tuned(3.0, "times their excess over a Gaussian", _SURFACE)
    flaw_error: float = tuned(0.025, "of a flaw's own volume, that its model may be off by", _BLIND)
    own_heat: float = tuned(0.1, "of a flaw's peak: what touches it and is fainter may be its own heat", _BLIND)
    edge_ratio: float = tuned(2.0, "limits, for a flaw at the view's edge or in poor frames", _STUDY)
    dimmest: float = tuned(0.2, "of the usual flux", _SURFACE)
    least_rise: float = tuned(0.25, "of the profile's SNR", _SURFACE)
    wide_gap_echo: float = tuned(0.9, "of the curve's power", _SURFACE)


TUNING = Tuning()
