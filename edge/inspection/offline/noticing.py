"""What a recording's frames tell without a profile: the heating, the noise, and the frames that are amiss."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Literal

import numpy as np
from scipy import ndimage

from edge.inspection.offline.frame_faults import FrameFaults, dropped_frames
from edge.inspection.offline.point_source import CLEAR_RISE, PointSource
from edge.inspection.offline.warming import Warming, curve_noise
from edge.inspection.tuning import TUNING
from edge.recordings.recording import Recording

_LEAST_FACE_RISE = 2.0  # pixel noises
_FLASH_FRAMES = 2  # frames
_FLASH_SHARE = 0.01  # of the frames after the start
_RISE_MARKS = (0.05, 0.25, 0.6)  # of the rise
# The time between the first two marks over that between the last two is 0.2 for √t, and 0.57 for a straight line.
_FROM_WITHIN = ((0.3, 3.0), (0.62, 1.3))  # that ratio, and the warmest spot's rise over the face's
Kind = Literal["flash", "step", "internal"]


@dataclass(frozen=True)
class Noticed:
    """Frames count from 0. Seconds are on the recording's own clock, or else from its first frame; None without a rate.

    A start is None if the heating began before the frames, and an end if they do not show it. Under internal heating
    both are worked back from heat that arrives later, so they are estimates, and the start may precede frame 0.
    """

    heating: Kind | None
    start_frame: float | None
    end_frame: float | None
    start_s: float | None
    end_s: float | None
    rise: float  # of the face, or of the warmest spot under internal heating, in the frames' unit
    noise: float  # of one pixel in one frame, in the frames' unit
    clipped: tuple[int, ...]
    repeated: tuple[int, ...]
    dropped: int  # by the frames' times or numbers
    warming: Warming = field(compare=False, repr=False)


def noticed(
    recording: Recording,
    frame_rate_hz: float | None = None,
    progress: Callable[[float], None] = lambda share: None,
) -> Noticed:
    """In one pass over the frames. `frame_rate_hz` is for a recording that has no clock of its own."""
    warming, faults = Warming(len(recording), recording.shape), FrameFaults(recording)
    for n, frame in enumerate(recording.stream(1.0)):
        warming.add(frame)
        faults.add(frame)
        progress(n / len(recording))
    times, numbers = recording.times(0, frame_rate_hz or 1), np.arange(len(recording), dtype=float)
    kind, start, end, rise = _heating(warming, faults.noise, numbers)

    def seconds(frame: float | None) -> float | None:
        if frame is None or not (rate_hz := recording.own_rate_hz or frame_rate_hz):
            return None
        return float(np.interp(frame, numbers, times)) + min(frame, 0) / rate_hz

    amiss = faults.clipped, tuple(faults.repeated), dropped_frames(times)
    return Noticed(kind, start, end, seconds(start), seconds(end), rise, faults.noise, *amiss, warming)


def _heating(
    warming: Warming, noise: float, numbers: np.ndarray
) -> tuple[Kind | None, float | None, float | None, float]:
    if len(numbers) < 2 * TUNING.onset_frames:
        return None, None, None, 0.0
    face, spot = warming.face, warming.warmest()
    source = PointSource(spot, warming.in_pieces(numbers))
    # One frame may hold a glitch; heat lasts.
    lasting = np.ptp(ndimage.median_filter(face, 3, mode="nearest"))
    changes = lasting > max(CLEAR_RISE * curve_noise(face), _LEAST_FACE_RISE * noise)
    if changes and not (source.shows and _from_within(warming.in_pieces(face), spot, source.half)):
        return (*_under_lamp(face), float(np.ptp(face)))
    if not (source.shows and source.rise > noise / 2):
        return None, None, None, 0.0
    course = source.under_any_pulse()
    end = course.start_s + course.pulse_s
    return "internal", course.start_s, end if end < numbers[-1] else None, source.rise


def _from_within(face: np.ndarray, spot: np.ndarray, half: int) -> bool:
    """A lamp warms the whole face, and fastest at first. Heat from within comes gently, and to one place first."""
    if face[0] - face.min() > face.max() - face[0]:
        return bool(spot.max() - spot[0] > face[0] - face.min())
    height = np.maximum.accumulate(ndimage.median_filter(spot, 3, mode="nearest"))
    height -= height[0]
    low, middle, high = np.interp(np.array(_RISE_MARKS) * height[-1], height, np.arange(len(height)))
    if high - low < _FLASH_FRAMES:
        return False
    gentle, ahead = (middle - low) / (high - middle), spot[half] / max(face[half], 1e-30)
    return any(gentle > least and ahead > factor for least, factor in _FROM_WITHIN)


def _under_lamp(face: np.ndarray) -> tuple[Kind, float | None, float | None]:
    least = TUNING.slope_noises * curve_noise(face) + TUNING.slope_share * float(np.ptp(face))
    peak = int(face.argmax())
    if face[peak] - face[0] < least or face[0] - face[-1] > TUNING.warm_share * (face[peak] - face[0]):
        return "flash", None, None
    half = int(np.argmax(face > (face[0] + face[peak]) / 2))
    cold = int(np.flatnonzero(face[:half] <= np.median(face[: max(half // 4, 1)][:3]) + least).max(initial=0))
    end = int(np.flatnonzero(face >= face[peak] - TUNING.slope_share * np.ptp(face))[0])
    cools = face[peak] - face[-1] > 2 * least
    if cools and end - cold <= max(_FLASH_FRAMES, _FLASH_SHARE * (len(face) - cold)):
        return "flash", float(cold), float(end)
    # Frames before the heating are alike; the first frames of a slope are not.
    at_rest = cold > 0 and face[cold] - face[0] < (face[min(2 * cold, peak)] - face[cold]) / 2
    return "step", float(cold) if at_rest else None, float(peak) if cools else None
