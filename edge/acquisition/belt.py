"""Folds the frames of a part that crosses the view, each moved back to where the part is half-way through."""

from __future__ import annotations

import copy
import math
from dataclasses import dataclass, replace

import numpy as np
from scipy import ndimage

from edge.acquisition.pixel_health import PixelReport
from edge.acquisition.run_up import RunUp, Start
from edge.acquisition.track import Track
from edge.acquisition.tuning import TUNING
from edge.acquisition.view import FaceView
from edge.findings import Finding, Reason
from edge.imaging.folding import BATCH, Fold, Projection
from edge.imaging.jumps import Trace
from edge.imaging.shifting import clean_into, in_view, shift_into, shifted, stand_ins

_GROUP_WAY = 0.5  # pixels that the part moves within one of them
_LONGEST_GROUP = 0.01  # of duration_s
_LEAST_CARRIED = 64  # pixels that stay in view


@dataclass(frozen=True)
class Carried:
    """A moving part's sums, in the view's window and the part's frame."""

    projection: Projection
    level: np.ndarray  # as from `Fold.level`
    report: PixelReport  # its findings are doubts
    velocity_mm_s: tuple[float, float]


def _whole_frame(view: FaceView, masked: np.ndarray) -> FaceView:
    whole = copy.copy(view)
    whole.window, whole.masked = (slice(0, view.shape[0]), slice(0, view.shape[1])), masked
    for cached in ("spots", "samples"):
        vars(whole).pop(cached, None)
    return whole


def _read_only(image: np.ndarray) -> np.ndarray:
    view = image.view()
    view.flags.writeable = False
    return view


class Belt:
    """The profile's [view] is drawn on the part. The `camera` is the whole frame, in which pixels are checked."""

    def __init__(self, view: FaceView, velocity_mm_s: tuple[float, float]) -> None:
        self._view, setup = view, view.setup
        self._stated = np.array(velocity_mm_s) / setup.pixel_mm
        self.camera = _whole_frame(view, np.zeros(view.shape, bool))
        half_way = (1 + TUNING.speed_tolerance) * self._stated * setup.duration_s / 2
        unwatched = np.ones(view.shape, bool)
        unwatched[in_view(view.shape, np.array([-half_way, half_way]))] = False
        self.trace = Trace(_whole_frame(view, unwatched & ~unwatched.all()).spots, setup.jump_bins_s)
        self.fold = Fold(setup.basis, self.camera.window, view.shape, self.trace)
        group_s = min(_GROUP_WAY / math.hypot(*self._stated), _LONGEST_GROUP * setup.duration_s)
        self._run_up: RunUp | None = RunUp(max(int(group_s / setup.period_s), 1))
        self._start: Start | None = None
        self._clean, self._moved = np.empty(view.shape, np.float32), np.empty((BATCH, *view.shape), np.float32)
        self._count = 0

    def add(self, t: float, frame: np.ndarray) -> None:
        if self._run_up:
            if t <= 0:
                self._run_up.add(t, frame)
                return
            self._begin(self._run_up)
        if self._start:
            clean_into(frame.ravel(), self._start.offsets.ravel(), self._stand_ins, self._clean.ravel())
            # The fold has let go of a frame by the time that its room comes round again.
            moved, self._count = self._moved[self._count % BATCH], self._count + 1
            x, y = self._track.locate(t, self._clean).tolist()
            shift_into(self._clean, x, y, moved)
            self._track.follow(moved)
            self.fold.add(t, _read_only(moved))

    def _begin(self, run_up: RunUp) -> None:
        self._run_up, self._start = None, run_up.start(self._stated)
        if start := self._start:
            self._stand_ins = stand_ins(start.bad)
            self._track = Track(self._view.setup, self._stated, start.velocity, start.scene)
            for t in start.times_s:
                self.fold.add(t, _read_only(self._track.cold))

    def carried(self, pixels: PixelReport, scale: float, taught: bool) -> Carried | Finding:
        """`pixels` is the report on the `camera`. What is `taught` need not be in view as a whole."""
        if self._start is None:
            detail = "too few frames came before time 0 to tell the camera's offsets from a moving part"
            return Finding(Reason.TOO_FEW_FRAMES, detail)
        if isinstance(line := self._track.line(), Finding):
            return line
        (middle, velocity), view = line, self._view
        area = in_view(view.shape, reach := self._track.reach - middle)
        seen = _inside(view.shape, reach) & _inside(view.shape, -middle)
        seen = seen[view.window] & ~view.masked
        if np.count_nonzero(seen) < _LEAST_CARRIED:
            return Finding(Reason.OUT_OF_VIEW, "nothing that is to be judged stays in view for the whole measurement")
        good = seen & ~_streaks(~pixels.good & ~self._start.bad, reach, velocity)[view.window]
        if np.count_nonzero(seen & ~good) > TUNING.most_bad * np.count_nonzero(seen):
            return Finding(Reason.BAD_PIXELS, "pixels that went bad after time 0 have left streaks across the part")
        doubts = []
        if not taught and (~seen & ~view.masked).any():
            stay = "only rows {0.start} to {0.stop} and columns {1.start} to {1.stop} stay in view".format(*area)
            doubts.append(Finding(Reason.OUT_OF_VIEW, f"{stay}; keep the profile's [view] within them, or teach it"))
        projection = self.fold.projection(scale)
        sums = np.array([shifted(each, -middle)[view.window] for each in projection.sums])
        level = np.ascontiguousarray(shifted(self.fold.level(), -middle)[view.window])
        x, y = (velocity * view.setup.pixel_mm).tolist()
        return Carried(replace(projection, sums=sums), level, PixelReport(doubts, good, pixels.noise), (x, y))


def _inside(shape: tuple[int, int], shift: np.ndarray) -> np.ndarray:
    inside = np.zeros(shape, bool)
    inside[in_view(shape, shift)] = True
    return inside


def _streaks(bad: np.ndarray, reach: np.ndarray, velocity: np.ndarray) -> np.ndarray:
    """The places on the part that passed under the camera's `bad` pixels, between the least and greatest shift."""
    streaks = np.zeros_like(bad)
    if bad.any():
        ends = np.where(velocity > 0, reach, reach[::-1])
        way = np.linspace(ends[0], ends[1], int(np.ptp(reach, axis=0).max()) + 2)
        columns, rows = np.rint(np.argwhere(bad)[:, None, ::-1] - way).astype(int).reshape(-1, 2).T
        inside = (rows >= 0) & (rows < bad.shape[0]) & (columns >= 0) & (columns < bad.shape[1])
        streaks[rows[inside], columns[inside]] = True
        streaks = ndimage.binary_dilation(streaks)
    return streaks
