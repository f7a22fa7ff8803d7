"""This package's tuned numbers: name, value, unit, and the test or study that holds each. None is a profile key."""

from __future__ import annotations

from dataclasses import dataclass

from edge.tuned import tuned

_BENCH = "thermosaft bench"
_EARLY = "tests/inspection/test_early.py"
_FSAFT = "tests/imaging/test_fsaft.py"
_HEALTH = "tests/acquisition/test_health.py"
_INTERNAL = "tests/detection/test_internal.py"
_PLANNING = "tests/inspection/test_planning.py"
_RESPONSES = "tests/imaging/test_responses.py"
_STUDY = "thermosaft study"
_TOMOGRAPHY = "tests/detection/test_tomography.py"


@dataclass(frozen=True)
class Tuning:
    # --- The tables (tables.py)
    nearest: float = tuned(0.5, "of the shallowest depth", _INTERNAL)
    farthest: int = tuned(2, "times the deepest depth", _INTERNAL)
    point_width: float = tuned(1.3, "times the resolution of Eq. 13, across the 1/e contour", _INTERNAL)
    top_slice: float = tuned(0.6, "of the shallowest depth", _INTERNAL)
    bottom_slice: float = tuned(1.3, "times the deepest depth", _INTERNAL)
    slice_ratio: float = tuned(1.1, "between neighbouring depths", _FSAFT)
    open_reach: int = tuned(3, "diffusion lengths to the walls that stand in for none", _INTERNAL)
    lateral_modes: int = tuned(9, "highest wavenumber times the nearest depth", _STUDY)
    depth_modes: int = tuned(35, "highest wavenumber times the nearest depth", _STUDY)

    # --- The view, and early sizes (detector.py)
    detail_kept: float = tuned(0.8, "of the wavenumber at which the shallowest depth meets the noise", _BENCH)
    narrowest: float = tuned(0.7, "of a point's width", _EARLY)

    # --- The volume (reconstruction.py)
    # The penalty, where the noise does not call for more.
    sparse_penalty: float = tuned(0.003, "of the strongest match", _INTERNAL)
    searched_to: float = tuned(1.1, "times the deepest depth", _INTERNAL)

    # --- Sparse inversion (sparse.py)
    sparse_steps: int = tuned(600, "steps", _INTERNAL)

    # --- Time reversal (time_reversal.py)
    layers_above: int = tuned(3, "layers above the first slice", _INTERNAL)
    courant: float = tuned(0.9, "of the stable step", _INTERNAL)

    # --- Several faces (tomography.py)
    most_voxels: int = tuned(64, "voxels along an axis", _TOMOGRAPHY)

    # --- Peaks and side lobes (fsaft_peaks.py)
    most_peaks: int = tuned(200, "peaks", _INTERNAL)
    # Side lobes reach a fifth of their object's SNR.
    lobe_snr: float = tuned(0.3, "of the object's SNR", _INTERNAL)
    # Below an object, where the noise is far lower, they reach 8 % of its value.
    lobe_value: float = tuned(0.12, "of the object's value", _INTERNAL)
    lobe_reach: float = tuned(3.5, "depths", _INTERNAL)
    # A contour this many point images long is no compact object, nor two.
    extended_length: float = tuned(3.0, "point widths", _INTERNAL)
    held_depth: float = tuned(0.35, "of its depth: how far above or below a peak its source lies", _INTERNAL)
    extended_dip: float = tuned(0.25, "of the peak", _INTERNAL)
    noise_dip: int = tuned(3, "noises", _INTERNAL)
    level_slices: int = tuned(2, "slices", _INTERNAL)
    extended_top: int = tuned(2, "point widths", _INTERNAL)
    lobe_above: float = tuned(1.5, "depths", _INTERNAL)
    extended_lobes: float = tuned(0.5, "more for an extended object", _INTERNAL)

    # --- The matched filter, clutter and doubts (matched_filter.py)
    filter_ratio: float = tuned(1.3, "between neighbouring depths", _INTERNAL)
    # Pixel noises, off a straight line.
    wild_drift: float = tuned(5.0, "pixel noises", _HEALTH)
    filter_top: float = tuned(0.7, "of the shallowest depth", _INTERNAL)
    rise_stride: int = tuned(8, "nodes", _BENCH)
    clutter: float = tuned(0.007, "of the profile's SNR", _STUDY)
    clutter_limits: tuple[float, float] = tuned((0.1, 1.0), "pixel noises", _STUDY)
    most_candidates: int = tuned(300, "peaks", _BENCH)
    blinding_share: float = tuned(0.5, "of the profile's SNR", _HEALTH)
    blinding_snr: int = tuned(30, "pixel noises", _HEALTH)
    stripe_allowance: int = tuned(3, "variances", _HEALTH)
    unexplained_noise: int = tuned(5, "variances in each image", _HEALTH)
    unexplained_floor: int = tuned(30, "variances", _HEALTH)
    layer_depths: int = tuned(40, "depths tried", _INTERNAL)
    layer_match: float = tuned(0.9, "of the course's length", _INTERNAL)

    # --- The sources' terms (sources.py)
    release_ratio: float = tuned(1.35, "between neighbouring lags", _STUDY)
    rung_ratio: float = tuned(1.4, "between neighbouring depths", _STUDY)
    # A rung's terms hold from this share of its depth outward.
    rung_nearest: float = tuned(0.55, "of a rung's depth", _STUDY)
    shapes: tuple[tuple[float, float], ...] = tuned(
        ((0.3, 2.5), (0.15, 2.5), (0.42, 0.8)), "radius over depth, and heat-capacity ratio", _STUDY
    )
    shape_spreads: tuple[float, ...] = tuned((1.0, 2.0, 0.7), "of each shape", _STUDY)
    first_release: int = tuned(60, "nearest depth²/α over the lag", _STUDY)
    last_release: float = tuned(1.5, "times the last lag", _STUDY)
    release_range: int = tuned(30, "last over first release, at least", _STUDY)
    first_rung: float = tuned(0.7, "the nearest depth over the first rung's", _STUDY)
    matched_reach: int = tuned(8, "diffusion lengths", _STUDY)
    matched_depths: int = tuned(3, "times the farthest depth", _STUDY)
    first_arrival: int = tuned(4000, "distance²/α over the lag", _RESPONSES)
    largest_sphere: float = tuned(0.85, "of the nearest distance", _STUDY)

    # --- The model on cells (forward_model.py)
    spreading_depths: int = tuned(30, "depths", "tests/detection/test_shapes.py")
    # Per mm, between the two heat losses that a face carries modes for.
    loss_step: float = tuned(0.02, "per mm", _STUDY)
    # A cell's width, over its distance from the nearest source.
    cell_width: float = tuned(0.4, "of the distance from the nearest source", _STUDY)
    # Of a cell's signal, added to its noise.
    cell_error: float = tuned(0.002, "of a cell's signal", _STUDY)
    # A cell that is guessed worse than this must not leak into its row's mean.
    sure_cell: float = tuned(0.02, "of a cell's signal", _HEALTH)
    # Wavenumber times depth, beyond which a source leaves nothing at the face.
    source_detail: float = tuned(11.0, "wavenumber times depth", _STUDY)
    # Earlier releases add less than a hundred-thousandth to a source's images.
    arrived: float = tuned(1e-6, "of the highest temperature that a plane at its depth causes", _STUDY)
    room_to_rise: float = tuned(0.75, "of the shallowest source's depth", _STUDY)
    seen_power: int = tuned(4, "exponent of a cell's good share", _HEALTH)

    # --- The fit (fitting.py)
    # What a profile may be off by.
    material_spreads: tuple[float, float] = tuned((0.05, 1.5), "ln α, and steps of heat loss", _INTERNAL)
    material_limits: tuple[float, float] = tuned((0.35, 8.0), "ln α, and steps of heat loss", _INTERNAL)
    fit_rounds: int = tuned(5, "rounds", _STUDY)
    fit_steps: int = tuned(12, "steps in a round", _STUDY)
    heat_spread: float = tuned(30.0, "ln heat", _STUDY)
    first_damping: float = tuned(1e-4, "of the curvature", _STUDY)
    enough_gain: float = tuned(0.005, "of the cost above the noise's", _STUDY)
    settled_damping: float = tuned(1e-5, "of the curvature", _STUDY)
    damping_down: int = tuned(10, "factor", _STUDY)
    most_damping: int = tuned(10, "of the curvature", _STUDY)
    damping_up: int = tuned(20, "factor", _STUDY)
    longest_step: float = tuned(0.4, "of a source's depth", _STUDY)
    largest_heat_step: int = tuned(2, "ln heat", _STUDY)
    least_heat_step: float = tuned(0.1, "of the heat before", _STUDY)
    heat_ridge: float = tuned(1e-3, "of the Gram matrix's diagonal", _STUDY)
    least_seed_heat: float = tuned(0.05, "of the heat before", _STUDY)
    split_spread: float = tuned(0.1, "of the depth squared", _INTERNAL)
    least_split: float = tuned(0.1, "of the depth", _INTERNAL)
    most_split: float = tuned(0.5, "of the depth", _INTERNAL)

    # --- Wires and plates (extent.py)
    rod_width: float = tuned(0.2, "of its length", _INTERNAL)

    # --- What the model leaves out (model_error.py)
    least_error: float = tuned(0.011, "of the signal around a source", _STUDY)
    stacked_error: float = tuned(0.03, "of the signal around a source", _STUDY)
    position_errors: tuple[tuple[float, float], ...] = tuned(
        ((0.003, 0.001), (0.002, 0.012), (0.1, 0.8)), "shares", _STUDY
    )
    surroundings: int = tuned(4, "a source's peak power over that at the rim of its surroundings", _STUDY)
    most_bulk: float = tuned(0.5, "radius over depth", _STUDY)
    stacked_apart: float = tuned(0.62, "depths", _INTERNAL)
    stacked_upright: float = tuned(0.8, "of the distance, in depth", _INTERNAL)
    neighbour_apart: float = tuned(0.7, "depths", _INTERNAL)
    misfit_per_variance: int = tuned(100, "χ² that doubles a position's variance", _STUDY)

    # --- How many sources (source_count.py)
    most_sources: int = tuned(12, "sources", _INTERNAL)
    # A third of the evaluations of one source's model: bounds the time whatever the part holds.
    most_work: int = tuned(250, "evaluations", _BENCH)
    gain_to_add: float = tuned(0.05, "times the unexplained χ²", _STUDY)
    gain_to_stay: float = tuned(1.0, "times the unexplained χ²", _STUDY)
    # What is left of the freedom in shape, where the profile describes the bead.
    known_bead: float = tuned(0.2, "of the shapes' spreads", _INTERNAL)
    worst_misfit: float = tuned(0.1, "of the strongest source's signal", _INTERNAL)
    # Sources within this many depths of each other may be parts of one body.
    chain_link: float = tuned(1.1, "depths", _INTERNAL)
    longest_chain: int = tuned(5, "sources", _INTERNAL)
    # Of a faint source, what may be all that a scan shows of it beside fitted ones.
    faint_rest: float = tuned(0.25, "of a faint source", _INTERNAL)
    # Candidates tried from each scan.
    tries: int = tuned(2, "candidates", _STUDY)
    stricter_unfinished: int = tuned(4, "factor, where the work ran out", _INTERNAL)
    outside_price: int = tuned(4, "factor", _STUDY)
    rescue_gain: int = tuned(10, "times the threshold squared", _STUDY)
    rescue_kept: int = tuned(2, "the gain over what must be left of it", _STUDY)
    hopeless_sigmas: int = tuned(3, "σ of χ²", _STUDY)
    same_candidate: float = tuned(0.15, "of its depth", _STUDY)
    surely_worth: int = tuned(3, "times the gain needed", _STUDY)

    # --- From sources and peaks to indications (survey.py)
    # Near the view's edge much of a deep object's heat is not seen.
    sure_margin: float = tuned(3.0, "times the heat that just reaches the threshold", _STUDY)
    # Times the least heat that counts: what may stay unexplained.
    tolerated: float = tuned(7.0, "times the least heat that counts", _HEALTH)
    mirrored: float = tuned(0.2, "of the strongest object's SNR", _INTERNAL)
    # What a fit may leave without doubt.
    left_over: float = tuned(0.1, "of the strongest object", _INTERNAL)
    mirror_outside: float = tuned(0.3, "depths beyond the view", _INTERNAL)
    surely_outside: int = tuned(3, "σ", _INTERNAL)

    # --- The bound (cramer_rao.py)
    bound_baseline: float = tuned(0.1, "of the measuring time", _PLANNING)

    # --- The remainder (remainder.py, explanation.py, bodies.py)
    left_clutter: float = tuned(2.0, "times the least heat that counts", _HEALTH)
    left_error: float = tuned(0.035, "of the listed objects' signal there", _INTERNAL)
    unseen_gap: float = tuned(1.25, "times the gap whose ripple equals the noise", _INTERNAL)
    sheet_errors: tuple[float, float] = tuned((0.012, 0.035), "of a body's SNR: inside, and at the edge", _INTERNAL)
    free_below: float = tuned(1.4, "times the deepest depth", _INTERNAL)


TUNING = Tuning()
