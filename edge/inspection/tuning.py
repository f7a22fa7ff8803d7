"""This package's tuned numbers: name, value, unit, and the test or study that holds each. None is a profile key."""

from __future__ import annotations

from dataclasses import dataclass

from edge.tuned import tuned

_ACCEPTANCE = "tests/inspection/test_acceptance.py"
_ARCHIVE = "tests/station/test_archive.py"
_EARLY = "tests/inspection/test_early.py"
_MODEL = "tests/classifier/test_model.py"
_NOTICING = "tests/inspection/test_noticing.py"
_PLANNING = "tests/inspection/test_planning.py"
_TIME_BASE = "tests/inspection/test_time_base.py"


@dataclass(frozen=True)
class Tuning:
    # --- The rules (acceptance.py)
    # An object farther off is taken for another one.
    like_bead: float = tuned(0.5, "of its depth, by which an expected object may be longer than the bead", _ACCEPTANCE)
    misplaced_within: float = tuned(5.0, "tolerances", _ACCEPTANCE)
    whole_view: float = tuned(0.99, "of the view's longer side", _MODEL)

    # --- Early verdicts (early_verdict.py)
    # Over what would just count at the end.
    early_margin: float = tuned(2.0, "factor", _EARLY)

    # --- Archived images (evidence.py)
    # Rounding then adds 0.03 % to its variance.
    archive_steps: int = tuned(16, "steps", _ARCHIVE)

    # --- Plans (planning.py)
    # αt/z² of the paper's Table 1.
    fourier_number: float = tuned(0.75, "αt/z²", _PLANNING)
    planned_deepest: float = tuned(1.5, "times the depth", _PLANNING)
    planned_reach: float = tuned(0.94, "of the reach", _PLANNING)
    planned_shallowest: int = tuned(3, "the depth over the shallowest one", _PLANNING)

    # --- When the heating began (offline/heating_onset.py)
    onset_frames: int = tuned(8, "frames", _TIME_BASE)
    warm_share: float = tuned(0.3, "of the rise", _TIME_BASE)
    slope_noises: int = tuned(4, "noises", _TIME_BASE)
    slope_share: float = tuned(0.002, "of the rise", _TIME_BASE)
    lag_room: float = tuned(1.2, "the last lag over the last time", _TIME_BASE)
    course_points: int = tuned(2000, "points", _TIME_BASE)

    # --- How a view warms (offline/warming.py, offline/point_source.py)
    sampled_pixels: int = tuned(2000, "pixels or blocks", _NOTICING)

    # --- Layers (shapes.py)
    at_interface: float = tuned(0.15, "of the depth", "tests/detection/test_shapes.py")

    # --- Teaching (teaching.py)
    least_taught: int = tuned(5, "good parts", "tests/teaching/test_taught.py")
    least_taught_bins: int = tuned(8, "bins along each side of the view", "tests/teaching/test_taught.py")
    far_out: float = tuned(4.0, "times the least departure that counts", "tests/teaching/test_taught.py")


TUNING = Tuning()
