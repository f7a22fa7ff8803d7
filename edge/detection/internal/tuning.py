"""This package's tuned numbers: name, value, unit, and the test or study that holds each. None is a profile key."""

from __future__ import annotations

from dataclasses import dataclass

from edge.tuned import tuned

_EARLY = "tests/inspection/test_early.py"
_HEALTH = "tests/acquisition/test_health.py"
_INTERNAL = "tests/detection/test_internal.py"
_STUDY = "thermosaft study"


@dataclass(frozen=True)
class Tuning:
    # --- The view, and early sizes (detector.py)
    narrowest: float = tuned(0.7, "of a point's width", _EARLY)

    # --- The volume (reconstruction.py)
    searched_to: float = tuned(1.1, "times the deepest depth", _INTERNAL)

    # --- Peaks and side lobes (fsaft_peaks.py)
    # Side lobes reach a fifth of their object's SNR.
    lobe_snr: float = tuned(0.3, "of the object's SNR", _INTERNAL)
    # Below an object, where the noise is far lower, they reach 8 % of its value.
    lobe_value: float = tuned(0.12, "of the object's value", _INTERNAL)
    # A contour this many point images long is no compact object, nor two.
    extended_length: float = tuned(3.0, "point widths", _INTERNAL)
    held_depth: float = tuned(0.35, "of its depth: how far above or below a peak its source lies", _INTERNAL)

    # --- The matched filter, clutter and doubts (matched_filter.py)
    # Pixel noises, off a straight line.
    wild_drift: float = tuned(5.0, "pixel noises", _HEALTH)
    clutter: float = tuned(0.007, "of the profile's SNR", _STUDY)
    clutter_limits: tuple[float, float] = tuned((0.1, 1.0), "pixel noises", _STUDY)
    blinding_share: float = tuned(0.5, "of the profile's SNR", _HEALTH)
    unexplained_noise: int = tuned(5, "variances in each image", _HEALTH)
    layer_match: float = tuned(0.9, "of the course's length", _INTERNAL)

    # --- What the model leaves out (model_error.py)
    least_error: float = tuned(0.011, "of the signal around a source", _STUDY)
    stacked_error: float = tuned(0.03, "of the signal around a source", _STUDY)

    # --- How many sources (source_count.py)
    gain_to_add: float = tuned(0.05, "times the unexplained χ²", _STUDY)
    gain_to_stay: float = tuned(1.0, "times the unexplained χ²", _STUDY)
    worst_misfit: float = tuned(0.1, "of the strongest source's signal", _INTERNAL)
    # Sources within this many depths of each other may be parts of one body.
    chain_link: float = tuned(1.1, "depths", _INTERNAL)

    # --- From sources and peaks to indications (survey.py, listing.py)
    # Near the view's edge much of a deep object's heat is not seen.
    sure_margin: float = tuned(3.0, "times the heat that just reaches the threshold", _STUDY)
    # Times the least heat that counts: what may stay unexplained.
    tolerated: float = tuned(7.0, "times the least heat that counts", _HEALTH)
    mirrored: float = tuned(0.2, "of the strongest object's SNR", _INTERNAL)
    # What a fit may leave without doubt.
    left_over: float = tuned(0.1, "of the strongest object", _INTERNAL)
    mirror_outside: float = tuned(0.3, "depths beyond the view", _INTERNAL)
    surely_outside: int = tuned(3, "σ", _INTERNAL)

    # --- The remainder (remainder.py, sheets.py, bodies.py, sizes.py)
    left_clutter: float = tuned(2.0, "times the least heat that counts", _HEALTH)
    left_error: float = tuned(0.035, "of the listed objects' signal there", _INTERNAL)
    unseen_gap: float = tuned(1.25, "times the gap whose ripple equals the noise", _INTERNAL)
    sheet_errors: tuple[float, float] = tuned((0.012, 0.035), "of a body's SNR: inside, and at the edge", _INTERNAL)
    free_below: float = tuned(1.4, "times the deepest depth", _INTERNAL)


TUNING = Tuning()
