"""This package's tuned numbers: name, value, unit, and the test or study that holds each. None is a profile key."""

from __future__ import annotations

from dataclasses import dataclass

from edge.tuned import tuned

_CALIBRATE = "tests/calibration/test_calibrate.py"
_FLASH = "tests/calibration/test_flash.py"
_REUSE = "tests/calibration/test_reuse.py"


@dataclass(frozen=True)
class Tuning:
    # --- When a cube is refused (cubes/examination.py)
    least_snr: float = tuned(10.0, "pixel noises", _CALIBRATE)
    most_misfit: float = tuned(0.03, "of the signal", _CALIBRATE)
    least_of_profile: float = tuned(0.25, "of the profile's SNR", _CALIBRATE)
    most_turn_deg: float = tuned(15.0, "degrees", _CALIBRATE)
    most_pixel_off: float = tuned(0.15, "of pixel_mm", _CALIBRATE)
    most_scatter: float = tuned(0.01, "of the diffusivity, from noise alone", _CALIBRATE)
    most_diameter_off: float = tuned(0.1, "of the diameter", _CALIBRATE)
    least_heat: float = tuned(0.2, "per volume, beside the other beads", _CALIBRATE)

    # --- The blind check (cubes/blind.py)
    same_bead_mm: float = tuned(2.0, "mm", _CALIBRATE)

    # --- Knowing a recording again (cubes/noise_print.py)
    # A copy gives 22.6. Other recordings scatter by 1.4, since differences share their frames.
    same_noise: float = tuned(10.0, "standard deviations of independent signs", _REUSE)

    # --- Flash diffusivity: the fit (flash/fit.py)
    worst_flash_misfit: float = tuned(0.004, "of the rise", _FLASH)
    worst_shift: float = tuned(0.01, "of the diffusivity, when the flash's time is fitted too", _FLASH)

    # Teaching: two measurements of one part differ by 1.4, and a copy in another format by its rounding.
    same_measurement: float = tuned(0.5, "of the noise of an image", "tests/teaching/test_command.py")


TUNING = Tuning()
