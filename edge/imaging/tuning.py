"""This package's tuned numbers: name, value, unit, and the test or study that holds each. None is a profile key."""

from __future__ import annotations

from dataclasses import dataclass

from edge.tuned import tuned

_BELT = "tests/acquisition/test_belt.py"
_BENCH = "thermosaft bench"
_CALIBRATE = "tests/calibration/test_calibrate.py"
_CLASSIC = "tests/imaging/test_classic.py"
_FOLDING = "tests/imaging/test_folding.py"
_FSAFT = "tests/imaging/test_fsaft.py"
_HEALTH = "tests/acquisition/test_health.py"
_MISHAPS = "tests/acquisition/test_mishaps.py"
_PAPER = "tests/test_paper.py"
_RESPONSES = "tests/imaging/test_responses.py"
_SURFACE = "tests/detection/test_surface.py"


@dataclass(frozen=True)
class Tuning:
    # --- The basis of K⁺ (basis.py)
    # Beyond the image's rank, for frame times other than the nominal ones.
    spare_vectors: int = tuned(3, "vectors", _FOLDING)
    # Linear interpolation between nodes is then good to 1e-5.
    node_step: float = tuned(0.01, "ln t", _FOLDING)
    first_node: int = tuned(50, "nodes in the first frame period, were they even", _FOLDING)
    table_nodes: int = tuned(3000, "nodes over a tabled heating", _RESPONSES)
    cells_per_finest: int = tuned(10, "cells of τ in the finest detail", _FSAFT)
    cells: tuple[int, int] = tuned((300, 2000), "cells of τ: the fewest and the most", _FSAFT)

    # --- K (kernel.py)
    travel_limit: int = tuned(6, "diffusion lengths √(αt)", _PAPER)

    # --- The heating's waveform (heating.py)
    lags_per_decade: int = tuned(20, "lags", _RESPONSES)
    decades: int = tuned(8, "decades of lags", _RESPONSES)
    quadrature_step: float = tuned(0.003, "ln t", _RESPONSES)
    sweep_points: int = tuned(48, "points in a period", _RESPONSES)
    energy_points: int = tuned(4000, "points over a tabled heating", _RESPONSES)
    longest_lag: float = tuned(1.2, "times the measuring time", _RESPONSES)
    dirac_pulse: int = tuned(10, "times the first lag: a shorter pulse is a Dirac's", _RESPONSES)
    times_at_once: int = tuned(500, "times", _BENCH)

    # --- Inverse Laplace transforms (laplace.py)
    talbot_nodes: int = tuned(20, "nodes", _RESPONSES)

    # --- The effective SNR (resolution.py)
    # There a point source's peak temperature is down to a sixth.
    covered_radius: float = tuned(1.5, "depths", _PAPER)
    least_covered: float = tuned(3.0, "pixels across", _PAPER)
    least_effective_snr: float = tuned(3.0, "pixel noises", _PAPER)

    # --- Folding (folding.py)
    # How far the basis may turn within a bin, in radians: costs 2 % of the information.
    bin_arc: float = tuned(0.5, "radians", _FOLDING)
    smooth_arc: int = tuned(3, "times bin_arc, within which a group of frames shows its noise", _FOLDING)
    smooth_from: float = tuned(0.1, "of the measuring time", _SURFACE)
    probe_from: float = tuned(0.03, "of the measuring time: earlier frames stay out of the noise image", _SURFACE)
    least_sampled: float = tuned(1e-6, "of the frames, in the Gram matrix", _FOLDING)
    least_probe: float = tuned(1e-2, "of the frames, in the Gram matrix", _FOLDING)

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
    least_ahead: int = tuned(50_000, "values, where the caller has other work meanwhile", _BENCH)
    least_shared: int = tuned(1_000_000, "values", _BENCH)
    products_a_value: int = tuned(16, "multiplications in BLAS that take as long as touching one value", _BENCH)
    products_at_once: int = tuned(900_000, "multiplications", _BENCH)

    # --- K⁺ and its cut (regularization.py)
    least_carried: int = tuned(3, "the last nominal singular value over the least that is used", _HEALTH)
    taper: float = tuned(2.0, "times ln(SNR)/z, where a depth's signal meets the noise", _PAPER)

    # --- The classic views (classic.py)
    classic_images: int = tuned(6, "frequencies or times", _CLASSIC)
    log_degree: int = tuned(5, "of the polynomial in ln t", _CLASSIC)
    classic_bins: int = tuned(48, "means over time", _CLASSIC)
    least_rise: float = tuned(1e-4, "of the highest rise, for its logarithm", _CLASSIC)
    early_share: float = tuned(0.1, "of the frames, which give the cold level", _CLASSIC)

    # --- F-SAFT (fsaft.py)
    highest_kz: float = tuned(1.5, "times the taper's cut-off", _FSAFT)
    most_kz: int = tuned(3000, "steps", _FSAFT)
    least_stripe_bins: int = tuned(4, "bins along an axis", _FSAFT)

    # --- A face that is turned in the view (alignment.py)
    # Pixels that come closer to the face's edge may show what lies beside it.
    rim: float = tuned(0.6, "pixels", _CALIBRATE)

    # --- Peaks (peaks.py)
    most_peaks: int = tuned(2000, "peaks", _BENCH)

    # --- Eigenfunctions (modes.py)
    most_modes: int = tuned(4000, "modes", _RESPONSES)

    # --- Layers (layers.py)
    spreads_tried: int = tuned(200, "values", "tests/detection/test_shapes.py")

    # --- A scene that moves (offsets.py, tracking.py)
    clearly_moving: int = tuned(3, "times the power that is left unexplained", _BELT)
    speed_spread: float = tuned(0.1, "of the profile's speed", _BELT)
    widest_offsets: int = tuned(21, "pixels", _BELT)
    least_damping: float = tuned(0.02, "noise power over the offsets' power", _BELT)
    offset_rounds: int = tuned(30, "rounds", _BELT)
    least_edge: int = tuned(4, "times the typical slope", _BELT)
    plain_box: int = tuned(7, "pixels: it must not reach across an edge", _BELT)
    least_plain: float = tuned(1e-3, "of that box", _BELT)
    plain_rounds: int = tuned(4, "rounds", _BELT)
    streak_steps: tuple[int, ...] = tuned((1, 3), "pixels along the motion", _BELT)
    tile: int = tuned(12, "pixels a side", _BELT)
    landmarks: int = tuned(16, "tiles for each axis", _BELT)
    least_landmark: int = tuned(6, "times the squared slopes of a plain tile", _BELT)
    tracking_rounds: int = tuned(4, "rounds", _BELT)
    step_spread: float = tuned(0.3, "pixels by which a frame may lie off its expected place", _BELT)
    settled_step: float = tuned(0.03, "pixels", _BELT)
    faint_clarity: float = tuned(0.02, "squared slope over squared misfit, granted in any direction", _BELT)
    noise_clarity: float = tuned(0.3, "squared slope over squared misfit, of a tile of noise", _BELT)


TUNING = Tuning()
