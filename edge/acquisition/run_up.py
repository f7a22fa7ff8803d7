"""What a moving part's frames before time 0 tell: the camera's offsets and bad pixels, and the cold scene."""

from __future__ import annotations

from collections import deque
from dataclasses import dataclass, field

import numpy as np

from edge.acquisition.pixel_health import alone_in_noise, typical
from edge.acquisition.tuning import TUNING
from edge.imaging.compiled import compiled
from edge.imaging.offsets import Pair, camera_offsets, refined_velocity
from edge.imaging.shifting import clean_into, in_view, shifted, stand_ins

_RUN_UP_GROUPS = 16  # sums of frames before time 0 that are kept
_LEAST_RUN_UP = 4  # frames before time 0
_ODD_OFFSET = 12  # times a pixel's typical distance from the range of its neighbours


@dataclass(frozen=True)
class Start:
    """Pixels and pixels a second are (x, y)."""

    offsets: np.ndarray  # [row, column], in the frames' unit
    bad: np.ndarray  # [row, column]
    velocity: np.ndarray
    scene: np.ndarray  # [row, column], as it lies at time 0, without the offsets
    times_s: list[float]  # of the frames that are in it


@dataclass
class _Group:
    total: np.ndarray
    times_s: list[float] = field(default_factory=list)


@compiled
def _add(frame: np.ndarray, first: np.ndarray, last: np.ndarray, total: np.ndarray, bends: np.ndarray) -> None:
    for i in range(len(total)):
        value = np.float32(frame[i]) - first[i]
        total[i] += value
        bends[i] += (value - last[i]) ** 2
        last[i] = value


@compiled
def _over_neighbours(image: np.ndarray) -> np.ndarray:
    """By how much each pixel lies above all four of its neighbours, or below them; negative if it does not."""
    rows, columns = image.shape
    out = np.empty_like(image)
    for row in range(rows):
        up, here, down = image[abs(row - 1) % rows], image[row], image[row + 1 if row + 1 < rows else max(row - 1, 0)]
        for i in range(columns):
            left, right = here[abs(i - 1) % columns], here[i + 1 if i + 1 < columns else max(i - 1, 0)]
            out[row, i] = max(here[i] - max(up[i], down[i], left, right), min(up[i], down[i], left, right) - here[i])
    return out


class RunUp:
    """Keeps the last few sums of frames, each so short that the part hardly moves in it."""

    def __init__(self, group_frames: int) -> None:
        self._group_frames, self._groups = group_frames, deque[_Group](maxlen=_RUN_UP_GROUPS)
        self._first = self._last = self._steps = np.empty(0, np.float32)
        self.frames = 0

    def add(self, t: float, frame: np.ndarray) -> None:
        if not self.frames:
            self._first = frame.astype(np.float32)
            self._last, self._steps = np.zeros_like(self._first), np.zeros_like(self._first)
        if not self._groups or len(self._groups[-1].times_s) == self._group_frames:
            self._groups.append(_Group(np.zeros_like(self._first)))
        group = self._groups[-1]
        _add(frame.ravel(), self._first.ravel(), self._last.ravel(), group.total.ravel(), self._steps.ravel())
        group.times_s.append(t)
        self.frames += 1

    def start(self, velocity: np.ndarray) -> Start | None:
        """`velocity` is the profile's. None if there are too few frames."""
        whole = sum(len(group.times_s) == self._group_frames for group in self._groups)
        if whole < 2 or self.frames < _LEAST_RUN_UP:
            return None
        with np.errstate(invalid="ignore", over="ignore"):
            bad, noise = self._bad()
            table, less = stand_ins(bad), -self._first.ravel()
            images = [group.total for group in self._groups]
            for image, group in zip(images, self._groups, strict=True):
                image /= len(group.times_s)
                clean_into(image.ravel(), less, table, image.ravel())
        times = np.array([np.mean(group.times_s) for group in self._groups])
        # Offsets that repeat after one pair's shift are hidden from it, but not from the other.
        lags = sorted({whole // 2, max((whole + 1) // 3, 1)}, reverse=True)
        pairs = [_pair(images[whole - 2 * lag : whole], times[whole - 2 * lag : whole]) for lag in lags]
        if not min(pair.apart_s for pair in pairs) > 0:
            return None
        velocity = refined_velocity(pairs[0], velocity)
        offsets = camera_offsets(pairs, velocity, noise / (lags[0] * self._group_frames) ** 0.5)

        scene, counts = np.zeros_like(offsets), np.zeros_like(offsets)
        for image, t, group in zip(images, times, self._groups, strict=True):
            area = in_view(image.shape, velocity * t * (group is not self._groups[-1]))
            scene[area] += len(group.times_s) * shifted(image - offsets, velocity * t)[area]
            counts[area] += len(group.times_s)
        return Start(offsets, bad, velocity, scene / counts, [t for group in self._groups for t in group.times_s])

    def _bad(self) -> tuple[np.ndarray, float]:
        """And the noise of one frame. An edge that passes makes a whole line of pixels restless, and none bad."""
        variance = self._steps / np.float32(2 * (self.frames - 1))
        broken = ~np.isfinite(variance)
        variance[broken], level = 0, np.where(broken, np.float32(0), self._first)
        usual, peaks = typical(variance), _over_neighbours(level)
        still = variance == 0
        bad = broken | (still & (still.mean() < TUNING.most_bad))
        bad |= alone_in_noise(variance > TUNING.noisy_variance * usual, variance)
        bad |= peaks > _ODD_OFFSET * max(typical(np.abs(peaks)), usual**0.5)
        return bad, usual**0.5


def _pair(images: list[np.ndarray], times_s: np.ndarray) -> Pair:
    half = len(images) // 2
    earlier, later = (sum(each[1:], each[0]) / np.float32(half) for each in (images[:half], images[half:]))
    return Pair(earlier, later, float(times_s[half:].mean() - times_s[:half].mean()))
