"""What a profile for surface heating would show, before any part has been filmed."""

from __future__ import annotations

import numpy as np

from edge.detection.indications import Faintest
from edge.imaging.heating import convolution
from edge.imaging.layers import face_response
from edge.inspection.inspector import Inspector
from edge.inspection.offline.judge import judge
from edge.profiles.schema import Profile
from edge.recordings.recording import Recording

_PLANNED_PIXELS = 56  # pixels along the view's side, for the same


def sensitivity_of_plate(profile: Profile, snr: float) -> tuple[Faintest, ...]:
    """Of a sound plate in white noise, whose hottest frame has this SNR. Empty if that is too little to judge it."""
    inspector = Inspector(profile)
    setup, rate_hz = inspector.setups[None], profile.camera.frame_rate_hz
    times, lags = np.arange(1, round(setup.duration_s * rate_hz) + 1) / rate_hz, setup.basis.lags_s
    wall_mm = setup.wall_mm or 4 * setup.reach_mm
    impulse = face_response(lags, setup.stack, wall_mm)
    course = convolution(setup.experiment.heating, lags, times) @ impulse
    noise = np.random.default_rng(0).standard_normal((len(times), *[_PLANNED_PIXELS] * 2), np.float32)
    frames = (noise + (snr * course / course.max()).astype(np.float32)[:, None, None]) * (setup.max_noise_k / 4)
    return judge(inspector, {None: Recording(frames, times)}, excited=True).sensitivity
