"""Whether the frames' times cover the measurement."""

from __future__ import annotations

import math

from edge.acquisition.face_setup import FaceSetup
from edge.acquisition.tuning import TUNING
from edge.findings import Finding, Reason

_RISE_TIME_DIVISOR = 12  # way²/α over the time
_DROPPED_STEP = 1.75  # times the recent pace
_PACE_GAIN = 0.1  # of each step's difference


class FrameTimes:
    def __init__(self, setup: FaceSetup) -> None:
        profile = setup.profile
        self._period_s = 1 / profile.camera.frame_rate_hz
        self._duration_s = profile.measurement.duration_s
        self._end_s = self._duration_s + self._period_s / 2
        baseline_s = math.inf if profile.camera.baseline_s is None else profile.camera.baseline_s
        self._from_s = -min(self._end_s, baseline_s + max(profile.excitation.delay_s, 0))
        self._start_s = max(profile.camera.first_frame_s or 0.0, 0.0)
        # Half the time that the shallowest object's signal takes to peak.
        self._rise_s = (setup.shallowest_mm * setup.mode.way_per_depth) ** 2 / (
            _RISE_TIME_DIVISOR * setup.diffusivity_to(setup.shallowest_mm)
        )
        self._previous_s = -math.inf
        self._gap: Finding | None = None
        self.disorder: Finding | None = None
        self.last_s = 0.0  # of the frames that came
        self.first_used_s = self.last_used_s = 0.0  # of those after time 0 that were not left out
        self.heated_frames = self.used_frames = self.dropped_frames = 0
        self._pace_s = 0.0

    def admit(self, t: float) -> bool:
        """Note a frame's time, and say whether the frame belongs to the measurement."""
        previous = self._previous_s
        if not previous <= t < math.inf or t == -math.inf:
            after = f" after one at {previous:g} s" if math.isfinite(t) else ""
            self.disorder = self.disorder or Finding(Reason.BAD_TIMES, f"a frame has the time {t:g} s{after}")
            return False
        self._previous_s = t
        if not self._from_s <= t <= self._end_s:
            return False
        if t > 0:
            self.heated_frames += t > previous
            self._count_dropped(t - previous)
        self.last_s = t
        return True

    def use(self, t: float, excused_until_s: float) -> None:
        """Note a frame that is folded in. No frame is missed before `excused_until_s`."""
        if t <= self.last_used_s:
            return
        since = max(self.last_used_s, self._start_s, excused_until_s)
        if t - since > TUNING.harmless_gap * self._period_s and t - since > self._longest_gap_s(since):
            self._gap = self._gap or Finding(Reason.FRAME_GAP, f"no frame from {since:g} to {t:g} s")
        self.first_used_s, self.last_used_s, self.used_frames = self.first_used_s or t, t, self.used_frames + 1

    def _count_dropped(self, step_s: float) -> None:
        """Against the camera's recent pace, which need not be the nominal one."""
        if 0 < step_s < math.inf:
            pace_s = self._pace_s or step_s
            if step_s > _DROPPED_STEP * pace_s:
                self.dropped_frames += round(step_s / pace_s) - 1
            self._pace_s = pace_s + _PACE_GAIN * (min(step_s, _DROPPED_STEP * pace_s) - pace_s)

    def _longest_gap_s(self, since_s: float) -> float:
        return min(TUNING.longest_gap * self._duration_s, TUNING.longest_early_gap * since_s + self._rise_s)

    @property
    def enough_for_images(self) -> bool:
        return self.used_frames >= TUNING.least_frames

    def shortfall(self, complete: bool = True) -> Finding | None:
        """What is missing so far. A measurement that is not `complete` need not have reached its end."""
        if self._gap:
            return self._gap
        until_s = self._duration_s if complete else self.last_s
        if self.last_used_s + self._period_s < TUNING.least_duration * until_s:
            detail = f"the frames end at {self.last_used_s:g} s of {self._duration_s:g} s"
            if not self.heated_frames and self._previous_s > self._end_s:
                detail = f"times run to {self._previous_s:g}; they must be seconds from the start of the heating"
            return Finding(Reason.TOO_FEW_FRAMES, detail)
        nominal = (until_s - self._start_s) / self._period_s
        if self.heated_frames < TUNING.least_frame_share * nominal or not self.enough_for_images:
            detail = f"{self.used_frames} frames came after time 0; the profile expects {nominal:.0f}"
            return Finding(Reason.TOO_FEW_FRAMES, detail)
        return None
