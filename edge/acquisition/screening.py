"""Leaves out the frames that tell nothing of the part: repeated, torn and clipped ones."""

from __future__ import annotations

from collections import Counter

import numpy as np

from edge.acquisition.tuning import TUNING
from edge.acquisition.view import FaceView
from edge.findings import Finding, Reason
from edge.imaging.compiled import compiled

_REMEMBERED_FRAMES = 1024  # frames
_BY_CHANCE = 1e-9  # the probability under which equal pixels are no chance
_THINNEST_TEAR = 12  # tears in the view's height
_CEILINGS_TRIED = 3  # of a frame's highest values
_HOT_FRAMES = 2  # frame periods after the lamp goes off
Timed = tuple[float, np.ndarray]
_NEW, _UNCHANGED, _STALE, _TORN = range(4)
_EVER_CHANGED, _LAST, _RECENT_COUNT, _CHANGED_SHARE, _VALUES = _ROWS = range(5)


@compiled
def _compare(
    frame: np.ndarray, samples: np.ndarray, state: np.ndarray, recent: np.ndarray, by_chance: float, least_run: int
) -> int:
    """How some pixels of a flat frame, in the order of their rows, relate to those of the frames before it."""
    count, signature, top = len(samples), 0.0, -np.inf
    values, lively, last = state[_VALUES], state[_EVER_CHANGED], state[_LAST]
    for n in range(count):
        values[n] = frame[samples[n]]
    for n in range(count):
        values[n] = values[n] if np.isfinite(values[n]) else 0.0
        signature += values[n] * np.sqrt(n + np.pi)
        top = max(top, values[n])
    known = int(state[_RECENT_COUNT, 0])
    if known > 0:
        # The pixels that tell: all of them, those before the first that changed, and those up to the last.
        moved = telling = leading = through = 0
        for n in range(count):
            if values[n] != last[n]:
                moved, telling, lively[n] = moved + 1, telling + 1, 1
                through = telling
            elif lively[n] > 0 and values[n] < top:  # dead pixels stand still by right, and so do clipped ones
                telling += 1
                leading += moved == 0
        if not moved:
            return _UNCHANGED
        before = state[_CHANGED_SHARE, 0]
        if (1 - before) ** telling < by_chance and (recent[: min(known, len(recent))] == signature).any():
            return _STALE
        share, still = (moved - 1) / (through - leading + 1), max(leading, telling - through)
        if still >= least_run and (1 - min(share, before)) ** still < by_chance:
            return _TORN
        state[_CHANGED_SHARE, 0] = min(share, moved / telling)
    for n in range(count):
        last[n] = values[n]
    recent[known % len(recent)] = signature
    state[_RECENT_COUNT, 0] += 1
    return _NEW


@compiled
def _highest_below(values: np.ndarray, bound: float) -> float:
    highest = -np.inf
    for value in values:
        highest = max(highest, value if value < bound else -np.inf)
    return highest


def _count(values: np.ndarray, level: float) -> int:
    return int(np.count_nonzero(values == values.dtype.type(level))) if np.isfinite(level) else 0


class _Ceiling:
    """The end of a camera's range: many pixels have the very same value, and more than in another frame."""

    def __init__(self, view: FaceView) -> None:
        self._window, self._judged = view.window, ~view.masked if view.masked.any() else slice(None)
        self._level: float | None = None
        self._stuck = np.inf  # the pixels that are at that level anyway

    def clips(self, frame: np.ndarray, first: np.ndarray, beside: np.ndarray) -> bool:
        values, *others = (each[self._window][self._judged].ravel() for each in (frame, first, beside))
        if self._level is None:
            self._level = self._found(values, others)
        if self._level is None:
            return False
        count = _count(values, self._level)
        self._stuck = min(self._stuck, count, *(_count(each, self._level) for each in others))
        return count > min(self._stuck, TUNING.most_bad * len(values))

    def _found(self, values: np.ndarray, others: list[np.ndarray]) -> float | None:
        level = _highest_below(values, np.inf)
        count = _count(values, level)
        for _ in range(_CEILINGS_TRIED):  # stuck pixels may lie above it
            lower = _highest_below(values, level)
            below = _count(values, lower)
            if count >= max(TUNING.least_clipped, TUNING.piled_up * below):
                first, beside = (_count(each, level) for each in others)
                grown = count - min(first, beside) >= TUNING.least_clipped or count > TUNING.most_bad * len(values)
                if grown and (below or beside):
                    return level
            level, count = lower, below
        return None


class Screen:
    """A frame is held back until the next one has come, since only that shows whether it was torn or clipped."""

    def __init__(self, view: FaceView) -> None:
        self._view, self._samples, setup = view, view.samples, view.setup
        self._state = np.zeros((len(_ROWS), len(self._samples)))
        self._state[_CHANGED_SHARE] = setup.mode.heats_face
        self._recent, self._least_run = (
            np.zeros(_REMEMBERED_FRAMES),
            max(len(self._samples) // _THINNEST_TEAR, 1),
        )
        self._ceiling, self._heats_face = _Ceiling(view), setup.mode.heats_face
        # A lamp leaves the face hottest when it goes off.
        self._hot_until_s = setup.heating_changes_s[-1] + _HOT_FRAMES * setup.period_s
        self._held: Timed | None = None
        self._first = self._last = self._before = np.empty(0)
        self._suspect = self._clipping = False
        self._kept_heated = self._run = self._longest_run = 0
        self._paused_s = -np.inf  # the end of the longest run of repeats
        self.left_out: Counter[str] = Counter()
        self.clipped_until_s = 0.0  # the last of the first frames after time 0 that were clipped

    def take(self, t: float, frame: np.ndarray) -> Timed | None:
        """The frame before this one, if that is to be used."""
        kind = _compare(frame.ravel(), self._samples, self._state, self._recent, _BY_CHANCE, self._least_run)
        if kind == _STALE or (kind == _UNCHANGED and self._repeats(frame)):
            self.left_out["repeated"] += 1
            self._run += 1
            if self._run > self._longest_run:
                self._longest_run, self._paused_s = self._run, t
            self._suspect = False
            return None
        self._run = 0
        if kind == _TORN:
            # Either of the two may be the torn one, unless the first has come twice.
            self.left_out["torn"] += 1 + (self._suspect and self._held is not None)
            self._held = None if self._suspect else self._held
            return None
        released, self._first = self.release(frame), self._first if self._first.size else frame
        self._held, self._before, self._last, self._suspect = (t, frame), self._last, frame, True
        return released

    def _repeats(self, frame: np.ndarray) -> bool:
        """Without noise, as in a simulation, frames equal each other by right until the heat arrives."""
        if not self._heats_face and self._state[_RECENT_COUNT, 0] < 2:
            return False
        if self._state[_CHANGED_SHARE, 0] > 0.5:
            return True
        top, rows = self._view.window[0], TUNING.counter_rows * (len(frame) > TUNING.least_rows_with_counters)
        inner = slice(top.start + rows, top.stop - rows), self._view.window[1]
        return np.array_equal(frame[inner], self._last[inner], equal_nan=frame.dtype.kind == "f")

    def release(self, following: np.ndarray | None = None) -> Timed | None:
        """The frame that is held, if it is to be used."""
        held, self._held = self._held, None
        if held is None or not self._heats_face or held[0] <= 0:
            return held
        beside = self._before if following is None else following
        if beside.size and (self._clipping or not self._kept_heated or held[0] <= self._hot_until_s):
            self._clipping = self._ceiling.clips(held[1], self._first, beside)
        if not self._clipping:
            self._kept_heated += 1
            return held
        self.left_out["clipped"] += 1
        if not self._kept_heated:
            self.clipped_until_s = held[0]
        return None

    def frozen(self, used: int, noisy: bool) -> Finding | None:
        """A grabber repeats each frame about as often. A far longer run is a camera that has stopped."""
        repeated = self.left_out["repeated"]
        if not noisy or self._longest_run <= TUNING.longest_repeat * (1 + repeated / max(used, 1)) + 0.5:
            return None
        return Finding(Reason.FROZEN, f"{repeated} frames repeat an earlier one, {self._longest_run} of them in a row")

    def paused_near(self, t: float) -> bool:
        """A camera repeats its last image while its shutter is closed."""
        return (
            self._longest_run > 1
            and abs(self._paused_s - t) < TUNING.longest_gap * abs(t) + TUNING.harmless_gap * self._view.setup.period_s
        )

    def blame(self, finding: Finding) -> Finding:
        """Frames that are missing because they were left out are not the network's fault."""
        cause, count = max(self.left_out.items(), key=lambda each: each[1], default=("", 0))
        if count < TUNING.harmless_gap - 1:
            return finding
        reason = Reason.SATURATED if cause == "clipped" else Reason.FROZEN
        return Finding(reason, f"{count} {cause} frames were left out; so {finding.detail}")
