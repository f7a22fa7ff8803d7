"""When to look at a measurement before its end, and when such a look settles the verdict."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from edge.detection.detector import Detector
from edge.detection.indications import Detection, Indication
from edge.imaging.constants import PEAK_TIME
from edge.inspection.acceptance import distances_mm
from edge.inspection.regions import beyond_mm
from edge.inspection.result import Verdict
from edge.inspection.tuning import TUNING

_LOOK_RATIO = 1.25  # between the times of two looks
_LAST_LOOK = 0.8  # of duration_s
_FIRST_LOOK_FRAMES = 24  # frames


class EarlyJudge:
    """A verdict needs two looks in a row that are sure of it, so a passing disturbance decides nothing."""

    def __init__(self, detector: Detector) -> None:
        setup, self._final_size_mm = next(iter(detector.setups.values())), detector.final_size_mm
        self._setup, self._profile = setup, setup.profile
        settings, period_s = self._profile.measurement, 1 / self._profile.camera.frame_rate_hz
        # From when the shallowest object's signal peaks, and there are frames enough to know the noise.
        first_s = max(
            (setup.shallowest_mm * setup.mode.way_per_depth) ** 2 / (PEAK_TIME * setup.diffusivity),
            _FIRST_LOOK_FRAMES * period_s,
        )
        first_s = max(first_s, self._profile.camera.start_s + _FIRST_LOOK_FRAMES * period_s)
        looks = max(math.ceil(math.log(_LAST_LOOK * settings.duration_s / first_s, _LOOK_RATIO)), 0)
        self._looks_s = [first_s * _LOOK_RATIO**n for n in range(looks)]
        # A peak's chance falls as exp(−threshold²/2), so all the looks together risk what one would.
        self.threshold = math.sqrt(settings.threshold**2 + 2 * math.log(max(looks, 1)))
        # Before its signal peaks, a bead's place can be off by far more than its σ says.
        deepest_mm = max((each.z_mm for each in self._profile.acceptance.expected), default=0.0)
        self._placed_s = deepest_mm**2 / (PEAK_TIME * setup.diffusivity)
        self._last: Verdict | None = None

    def next_look_s(self, after_s: float) -> float:
        return next((t for t in self._looks_s if t > after_s), math.inf)

    def decide(
        self, detection: Detection | None, judged: Sequence[Indication], heating_proven: bool, until_s: float
    ) -> Verdict | None:
        """`judged` are the survey's indications with their roles. There is no survey if the look saw nothing."""
        verdict: Verdict | None = None
        if judged and self._profile.classifier and self._profile.classifier.ignore:
            pass  # the verdict hangs on their classes, which can change until the images are complete
        elif detection and any(self._surely_defect(each, judged) for each in judged):
            verdict = "fail"
        elif detection and until_s >= self._placed_s and self._surely_good(detection, judged, heating_proven):
            verdict = "pass"
        agreed, self._last = verdict == self._last, verdict
        return verdict if agreed else None

    def _surely_defect(self, one: Indication, judged: Sequence[Indication]) -> bool:
        rules, setup = self._profile.acceptance, self._setup
        if one.role != "defect" or one.borderline or one.snr < TUNING.early_margin * self.threshold:
            return False
        depth, spread = float(setup.placement.to_face(one.position_mm)[2]), one.margin_mm
        if not self._profile.faces and depth + spread > setup.deepest_mm:
            return False
        # It may yet move this far, or turn out to be several. What a zone allows is known only at the end.
        reach_mm = spread + max(depth, one.size_mm / 2)
        near = [zone for zone in rules.zones if beyond_mm(zone, one.position_mm[None])[0] <= reach_mm]
        if any(zone.max_count != 0 for zone in near):
            return False
        # Early images are blurred, so sizes still shrink.
        least_mm = max([rules.min_size_mm, *(zone.counts_from_mm(rules.min_size_mm) for zone in near)])
        if self._final_size_mm(one) < least_mm or (self._profile.faces and least_mm):
            return False
        apart = distances_mm(rules.expected, [one])[:, 0]
        if sum(each.role == "expected" for each in judged) == len(rules.expected):
            # Early on, a large bead can show as two, one above the other.
            return bool(np.all(apart > [min(each.z_mm, setup.deepest_mm) for each in rules.expected]))
        # Expected objects that are not told apart yet show as one between them.
        tolerances = np.array([each.tolerance_mm for each in rules.expected])
        return bool(np.all(apart > tolerances + reach_mm))

    def _surely_good(self, detection: Detection, judged: Sequence[Indication], heating_proven: bool) -> bool:
        rules = self._profile.acceptance
        # Until the smallest defect that matters would show at every depth, the detector has a doubt.
        if not (rules.smallest_amplitude or rules.smallest_flaw) or detection.doubts or self._profile.faces:
            return False
        if not detection.settled:
            return False
        # Without proof, a generator that did not fire looks like a good part; expected objects are proof.
        if not (heating_proven or rules.expected):
            return False
        if len(judged) != len(rules.expected) or any(each.role != "expected" or each.borderline for each in judged):
            return False
        worst = distances_mm(rules.expected, judged) + [each.margin_mm for each in judged]
        return all(row.min() <= each.tolerance_mm for row, each in zip(worst, rules.expected, strict=True))
