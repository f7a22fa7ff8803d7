"""Thin hot rectangles in a half-space, whose heat is known exactly and adds up. They are quick to make."""

from dataclasses import dataclass

import numpy as np
from scipy.special import ndtr

from tests.parts import changed, examined

PIXEL_MM, SHAPE, NOISE_K = 0.5, (48, 56), 0.02
TIMES = np.arange(-12, 161) / 3
PROFILE = {
    "format": 1,
    "name": "half-space",
    "material": {"diffusivity_mm2_s": 0.13},
    "camera": {"pixel_mm": PIXEL_MM, "frame_rate_hz": 3},
    "excitation": {"mode": "internal", "pulse_s": 0},
    "measurement": {"duration_s": 53, "depth_mm": [1.5, 5], "snr": 30},
}


@dataclass(frozen=True)
class Patch:
    x_mm: float
    y_mm: float
    z_mm: float
    peak_k: float  # the highest rise that it causes in the view
    length_mm: float = 0.1  # along x
    width_mm: float = 0.1

    @property
    def place(self):
        return self.x_mm, self.y_mm, self.z_mm

    def rise(self, shape=SHAPE):
        spread = np.sqrt(2 * 0.13 * np.maximum(TIMES, 1e-9))[:, None]
        down, across = (
            ndtr((pixels - centre + side / 2) / spread) - ndtr((pixels - centre - side / 2) / spread)
            for count, centre, side in zip(shape, (self.y_mm, self.x_mm), (self.width_mm, self.length_mm), strict=True)
            for pixels in [(np.arange(count) + 0.5) * PIXEL_MM]
        )
        rise = (np.exp(-((self.z_mm / spread) ** 2) / 2) / spread * down)[:, :, None] * across[:, None]
        return rise * self.peak_k / rise.max()


def frames_of(patches, seed=0, shape=SHAPE):
    noise = np.random.default_rng(seed).normal(20, NOISE_K, (len(TIMES), *shape))
    return sum((each.rise(shape) for each in patches), noise).astype(np.float32)


def result_of(patches, seed=0, shape=SHAPE, **tables):
    return examined(frames_of(patches, seed, shape), TIMES, changed(PROFILE, **tables))


def mask_over(x_mm, y_mm):
    """From ranges in mm."""
    return {key: [round(end / PIXEL_MM) for end in ends] for key, ends in (("columns", x_mm), ("rows", y_mm))}
