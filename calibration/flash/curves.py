"""The back face's temperature over time, from a recording or from two columns of text."""

from __future__ import annotations

import re
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from calibration import sheets
from edge.errors import InputError
from edge.recordings.frame_range import FrameRange, picked
from edge.recordings.reading import is_binary_recording, read_recording
from edge.recordings.recording import Stream
from edge.recordings.units import SECONDS, time_symbol

_NOISY_PIXEL = 3.0  # times the median pixel's noise
Region = tuple[slice, slice]
_HEADING_UNITS = ("ms", "us", "ns", "min")  # under any other heading, times are in seconds


@dataclass(frozen=True)
class Curve:
    times_s: np.ndarray
    values: np.ndarray
    unit: str
    source: str  # what was read, in words
    simulated: bool = False


def read_curve(
    path: Path, region: Region | None, rate_hz: float | None, variable: str | None, span: FrameRange | None = None
) -> Curve:
    if is_binary_recording(path):
        curve = _from_recording(path, region, rate_hz, variable, span)
    elif region or rate_hz or variable or span:
        raise InputError(f"{path}: --region, --frame-rate, --variable and --frame-range are only for recordings")
    else:
        curve = _from_text(path)
    if len(wrong := np.flatnonzero(~(np.diff(curve.times_s) > 0))):
        raise InputError(f"{path}: the times must ascend, but do not after {curve.times_s[wrong[0]]:g} s")
    return curve


def _from_recording(
    path: Path, region: Region | None, rate_hz: float | None, variable: str | None, span: FrameRange | None
) -> Curve:
    recording = read_recording(path, variable)
    if not (rate_hz or recording.own_rate_hz):
        raise InputError(f"{path}: the frames have no times; give --frame-rate, and --flash-at from the first frame")
    if rate_hz and recording.times_s is None:
        recording = replace(recording, times_s=np.arange(len(recording)) / rate_hz)
    recording = picked(recording, span)
    if region and any(side.stop > size for side, size in zip(region, recording.shape, strict=True)):
        raise InputError("{}: --region goes beyond its {} rows and {} columns".format(path, *recording.shape))
    window = region or (slice(None), slice(None))
    shape = (len(recording), *np.empty(recording.shape, bool)[window].shape)
    frames = Stream(
        (shape[0], shape[1], shape[2]), recording.frames.dtype, lambda: (frame[window] for frame in recording.frames)
    )
    if len(frames) < 3 or 0 in shape:
        raise InputError(f"{path}: it has {len(frames)} frames of {frames.shape[2]} × {frames.shape[1]}")
    good = _good_pixels(frames)
    if good.mean() < 0.5:
        raise InputError(
            f"{path}: {1 - good.mean():.0%} of the pixels are saturated, constant, noisy or not finite; "
            "choose a --region on the sample, or a weaker flash"
        )
    counts = frames.dtype.kind != "f"
    values = np.array([frame[good].mean(dtype=float) for frame in frames])
    return Curve(
        recording.times(0.0, 1.0),
        values * (recording.kelvin_per_count or 1.0) if counts else values,
        "counts" if counts and not recording.kelvin_per_count else "K",
        f"the mean of {good.sum()} pixels in {len(frames)} frames; {np.count_nonzero(~good)} bad pixels left out",
        recording.truth_mm is not None,
    )


def _good_pixels(frames: Stream) -> np.ndarray:
    power, saturated, before = np.zeros(frames.shape[1:]), np.zeros(frames.shape[1:], int), None
    top = np.iinfo(frames.dtype).max if frames.dtype.kind != "f" else np.nan
    with np.errstate(invalid="ignore", over="ignore"):
        for frame in frames:
            power += 0 if before is None else np.square(frame - before)
            saturated += frame == top
            before = frame.astype(float)
    good = np.isfinite(power) & (power > 0) & (saturated <= 2)  # the flash's own light may fill a frame or two
    return np.asarray(good & (power <= _NOISY_PIXEL**2 * np.median(power[good])) if good.any() else good)


def _from_text(path: Path) -> Curve:
    def pair(cells: list[str]) -> list[float] | None:
        values = [sheets.number(cell) for cell in cells if cell]
        return [value for value in values if value is not None] if len(values) == 2 and None not in values else None

    rows = max(sheets.readings(path), key=lambda rows: sum(pair(cells) is not None for _, cells in rows))
    pairs = [pair(cells) for _, cells in rows]
    found = [n for n, each in enumerate(pairs) if each]
    if len(found) < 3:
        raise InputError(f"{path}: neither a recording nor a text file with two columns, time in s and temperature")
    for n, (line, cells) in enumerate(rows):
        # Titles and footers may stand around the numbers, but nothing that looks like a damaged sample.
        like_a_sample = len(cells) > 1 and re.fullmatch(r"[-(]?[\d.,]+[-)]?", cells[0]) and cells[0].count(".") < 2
        if not pairs[n] and (found[0] < n < found[-1] or like_a_sample):
            raise InputError(f"{path}, line {line}: {' '.join(cells)!r:.60} is not a time and a temperature")
    times, values = np.array([pairs[n] for n in found]).T
    head = re.findall(r"[^\W_]+", sheets.plain(" ".join(rows[found[0] - 1][1]))) if found[0] else []
    if head and head[0].startswith("temp") and any(word in ("time", "t", "zeit") for word in head[1:]):
        times, values = values, times
    unit = next((word for word in head if time_symbol(word) in _HEADING_UNITS), "s")
    source = f"{len(times)} samples, with times in {unit}"
    return Curve(times * SECONDS[time_symbol(unit)], values, "file's unit", source)
