"""A recording's noise, and its clipped, repeated and dropped frames, where no profile says what to expect."""

from __future__ import annotations

import numpy as np

from edge.inspection.tuning import TUNING
from edge.recordings.recording import Recording

_STUCK_SHARE = 0.01  # of the pixels
_PILED_UP = 3  # times the pixels of the next lower value
_LIVELY_SHARE = 0.2  # of the pixels


def dropped_frames(times_s: np.ndarray) -> int:
    steps = np.diff(times_s)
    steps = steps[np.isfinite(steps)]
    usual = float(np.median(steps)) if steps.size else 0.0
    if usual <= 0:
        return 0
    # A late stamp is followed by an early one, and loses no frame.
    following = np.minimum(np.append(steps[1:], usual) - usual, 0)
    return int(np.maximum(np.rint((steps + following) / usual) - 1, 0).sum())


class FrameFaults:
    """Goes by a sample of the pixels."""

    def __init__(self, recording: Recording) -> None:
        pixels, kind = recording.shape[0] * recording.shape[1], recording.frames.dtype
        self._at = np.random.default_rng(0).choice(pixels, min(pixels, TUNING.sampled_pixels), replace=False)
        self._full = np.iinfo(kind).max if kind.kind in "ui" else np.inf
        self._roughness, self._top, self._at_top, self._step = np.full((4, len(recording)), np.nan)
        self._recent: list[np.ndarray] = []
        self._added, self._lively = 0, False
        self.repeated: list[int] = []

    def add(self, frame: np.ndarray) -> None:
        n, self._added = self._added, self._added + 1
        values = np.nan_to_num(frame.take(self._at).astype(float), posinf=0, neginf=0)
        levels, counts = np.unique(values, return_counts=True)
        # Stuck pixels may lie above the end of the range.
        top = int(np.searchsorted(np.cumsum(counts), (1 - _STUCK_SHARE) * len(values)))
        piled = counts[top] > max(_PILED_UP * (counts[top - 1] if top else 0), 2) or levels[top] == self._full
        self._top[n], self._at_top[n] = levels[top], counts[top] / len(values) * piled
        self._step[n] = np.diff(levels).min() if len(levels) > 1 else np.nan
        changed = np.count_nonzero(values != self._recent[-1]) if self._recent else -1
        # Without noise, frames equal each other by right.
        if changed == 0 and self._lively:
            if counts[top] < len(values) / 2:  # or else it is clipped
                self.repeated.append(n)
            return
        self._lively = bool(changed > _LIVELY_SHARE * len(values))
        self._recent = [*self._recent[-2:], values]
        if len(self._recent) == 3:
            bend = self._recent[0] - 2 * self._recent[1] + values
            sizes = np.sort(np.abs(bend - np.median(bend)))
            kept = np.minimum(sizes, sizes[int((1 - _STUCK_SHARE) * (len(sizes) - 1))])
            # Exact: a second difference has six times the variance.
            self._roughness[n] = np.sqrt(np.mean((kept if len(kept) > 1 else bend) ** 2) / 6)

    @property
    def noise(self) -> float:
        known = self._roughness[np.isfinite(self._roughness)]
        return float(np.median(known)) if known.size else 0.0

    @property
    def clipped(self) -> tuple[int, ...]:
        """Many pixels have the recording's highest value, and more than in other frames."""
        if not self._added:
            return ()
        top = self._top.max()
        shares = np.where(self._top == top, self._at_top, 0)
        # Where noise does not blur the steps between values, pixels share one anyway.
        step = np.fmin.reduce(self._step)
        if top != self._full and not self.noise > step / 2:
            return ()
        return tuple(np.flatnonzero(shares > shares.min() + _STUCK_SHARE).tolist())
