"""This package's tuned numbers: name, value, unit, and the test or study that holds each. None is a profile key."""

from __future__ import annotations

from dataclasses import dataclass

from edge.tuned import tuned

_BENCH = "thermosaft bench"
_BLIND = "tests/detection/test_nothing_passes.py"
_EARLY = "tests/inspection/test_early.py"
_MISHAPS = "tests/acquisition/test_mishaps.py"
_RESPONSES = "tests/imaging/test_responses.py"
_STUDY = "thermosaft study"
_SURFACE = "tests/detection/test_surface.py"


@dataclass(frozen=True)
class Tuning:
    # --- The view, and early sizes (detector.py)
    early_blur: float = tuned(2.0, "an early size over the final one", _EARLY)
    detail_kept: float = tuned(0.5, "of the wavenumber at which the shallowest depth meets the noise", _BENCH)
    large_view: int = tuned(50_000, "pixels", _BENCH)

    # --- The tables (tables.py)
    top_echo: float = tuned(0.6, "of the shallowest depth", _SURFACE)
    top_named: float = tuned(0.2, "of that, at least, where the profile names its smallest flaw", _BLIND)
    bottom_echo: float = tuned(1.25, "times the deepest depth", _SURFACE)
    above_wall: float = tuned(0.95, "of the thickness", _SURFACE)

    # --- The echoes (echoes.py)
    depth_ratio: float = tuned(1.07, "between neighbouring depths", _SURFACE)
    resistances: tuple[float, ...] = tuned((0.05, 0.3, 0.8, 2.0, 6.0, 1e3), "times the depth", _SURFACE)
    capacities: tuple[float, ...] = tuned((30, 6.0, 2.0, 0.8, 0.3, 0.05), "times the depth", _BLIND)
    lowest_wavenumber: float = tuned(0.15, "per diffusion length", _SURFACE)
    highest_wavenumber: int = tuned(6, "per shallowest depth", _SURFACE)
    wavenumbers: int = tuned(23, "wavenumbers", _SURFACE)
    first_echo: int = tuned(20, "depth²/α over the lag", _RESPONSES)
    # What a sound plate may differ from its profile by; a diffusivity counts as the inverse square of a thickness.
    other_losses: tuple[float, ...] = tuned((0.1, 0.3), "per diffusion length", _SURFACE)
    other_thicknesses: tuple[float, ...] = tuned((0.9, 1.12), "times the thickness", _SURFACE)

    # --- The sound plate under its lamp (lamp.py, sound_plate.py)
    # Lags at which the patterns are given; they are splined between.
    lamp_knots: int = tuned(16, "lags", _SURFACE)
    lamp_error: float = tuned(5e-4, "of a pattern, when it is made of a few courses", _BENCH)
    # Along each axis, for the fit.
    lamp_cells: int = tuned(22, "cells", _SURFACE)
    lamp_bumps: int = tuned(6, "patterns along an axis", _SURFACE)
    shadow_gaps: tuple[tuple[float, ...], ...] = tuned(
        ((0,), (0.15,), (0.35,), (0.7,), (1.3,)), "diffusion lengths", _SURFACE
    )
    shadow_spread: float = tuned(0.5, "of the flux", _SURFACE)
    plate_rounds: int = tuned(5, "rounds", _SURFACE)
    plate_settled: float = tuned(0.15, "of a cell's weight, from round to round", _STUDY)
    bump_width: int = tuned(4, "bumps' widths in the view", _SURFACE)
    bump_places: tuple[int, int] = tuned(
        (-2, 7), "widths from the view's start: the first, and one past the last", _SURFACE
    )
    first_knot: float = tuned(3e-4, "of the last lag", _SURFACE)
    seen_power: int = tuned(4, "exponent of a cell's good share", _SURFACE)
    bump_spread: int = tuned(4, "times the flux's spread along the axis", _SURFACE)
    bump_limits: tuple[float, float] = tuned((0.01, 0.25), "of the flux", _SURFACE)
    mismatch_stiffness: float = tuned(1e-4, "per variance", _SURFACE)
    flux_stiffness: float = tuned(1e-2, "per variance", _SURFACE)
    usable_cell: float = tuned(0.1, "of the best cell's weight", _SURFACE)
    first_sound: float = tuned(0.2, "of the cells", _SURFACE)
    first_reach: int = tuned(2, "times those cells' distance", _SURFACE)
    always_sound: float = tuned(0.5, "of the least contrast", _SURFACE)
    sound_power: int = tuned(4, "exponent", _SURFACE)
    cold_reach: float = tuned(3.0, "times as far for cold cells as for warm ones", _BLIND)
    flawless_reach: float = tuned(4.0, "times the sound cells' spread, for the cells that show the clutter", _SURFACE)
    drift: float = tuned(2.0, "pixel noises in the measuring time", _BLIND)
    aside_contrast: float = tuned(0.005, "contrast at which a cell is set aside", _SURFACE)
    sound_reach: float = tuned(0.7, "times the sound cells' spread", _SURFACE)

    # --- Errors of a temperature curve, and the filters (heated.py, contrast.py, bands.py, echo_fit.py)
    # In ln t, between the independent errors of a temperature curve.
    error_step: float = tuned(0.1, "ln t", _SURFACE)
    curve_error: float = tuned(0.01, "of the temperature", _SURFACE)
    # On top of that, in the first frames.
    early_error: float = tuned(0.1, "of the temperature", _SURFACE)
    # How much it varies from place to place.
    emissivity: float = tuned(0.03, "of the mean", _SURFACE)
    # By the smallest flaw that the weighting is made for.
    bins_averaged: int = tuned(10, "bins", _SURFACE)
    # Of the temperature at the end of the first frames.
    skin: float = tuned(0.03, "of the temperature", _SURFACE)
    # The share of a flaw's signal under which a lateral mode is no longer restored.
    sharpness: float = tuned(0.1, "of a flaw's signal", _SURFACE)
    slice_stride: int = tuned(4, "tabled depths", _SURFACE)
    barriers: tuple[int, ...] = tuned((7, 11), "indices into the kinds: a film and a hole", _SURFACE)
    sinks: tuple[int, ...] = tuned((1, 4), "indices into the kinds: a heavy sink and a light one", _BLIND)
    kept_slices: int = tuned(6, "slices", _BENCH)
    contrast_stride: int = tuned(8, "nodes", _BENCH)
    step_width: float = tuned(0.8, "error steps", _SURFACE)
    early_time: float = tuned(0.15, "shallowest depth²/α", _SURFACE)
    early_frames: int = tuned(4, "frame periods", _SURFACE)
    most_skin: int = tuned(4, "times the skin's error", _SURFACE)
    skin_powers: tuple[float, ...] = tuned((1, 1.5, 2), "exponents of 1/t", _SURFACE)
    usual_flux: float = tuned(0.75, "quantile of the bins", _SURFACE)
    last_slice: float = tuned(1.03, "times the deepest depth", _SURFACE)
    early_share: float = tuned(0.5, "of what the first frames' errors can feign", _SURFACE)
    least_flux: float = tuned(0.1, "of the usual flux", _SURFACE)
    dim_flux: float = tuned(0.25, "quantile of the bins", _SURFACE)
    late_error: float = tuned(0.1, "of the temperature", _SURFACE)
    late_from: int = tuned(2, "depth²/α", _SURFACE)
    most_late: int = tuned(5, "times that error", _SURFACE)
    heat_reach: int = tuned(3, "diffusion lengths", _SURFACE)
    least_way: float = tuned(3e-3, "of an echo's strongest part, for its footprint", _BENCH)
    strongest_echo: float = tuned(1.5, "times the tabled echo", _SURFACE)
    least_misfit: float = tuned(2e-4, "of the curve's power", _SURFACE)
    noise_allowed: int = tuned(2, "times the noise's power", _SURFACE)

    # --- The scales (pooling.py)
    width_ratio: float = tuned(1.41, "between neighbouring widths", _STUDY)
    finest_scale: float = tuned(0.7, "bins, as a Gaussian's σ", _STUDY)
    scale_ratio: float = tuned(2.0, "between neighbouring scales", _STUDY)
    widest_pooled: float = tuned(8.0, "times the deepest depth", _STUDY)
    matched_width: float = tuned(3.2, "a flaw's width over the σ that suits it", _STUDY)
    place_step: float = tuned(0.75, "σ between the places of a scale", _STUDY)
    disc_steps: int = tuned(1000, "wavenumbers in the integral over a disc", _STUDY)

    # --- The limit of a departure (departures.py)
    model_error: float = tuned(1.0, "times min_contrast, in each step of the curve", _SURFACE)
    sideways_error: float = tuned(0.5, "of what heat flowing sideways explains", _SURFACE)
    least_cover: float = tuned(0.1, "of a place's weight that good pixels hold", _SURFACE)
    samples_an_image: float = tuned(6.0, "independent places, for the clutter to be measured", _STUDY)
    clutter_decay: float = tuned(0.7, "exponent: how it falls against white noise where it is not", _STUDY)
    clutter_sigmas: float = tuned(6.0, "times the clutter", _STUDY)
    clutter_rounds: int = tuned(3, "rounds", _STUDY)
    outlier: float = tuned(4.0, "times the median squared departure", _STUDY)
    roughest: float = tuned(3.0, "times the curve's errors: the most clutter that counts", _STUDY)
    kept_means: float = tuned(0.1, "places for each bin, up to which a scale's means are kept", _BENCH)
    places_at_once: int = tuned(128, "places", _BENCH)
    # The limit of a departure that is like no flaw.
    any_way: float = tuned(1.0, "limits", _STUDY)
    any_way_scatter: float = tuned(1.5, "times the usual departure, on top", _STUDY)
    most_any_way: float = tuned(3.0, "limits, at most on top", _STUDY)

    # --- The whole view (whole_view.py)
    whole_errors: float = tuned(3.0, "times the first frames' errors", _SURFACE)
    whole_curve: float = tuned(1.7, "times curve_error", _SURFACE)
    whole_others: float = tuned(1.5, "times the other losses and thicknesses", _SURFACE)
    whole_sideways: float = tuned(1.5, "times what heat flowing sideways explains", _SURFACE)
    farthest_diffusivity: float = tuned(4.0, "times the profile's", "tests/inspection/test_recorded_plan.py")
    diffusivities_tried: int = tuned(41, "diffusivities", "tests/inspection/test_recorded_plan.py")
    clear_diffusivity: float = tuned(1.0, "χ² that another one gains", "tests/inspection/test_recorded_plan.py")
    whole_noise: float = tuned(10.0, "times the noise", _SURFACE)

    # --- The sensitivity that is claimed (sensitivity.py)
    dim_place: float = tuned(0.05, "quantile of the flux", _STUDY)
    sure_margin: float = tuned(2.2, "times the flaw that just reaches the limit", _STUDY)
    # The sound plate's fit takes some of a wide flaw, and the more the fainter that is.
    absorbed: float = tuned(2.5, "times its share of the view", _STUDY)
    least_left: tuple[float, float] = tuned((0.5, 0.8), "of the thinnest film, and of a hole", _STUDY)

    # --- From contrast to flaws, and doubts (survey.py, halos.py)
    # A dip below this parts two flaws.
    core: float = tuned(0.65, "of a peak", _SURFACE)
    # What is weaker than this around it is its own heat, spread sideways.
    halo: float = tuned(2.5, "times what the model gives for its core", _SURFACE)
    # The share of a patch's curve that an echo must explain, against its height. A lower one only raises a doubt.
    ratios: tuple[float, ...] = tuned((1.2, 2, 3, 6, 8), "limits", _STUDY)
    least_explained: tuple[float, ...] = tuned((0.9, 0.85, 0.8, 0.7, 0.6), "of the curve's power", _STUDY)
    edge_ratio: float = tuned(2.0, "limits, for a flaw at the view's edge or in poor frames", _STUDY)
    edge_share: float = tuned(0.15, "of the strongest flaw, for the same", _STUDY)
    curve_clutter: float = tuned(15.0, "times the clutter, in the weighting of a curve", _SURFACE)
    curve_learnt: float = tuned(3.0, "times the scatter of good parts, for the same", "tests/teaching/test_taught.py")
    clear_ratio: float = tuned(3.0, "limits, from which the finest scale is preferred", _SURFACE)
    same_top: float = tuned(0.8, "of a departure: what is joined to it and this high is the same", _SURFACE)
    far_halo: float = tuned(0.1, "of a flaw's mean over the view", _SURFACE)
    halo_reach: float = tuned(8.0, "σ of a scale, beyond which its blur of a core is nothing", _BENCH)
    outline_snr: float = tuned(12.0, "times the noise of the image that an outline is drawn in", _SURFACE)
    refocus_snr: float = tuned(15.0, "SNR from which it is drawn at the flaw's own depth", _SURFACE)
    dimmest: float = tuned(0.2, "of the usual flux", _SURFACE)
    most_tries: int = tuned(100, "patches", _SURFACE)
    beside_wide_gap: float = tuned(0.1, "of its contrast", _SURFACE)
    least_rise: float = tuned(0.25, "of the profile's SNR", _SURFACE)
    least_rise_limits: tuple[int, int] = tuned((3, 25), "pixel noises", _SURFACE)
    well_seen: float = tuned(0.5, "of the best bin's weight", _SURFACE)
    least_dim_patch: int = tuned(2, "bins", _SURFACE)
    most_dim: float = tuned(0.05, "of the bins", _SURFACE)
    clutter_samples: int = tuned(3000, "places", _BENCH)
    in_focus: float = tuned(0.5, "of the peak", _SURFACE)
    lateral_error: float = tuned(0.02, "of the size", _SURFACE)
    depth_error: float = tuned(0.03, "of the depth", _SURFACE)
    wide_gap_to: float = tuned(0.85, "of the thickness", _SURFACE)
    wide_gap_echo: float = tuned(0.9, "of the curve's power", _SURFACE)
    wide_gap_of_strongest: float = tuned(0.5, "of the strongest flaw's contrast", _SURFACE)
    wide_gap_error: float = tuned(0.1, "of the depth", _SURFACE)

    # --- Baselines (baseline.py)
    baseline_ratio: float = tuned(1.1, "between neighbouring times", _SURFACE)
    baseline_least_heat: float = tuned(0.05, "of the greatest heat", _SURFACE)
    baseline_bins: int = tuned(150, "bins", _SURFACE)
    baseline_end: float = tuned(1.01, "times duration_s", _SURFACE)
    least_baseline_bins: int = tuned(8, "bins", _SURFACE)

    # --- A flaw's own length and width (sizing.py)
    sizing_cells: int = tuned(32, "cells along an axis", "tests/detection/test_sizing.py")
    sizing_margin: float = tuned(0.6, "of the image's span, on either side", "tests/detection/test_sizing.py")
    sizing_step: float = tuned(1e-3, "for slopes, and the gain that ends the fit", "tests/detection/test_sizing.py")
    sizing_tries: int = tuned(15, "shapes", "tests/detection/test_sizing.py")
    sizing_misfit: float = tuned(0.3, "of the image's variance", "tests/detection/test_sizing.py")
    most_blurred: float = tuned(3.0, "the image's side over the flaw's", "tests/detection/test_sizing.py")
    most_shrunk: float = tuned(1.3, "the flaw's side over the image's", "tests/detection/test_sizing.py")


TUNING = Tuning()
