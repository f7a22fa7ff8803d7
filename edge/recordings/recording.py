"""The one type that every reader gives."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field
from typing import Literal

import numpy as np

from edge.errors import InputError

MOST_SIDE, MOST_FRAMES = 16_384, 10_000_000
LAYOUT, FORMAT = "thermosaft recording", 1  # of the files that `convert` writes
NO_TEMPERATURE = 4000  # no scene is as hot, in K or °C
Unit = Literal["K", "counts"]


@dataclass(frozen=True)
class Stream:
    """Frames that stay in their file. Each call of `read` opens it anew, and gives them one by one."""

    shape: tuple[int, int, int]  # [frame, row, column]
    dtype: np.dtype
    read: Callable[[], Iterator[np.ndarray]]
    ndim = 3

    def __len__(self) -> int:
        return self.shape[0]

    def __iter__(self) -> Iterator[np.ndarray]:
        return self.read()


@dataclass(frozen=True)
class Recording:
    frames: np.ndarray | Stream  # [frame, row, column] of any real type; integers are counts, floats kelvin or °C
    times_s: np.ndarray | None = None  # from the start of the heating
    kelvin_per_count: float | None = None  # where the file says
    truth_mm: np.ndarray | None = None  # [object, axis]; only a simulated part has it
    unit: Unit | None = None  # where the file says; a reader turns any temperature into K
    stamps_s: np.ndarray | None = None  # a camera's own times, from its first frame
    frame_rate_hz: float | None = None  # as a header states it
    periods: np.ndarray | None = None  # from the first frame to each, where the frames' numbers have gaps
    facts: Mapping[str, str | float] = field(default_factory=dict)  # for people: `format`, `camera` and the like

    def __post_init__(self) -> None:
        frames = self.frames
        if frames.ndim != 3:
            raise InputError(f"the frames have the shape {frames.shape}; they must be [time, row, column]")
        if frames.dtype.kind not in "uif":
            raise InputError(f"the frames are of type {frames.dtype}; they must be integers or real numbers")
        for times in (self.times_s, self.stamps_s):
            if times is not None and (times.shape != frames.shape[:1] or times.dtype.kind not in "uif"):
                raise InputError(
                    f"{len(frames)} frames, but times of shape {times.shape} and type {times.dtype}; "
                    "there must be one number of seconds for each frame, and time must be the frames' first axis"
                )

    @classmethod
    def of(cls, frames: np.ndarray, times_s: np.ndarray | None) -> Recording:
        """With times to go by, frames of two axes are a line of pixels."""
        is_line = frames.ndim == 2 and times_s is not None and times_s.shape == frames.shape[:1]
        return cls(frames[:, None] if is_line else frames, times_s)

    def __len__(self) -> int:
        return len(self.frames)

    @property
    def shape(self) -> tuple[int, int]:
        return self.frames.shape[1], self.frames.shape[2]

    @property
    def dtype(self) -> np.dtype:
        """Of the frames that `stream` gives."""
        counts = self.frames.dtype.kind == "u" and self.frames.dtype.itemsize <= 2
        return np.dtype(np.uint16 if counts else np.float32)

    @property
    def needs_scale(self) -> bool:
        """Counts that uint16 may not hold are streamed as kelvin."""
        return self.frames.dtype.kind != "f" and self.dtype.kind == "f"

    @property
    def own_rate_hz(self) -> float | None:
        """By the frames' times where they have any, since a header can be wrong."""
        times = self.stamps_s if self.times_s is None else self.times_s
        if times is None or len(times) < 2:
            return self.frame_rate_hz
        steps = np.diff(times.astype(float))
        usual = np.median(steps)
        # The mean, for stamps that are coarser than the frames; but not across a gap.
        step = float(np.mean(steps[steps < 1.9 * usual] if usual > 0 else steps))
        return 1 / step if 0 < step < np.inf else self.frame_rate_hz

    def times(self, first_s: float, frame_rate_hz: float) -> np.ndarray:
        """From the start of the heating: the recording's own times, or else from `first_s` on."""
        if self.times_s is not None:
            return self.times_s.astype(float)
        if self.stamps_s is not None:
            return np.asarray(first_s + self.stamps_s, float)
        periods = np.arange(len(self)) if self.periods is None else self.periods
        return first_s + periods / (self.frame_rate_hz or frame_rate_hz)

    def stream(self, kelvin_per_count: float) -> Iterator[np.ndarray]:
        dtype, scaled = self.dtype, self.needs_scale
        for frame in self.frames:
            if frame.dtype != dtype:
                with np.errstate(over="ignore"):  # what overflows is reported as not finite
                    frame = (frame * (self.kelvin_per_count or kelvin_per_count) if scaled else frame).astype(dtype)
            yield np.ascontiguousarray(frame)


def check_size(frames: int, rows: int, columns: int) -> None:
    """Call it before anything is set aside for what a header claims."""
    if not (
        0 <= frames <= MOST_FRAMES and 0 < rows <= MOST_SIDE and 0 < columns <= MOST_SIDE and rows * columns <= 1 << 26
    ):
        raise InputError(
            f"it claims {frames} frames of {rows} × {columns} pixels; allowed: up to {MOST_FRAMES} frames "
            f"of 1 to {MOST_SIDE} a side and 64 million pixels"
        )
