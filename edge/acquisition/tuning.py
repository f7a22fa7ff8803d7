"""This package's tuned numbers: name, value, unit, and the test or study that holds each. None is a profile key."""

from __future__ import annotations

from dataclasses import dataclass

from edge.tuned import tuned

_BELT = "tests/acquisition/test_belt.py"
_CALIBRATE = "tests/calibration/test_calibrate.py"
_HEALTH = "tests/acquisition/test_health.py"
_MISHAPS = "tests/acquisition/test_mishaps.py"
_POOR = "tests/acquisition/test_poor_recordings.py"
_SHAPES = "tests/detection/test_shapes.py"
_SURFACE = "tests/detection/test_surface.py"
_TOMOGRAPHY = "tests/detection/test_tomography.py"


@dataclass(frozen=True)
class Tuning:
    # --- The depths and the detail that a profile can show (face_setup.py)
    # From there an object has 3 % of the signal that it will come to.
    reach: float = tuned(5.0, "diffusion lengths √(αt)", _HEALTH)

    # --- A bent part (materials.py, bend.py)
    # Emissivity falls beyond it, and a pixel covers twice as much of the face.
    steepest_deg: float = tuned(60.0, "degrees from facing the camera", _SHAPES)

    # --- The view (view.py)
    face_tolerance: float = tuned(0.05, "of the face's edge", _TOMOGRAPHY)
    face_tolerance_pixels: int = tuned(2, "pixels", _TOMOGRAPHY)
    spot_pixels: int = tuned(4, "pixels in each spot that is watched for jumps", _MISHAPS)
    corner_tolerance: int = tuned(2, "times that tolerance", _CALIBRATE)

    # --- Whether the frames cover the measurement (frame_times.py)
    # Half the nominal SNR.
    least_frame_share: float = tuned(0.25, "of the nominal frames", _HEALTH)
    least_frames: int = tuned(12, "frames", _HEALTH)
    least_duration: float = tuned(0.95, "of duration_s", _HEALTH)
    harmless_gap: float = tuned(5.5, "frame periods", _HEALTH)
    longest_gap: float = tuned(0.15, "of duration_s", _HEALTH)
    longest_early_gap: float = tuned(0.5, "of the time so far", _HEALTH)

    # --- Frames that are left out (screening.py)
    signature_pixels: int = tuned(96, "pixels", _HEALTH)
    counter_rows: int = tuned(3, "rows at the top and the bottom", _HEALTH)
    least_rows_with_counters: int = tuned(12, "rows", _HEALTH)
    longest_repeat: int = tuned(2, "times the usual run of one image", _HEALTH)
    least_good: float = tuned(0.5, "of the judged pixels, for a flaw among them to count", _POOR)

    # --- The witness (heating_proof.py)
    # Frames, so that a glitch proves nothing.
    witness_frames: int = tuned(3, "frames in a row", _MISHAPS)

    # --- Bad pixels (pixel_health.py)
    most_bad: float = tuned(0.05, "of the judged pixels", _HEALTH)
    noisy_variance: float = tuned(16.0, "times the typical variance", _HEALTH)
    quiet_variance: float = tuned(0.12, "times the typical variance", _HEALTH)
    least_clipped: int = tuned(9, "pixels at the very same value", _SURFACE)
    piled_up: int = tuned(3, "times the pixels at the next value down", _SURFACE)
    least_blind_patch: int = tuned(2, "pixels from a good one", _HEALTH)

    # --- A part that crosses the view (run_up.py, track.py, belt.py)
    longest_blind: float = tuned(0.25, "of the time so far", _BELT)
    most_slip: float = tuned(2.0, "pixels from an even motion", _BELT)
    speed_tolerance: float = tuned(0.15, "of the profile's speed", _BELT)

    # --- The images and their noise (accumulator.py)
    # The images' roughness over what the noise explains, at which they show nothing.
    unsteady: float = tuned(30.0, "times the noise", _HEALTH)


TUNING = Tuning()
