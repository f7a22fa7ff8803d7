"""This package's tuned numbers: name, value, unit, and the test or study that holds each. None is a profile key."""

from __future__ import annotations

from dataclasses import dataclass

from edge.tuned import tuned

_BELT = "tests/acquisition/test_belt.py"
_BENCH = "thermosaft bench"
_FSAFT = "tests/imaging/test_fsaft.py"
_MISHAPS = "tests/acquisition/test_mishaps.py"


@dataclass(frozen=True)
class Tuning:
    # --- Jumps of the image (jumps.py)
    spots: int = tuned(128, "spots", _MISHAPS)
    # A bin's width over the time since the heating changed.
    bin_growth: float = tuned(0.06, "of the time since the heating changed", _MISHAPS)
    # So much of a step a smooth signal can feign.
    feigned_step: float = tuned(0.05, "of a spot's other change", _MISHAPS)
    # The most that one spot counts, and the spots' mean at a jump.
    spot_clip: float = tuned(25.0, "variances", _MISHAPS)
    pattern_step: float = tuned(2.5, "variances", _MISHAPS)
    leeway_s: float = tuned(0.7, "s", _MISHAPS)
    leeway: float = tuned(0.15, "of the pulse's length", _MISHAPS)
    common_step: float = tuned(50.0, "variances", _MISHAPS)
    # They are added to the steps' errors.
    least_pattern: float = tuned(0.15, "pixel noises", _MISHAPS)
    least_common: float = tuned(0.7, "pixel noises", _MISHAPS)
    least_tried: int = tuned(3, "bins", _MISHAPS)
    least_spots: int = tuned(8, "spots", _MISHAPS)
    switching_bins: int = tuned(2, "bins", _MISHAPS)
    upper_quantile: float = tuned(0.8, "of the steps' scores", _MISHAPS)
    over_stripes: int = tuned(10, "times the upper quantile's excess over the median", _MISHAPS)
    bins_before: int = tuned(3, "bins", _MISHAPS)
    bins_after: int = tuned(2, "bins", _MISHAPS)
    noise_windows: int = tuned(40, "windows", _BENCH)
    wander_clip: int = tuned(30, "variances", _MISHAPS)
    misfit_weight: int = tuned(4, "times the misfit", _MISHAPS)
    misfit_from: int = tuned(12, "variances", _MISHAPS)

    # --- Bins and their cosine modes (lattice.py)
    # Up to there a matrix product beats an FFT of awkward length.
    most_by_matrix: int = tuned(600, "bins along both axes", _BENCH)
    most_by_matrix_smooth: int = tuned(260, "the same, where both lengths suit the FFT", _BENCH)
    least_bins: int = tuned(16, "bins along an axis", _FSAFT)

    # --- Sharing work between cores (cores.py, mixing.py)
    least_shared: int = tuned(1_000_000, "values", _BENCH)

    # --- F-SAFT (fsaft.py)
    highest_kz: float = tuned(1.5, "times the taper's cut-off", _FSAFT)
    most_kz: int = tuned(3000, "steps", _FSAFT)
    least_stripe_bins: int = tuned(4, "bins along an axis", _FSAFT)

    # --- A scene that moves (offsets.py, tracking.py)
    tile: int = tuned(12, "pixels a side", _BELT)
    tracking_rounds: int = tuned(4, "rounds", _BELT)


TUNING = Tuning()
