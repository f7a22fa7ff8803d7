"""Settles when a recording's frames were taken, from the file, the profile and the user."""

from __future__ import annotations

import logging
from dataclasses import replace
from pathlib import Path
from typing import Literal

import numpy as np

from edge.errors import InputError
from edge.inspection.offline.heating_onset import find_onset
from edge.profiles.schema import Profile
from edge.recordings.frame_range import FrameRange, picked
from edge.recordings.grey_levels import scaled
from edge.recordings.reading import read_recording
from edge.recordings.recording import Recording

_SAME_RATE = 1.05  # factor
# For times from the heating, which count as they are.
_ODD_RATE = 1.5  # factor
# A frame's sides, beyond which it may be no frame.
_OBLONG = 2.2  # long over short side
_ENOUGH_FRAMES = 0.9  # of the profile's frames
Rate = float | Literal["file"] | None
Start = float | Literal["auto"] | None
_log = logging.getLogger(__name__)


def settled(
    path: Path,
    profile: Profile | None,
    variable: str | None = None,
    axes: str | None = None,
    rate: Rate = None,
    start: Start = None,
    frames: FrameRange | None = None,
    kelvin_per_count: float | None = None,
) -> Recording:
    """A recording, with `times_s` wherever the file, the profile or `start` gives time 0.

    `start` counts from the file's first frame, and picking `frames` changes no frame's time. What stays ambiguous
    raises `InputError`, with the option that settles it.
    """
    recording = read_recording(path, variable, axes)
    wanted = profile.measurement.duration_s * profile.camera.frame_rate_hz if profile else None
    if not axes and (doubt := _doubt_of_axes(recording, wanted)):
        if profile:
            raise InputError(f"{path}: {doubt}")
        _log.warning("%s: %s", path, doubt)
    try:
        return _clocked(scaled(recording, kelvin_per_count), profile, rate, start, frames, str(path))
    except InputError as error:
        raise InputError(f"{path}: {str(error).removeprefix(f'{path}: ')}") from None


def _doubt_of_axes(recording: Recording, frames_wanted: float | None) -> str | None:
    """Without times, only its shape can show that an array's time axis is another."""
    count, sides = len(recording), recording.shape
    if "axes" not in recording.facts or recording.times_s is not None or recording.stamps_s is not None:
        return None
    narrow, long = sorted(sides)
    likelier = long > max(_OBLONG * narrow, count) and max(count, narrow) <= _OBLONG * min(count, narrow)
    if not likelier or (frames_wanted and not count < _ENOUGH_FRAMES * frames_wanted <= long):
        return None
    axes = str(recording.facts["axes"])
    at = axes.index("yx"[sides.index(long)])
    other = "yx"[:at] + "t" + "yx"[at:]
    return (
        f"it reads as {count} frames of {sides[0]} × {sides[1]}, but looks more like {long} frames; "
        f"say which with --axes {other} or --axes {axes}"
    )


def _clocked(
    recording: Recording, profile: Profile | None, rate: Rate, start: Start, frames: FrameRange | None, name: str
) -> Recording:
    camera, own_hz = profile.camera if profile else None, recording.own_rate_hz
    if rate == "file" and not own_hz:
        raise InputError("it has no frame rate of its own; give --frame-rate HZ")
    if isinstance(rate, float):
        times = recording.times_s
        # The frame at which the heating began stays that one.
        steps = None if times is None else np.arange(len(times)) + (times[0] * (own_hz or rate) if len(times) else 0)
        recording = replace(
            recording, times_s=None if steps is None else steps / rate, stamps_s=None, frame_rate_hz=rate
        )
    elif rate is None and camera and own_hz:
        _check_rate(recording, own_hz, camera.frame_rate_hz, name)
    if (
        camera
        and rate is None
        and "gap" in recording.facts
        and recording.stamps_s is None
        and recording.periods is None
    ):
        raise InputError(
            f"frames are missing {recording.facts['gap']}; if they are evenly spaced all the same, give --frame-rate HZ"
        )
    first_s = recording.times(0, camera.frame_rate_hz if camera else 1)[:1]
    recording = picked(recording, frames)
    if start is None:
        if not camera:
            return recording
        times = recording.times(camera.start_s, camera.frame_rate_hz)
        if frames and frames.first and recording.times_s is None and camera.first_frame_s is None:
            _log.warning(
                "%s: frame %d keeps its time, %.4g s after the heating began; if the heating began just before "
                "that frame, add --heating-at %.6g",
                *(name, frames.first, times[0], times[0] - 2 * camera.start_s),
            )
        return replace(recording, times_s=times)
    if not (camera or recording.own_rate_hz):
        raise InputError("--heating-at needs the frame rate, which the file does not have; give --frame-rate HZ")
    times = recording.times(0, camera.frame_rate_hz if camera else 1) - first_s
    if start == "auto":
        start = find_onset(recording, times, profile)
        _log.warning("%s: the heating is taken to begin %.4g s after the file's first frame", name, start)
    # The profile's delay is taken off again when the frames are judged.
    return replace(recording, times_s=times - start + (profile.excitation.delay_s if profile else 0), stamps_s=None)


def _check_rate(recording: Recording, own_hz: float, nominal_hz: float, name: str) -> None:
    ratio = max(own_hz / nominal_hz, nominal_hz / own_hz)
    text = (
        f"the file has {own_hz:.4g} frames a second, and the profile's camera.frame_rate_hz is {nominal_hz:.4g}; "
        f"say which is right with --frame-rate file or --frame-rate {nominal_hz:g}"
    )
    if recording.times_s is None and ratio > _SAME_RATE:
        raise InputError(text)
    if recording.times_s is not None and ratio > _ODD_RATE:
        _log.warning("%s: %s. The file's times are used.", name, text)
