"""Finds in a recording's frames when the heating began."""

from __future__ import annotations

import numpy as np
from scipy import ndimage

from edge.acquisition.face_setup import heating_of
from edge.errors import InputError
from edge.imaging.heating import convolution, lag_grid
from edge.inspection.offline.point_source import CLEAR_RISE, PointSource, unexplained
from edge.inspection.offline.warming import Warming, curve_noise
from edge.inspection.tuning import TUNING
from edge.profiles.schema import Profile
from edge.recordings.recording import Recording

_COLD_FRAMES = 20  # frames
_GENTLEST_RISE = 0.015  # of the rise, in three frames
_STARTS_TRIED = 20  # starts between two frames
_ADVICE = "give the time yourself, with --heating-at SECONDS"


def _warming(recording: Recording, profile: Profile | None) -> Warming:
    area = (profile.witness or profile.view) if profile else None
    window = area.slices if area else np.s_[:, :]
    shape = np.broadcast_to(0, recording.shape)[window].shape
    if not min(shape):
        raise InputError("the profile's [view] or [witness] lies outside the frames")
    warming = Warming(len(recording), shape)
    for frame in recording.stream(1.0):
        warming.add(frame[window])
    return warming


def find_onset(recording: Recording, times_s: np.ndarray, profile: Profile | None) -> float:
    """On the clock of `times_s`. Without a profile, the whole face has to warm at once."""
    if len(times_s) < 2 * TUNING.onset_frames or not np.all(np.diff(times_s) >= 0):
        raise InputError(f"too few frames, or times that do not ascend, to find the heating in; {_ADVICE}")
    warming = _warming(recording, profile)
    if profile is None or profile.witness or profile.mode.heats_face:
        last_cold = _last_cold(warming.face, curve_noise(warming.face))
        if profile and not profile.witness:
            return _between_frames(warming.face, times_s, last_cold, profile)
        return float(times_s[last_cold])
    # Heat takes its time to come up, so the start is worked back from the course of a point source.
    source = PointSource(warming.warmest(), warming.in_pieces(times_s))
    if not source.shows:
        raise InputError(f"nothing in the part gets warm, so the frames cannot show when the heating began; {_ADVICE}")
    return source.under(heating_of(profile)).start_s


def _last_cold(curve: np.ndarray, noise: float) -> int:
    # The flash's own light may fill one frame, and so may a glitch; heat lasts.
    lasting = ndimage.minimum_filter1d(curve, 3, origin=-1)
    rise = lasting - np.minimum.accumulate(ndimage.median_filter(curve, 3))
    warm = int(np.argmax(rise > TUNING.warm_share * rise.max()))
    if not rise.max() > CLEAR_RISE * noise:
        raise InputError(
            f"the face does not warm after the first frames: did the heating begin before them? Else {_ADVICE}"
        )
    # Back down the slope, for as long as the frames before are clearly cooler still.
    while (
        warm > 0
        and curve[warm] - np.median(curve[max(warm - _COLD_FRAMES, 0) : warm])
        > TUNING.slope_noises * noise + TUNING.slope_share * rise.max()
    ):
        warm -= 1
    if warm < 1:
        raise InputError(
            f"the face warms from the first frames on, so the heating may have begun before them; {_ADVICE}"
        )
    if curve[warm + 1 : warm + 4].max() - curve[warm] < max(TUNING.slope_noises * noise, _GENTLEST_RISE * rise.max()):
        raise InputError(
            "the face warms too gently to tell when the heating began; give the --profile, or --heating-at SECONDS"
        )
    return warm


def _between_frames(curve: np.ndarray, times_s: np.ndarray, last_cold: int, profile: Profile) -> float:
    """A face's first response goes as 1/√t, whatever lies beneath."""
    chosen = slice(max(last_cold - TUNING.onset_frames, 0), last_cold + TUNING.onset_frames)
    times, lags = times_s[chosen], lag_grid(float(np.ptp(times_s[chosen])))
    starts = np.linspace(times_s[last_cold], times_s[last_cold + 1], _STARTS_TRIED, endpoint=False)
    courses = convolution(heating_of(profile), lags, (times - starts[:, None]).ravel()) @ lags**-0.5
    return float(
        starts[np.argmin([unexplained(course[None], curve[chosen]) for course in courses.reshape(len(starts), -1)])]
    )
