"""This package's tuned numbers: name, value, unit, and the test or study that holds each. None is a profile key."""

from __future__ import annotations

from dataclasses import dataclass

from edge.tuned import tuned

_ACCEPTANCE = "tests/inspection/test_acceptance.py"
_ARCHIVE = "tests/station/test_archive.py"
_EARLY = "tests/inspection/test_early.py"
_MODEL = "tests/classifier/test_model.py"
_NOTICING = "tests/inspection/test_noticing.py"
_RECORDED = "tests/inspection/test_recorded_plan.py"
_PLANNING = "tests/inspection/test_planning.py"
_TIME_BASE = "tests/inspection/test_time_base.py"
_ZONES = "tests/inspection/test_zones.py"


@dataclass(frozen=True)
class Tuning:
    # --- The rules (acceptance.py)
    # An object farther off is taken for another one.
    like_bead: float = tuned(0.5, "of its depth, by which an expected object may be longer than the bead", _ACCEPTANCE)
    misplaced_within: float = tuned(5.0, "tolerances", _ACCEPTANCE)
    whole_view: float = tuned(0.99, "of the view's longer side", _MODEL)

    # --- Profiles that describe no measurement (plausibility.py). None that reaches beyond the heat can pass a part.
    absurd_depth: float = tuned(10.0, "times the heat's reach", "tests/profiles/test_profile.py")
    # About the infrared's wavelength. Below it, the depth tells a microscope from a pixel size in metres.
    microscope_pixel_mm: float = tuned(0.005, "mm", "tests/profiles/test_profile.py")
    absurd_pixels: float = tuned(400.0, "pixels, for the deepest depth", "tests/profiles/test_profile.py")

    # --- Zones (regions.py). An overlap that is finer than the cells can be missed.
    finest_cell_mm: float = tuned(0.002, "mm from a cell's centre to its side", _ZONES)
    most_cells: int = tuned(4096, "cells that are halved at once", _ZONES)

    # --- Early verdicts (early_verdict.py)
    look_ratio: float = tuned(1.25, "between the times of two looks", _EARLY)
    last_look: float = tuned(0.8, "of duration_s", _EARLY)
    # Over what would just count at the end.
    early_margin: float = tuned(2.0, "factor", _EARLY)
    first_look_frames: int = tuned(24, "frames", _EARLY)

    # --- Archived images (evidence.py)
    # Rounding then adds 0.03 % to its variance.
    archive_steps: int = tuned(16, "steps", _ARCHIVE)

    # --- Plans (planning.py)
    # αt/z² of the paper's Table 1.
    fourier_number: float = tuned(0.75, "αt/z²", _PLANNING)
    pulse_share: float = tuned(0.02, "of the measuring time", _PLANNING)
    planned_frames: int = tuned(1350, "frames", _PLANNING)
    planned_deepest: float = tuned(1.5, "times the depth", _PLANNING)
    # Real lamps are uneven, and real cameras have stripes.
    planned_snr: float = tuned(0.6, "of the SNR that was given, for the depths that a lamp shows", _PLANNING)
    planned_pixels: int = tuned(56, "pixels along the view's side, for the same", _PLANNING)
    planned_reach: float = tuned(0.94, "of the reach", _PLANNING)
    planned_shallowest: int = tuned(3, "the depth over the shallowest one", _PLANNING)
    planned_view: float = tuned(3.5, "depths", _PLANNING)
    planned_sides: tuple[int, int] = tuned((16, 1024), "pixels: the fewest and the most", _PLANNING)
    shortest_share: float = tuned(0.08, "of the measuring time", _PLANNING)
    planned_times: int = tuned(45, "times tried", _PLANNING)
    planned_over_clutter: int = tuned(2, "times the clutter", _PLANNING)

    # --- A recording's axes and rate (offline/time_base.py)
    same_rate: float = tuned(1.05, "factor", _TIME_BASE)
    # For times from the heating, which count as they are.
    odd_rate: float = tuned(1.5, "factor", _TIME_BASE)
    # A frame's sides, beyond which it may be no frame.
    oblong: float = tuned(2.2, "long over short side", _TIME_BASE)
    enough_frames: float = tuned(0.9, "of the profile's frames", _TIME_BASE)

    # --- When the heating began (offline/heating_onset.py)
    # Along each side of the view.
    onset_blocks: int = tuned(20, "blocks", _TIME_BASE)
    clear_rise: float = tuned(8.0, "noises", _TIME_BASE)
    onset_frames: int = tuned(8, "frames", _TIME_BASE)
    onset_points: int = tuned(400, "points", _TIME_BASE)
    least_curve_noise: float = tuned(1e-4, "of the curve's range", _TIME_BASE)
    warm_share: float = tuned(0.3, "of the rise", _TIME_BASE)
    cold_frames: int = tuned(20, "frames", _TIME_BASE)
    slope_noises: int = tuned(4, "noises", _TIME_BASE)
    slope_share: float = tuned(0.002, "of the rise", _TIME_BASE)
    gentlest_rise: float = tuned(0.015, "of the rise, in three frames", _TIME_BASE)
    starts_tried: int = tuned(20, "starts between two frames", _TIME_BASE)
    smoothed_pieces: int = tuned(50, "pieces of the curve", _TIME_BASE)
    lag_room: float = tuned(1.2, "the last lag over the last time", _TIME_BASE)
    course_points: int = tuned(2000, "points", _TIME_BASE)
    arrival_limits: tuple[int, int] = tuned((-8, 8), "ln of the arrival over the rise time", _TIME_BASE)
    arrivals: tuple[int, int] = tuned((1, 5), "times the first arrival", _TIME_BASE)
    onset_tolerance: float = tuned(1e-3, "of the noise's variance, and of the rise time", _TIME_BASE)
    first_arrival: float = tuned(0.8, "ln of the arrival over the rise time", _TIME_BASE)
    first_starts: tuple[float, ...] = tuned((-0.4, -1.2, -3), "rise times from the half rise", _TIME_BASE)

    # --- How a view warms (offline/warming.py, offline/point_source.py)
    block_side: int = tuned(4, "pixels", _NOTICING)
    most_blocks: int = tuned(65_536, "blocks", _NOTICING)
    kept_values: int = tuned(16_000_000, "values of 4 bytes", _NOTICING)
    kept_times: int = tuned(4000, "pieces of time", _NOTICING)
    sampled_pixels: int = tuned(2000, "pixels or blocks", _NOTICING)
    trimmed: float = tuned(0.1, "of the blocks, at each end", _NOTICING)
    over_neighbours: float = tuned(2.0, "times the power of the second warmest neighbour", _NOTICING)
    spot_share: float = tuned(0.8, "of the warmest block's power", _NOTICING)
    shortest_pulse: float = tuned(0.03, "of the time to the peak", _NOTICING)
    pulses_tried: int = tuned(12, "pulses", _NOTICING)
    as_good: float = tuned(1.15, "times the least misfit", _NOTICING)

    # --- What frames tell without a profile (offline/noticing.py, offline/frame_faults.py)
    least_face_rise: float = tuned(2.0, "pixel noises", _NOTICING)
    flash_frames: int = tuned(2, "frames", _NOTICING)
    flash_share: float = tuned(0.01, "of the frames after the start", _NOTICING)
    rise_marks: tuple[float, ...] = tuned((0.05, 0.25, 0.6), "of the rise", _NOTICING)
    # The time between the first two marks over that between the last two is 0.2 for √t, and 0.57 for a straight line.
    from_within: tuple[tuple[float, float], ...] = tuned(
        ((0.3, 3.0), (0.62, 1.3)), "that ratio, and the warmest spot's rise over the face's", _NOTICING
    )
    stuck_share: float = tuned(0.01, "of the pixels", _NOTICING)
    piled_up: int = tuned(3, "times the pixels of the next lower value", _NOTICING)
    lively_share: float = tuned(0.2, "of the pixels", _NOTICING)

    # --- The plate in a recording (offline/plate_fit.py). A length is √(αt) of the whole recording.
    sound_cells: int = tuned(16, "cells along each side", _RECORDED)
    before_flaws: float = tuned(0.03, "of the frames after the start", _RECORDED)
    usual_gain: float = tuned(0.8, "quantile of the cells", _RECORDED)
    sound_ranks: tuple[float, float] = tuned((0.15, 0.4), "quantiles of the cells, from the coolest", _RECORDED)
    latest_first: float = tuned(0.25, "of the recording, from the start to the first frame", _RECORDED)
    start_frames: float = tuned(2.0, "frames", _RECORDED)
    unseen_flash: float = tuned(0.05, "frames", _RECORDED)
    plate_error: float = tuned(0.001, "of the rise", _RECORDED)
    rough_frames: float = tuned(30.0, "times the variance, in the first frame", _RECORDED)
    first_loss: float = tuned(0.05, "per length", _RECORDED)
    most_loss: float = tuned(3.0, "per length", _RECORDED)
    no_wall: float = tuned(4.0, "lengths", _RECORDED)
    thinnest_wall: float = tuned(0.03, "lengths", _RECORDED)
    first_walls: tuple[float, ...] = tuned((0.3, 1.1), "lengths", _RECORDED)
    wall_shows: float = tuned(2.0, "lengths", _RECORDED)
    clear_gain: float = tuned(0.6, "of the misfit without the wall, or the strip", _RECORDED)
    # The measured PMMA plate, whose wall cannot show yet, reaches 23.
    wall_evidence: float = tuned(60.0, "χ²/2", _RECORDED)
    expected_evidence: float = tuned(3.0, "χ²/2", _RECORDED)
    first_lit: float = tuned(2.0, "lengths", _RECORDED)
    lit_shares: tuple[float, float] = tuned((0.1, 0.9), "of the plate's width", _RECORDED)
    mirrored: int = tuned(10, "images on each side", _RECORDED)
    lit_limits: tuple[float, float] = tuned((0.5, 16.0), "lengths", _RECORDED)
    off_limits: float = tuned(0.001, "of a value's range, at the first step", _RECORDED)
    plate_step: float = tuned(1e-5, "of a value's range, for derivatives", _RECORDED)
    plate_steps: int = tuned(30, "steps", _RECORDED)

    # --- Plans from a recording (recorded_plan.py)
    planned_trials: int = tuned(4, "verdicts on the recording", _RECORDED)
    fewest_planned: int = tuned(60, "frames", _RECORDED)
    evened_out: float = tuned(1.5, "αt/L²", _RECORDED)
    lamp_reach: float = tuned(1.7, "diffusion lengths", _RECORDED)
    above_wall: float = tuned(0.85, "of the thickness", _RECORDED)
    lamp_depths: float = tuned(10.0, "deepest over shallowest depth", _RECORDED)
    around_flaw: float = tuned(1.25, "times its depth", _RECORDED)
    other_material: float = tuned(3.0, "times the diffusivity of --material", _RECORDED)
    contradicted: float = tuned(2.0, "times the misfit with a free start", _RECORDED)
    # 10 W/m²K over a ρc of 2 MJ/m³K.
    still_air: float = tuned(0.005, "mm/s", _RECORDED)
    deeper_objects: float = tuned(3.0, "times the warmest object's depth", _RECORDED)
    most_snr: float = tuned(1000.0, "of one pixel in one frame", _RECORDED)
    noise_room: float = tuned(2.0, "times the recording's noise", _RECORDED)
    other_diffusivity: float = tuned(1.15, "factor, beyond which `inspect` warns", _RECORDED)

    # --- Layers (shapes.py)
    at_interface: float = tuned(0.15, "of the depth", "tests/detection/test_shapes.py")

    # --- Teaching (teaching.py)
    least_taught: int = tuned(5, "good parts", "tests/teaching/test_taught.py")
    least_taught_bins: int = tuned(8, "bins along each side of the view", "tests/teaching/test_taught.py")
    far_out: float = tuned(4.0, "times the least departure that counts", "tests/teaching/test_taught.py")

    # --- The two stages, to be looked at (stages.py)
    shown_slices: int = tuned(64, "depths", "tests/test_api.py")
    shown_depth: float = tuned(1.4, "times the deepest depth", "tests/test_api.py")


TUNING = Tuning()
