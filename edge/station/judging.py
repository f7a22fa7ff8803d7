"""One part's early looks and its verdict, on their way through the worker."""

from __future__ import annotations

import logging
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np

from edge.contract import Health, JudgedResult
from edge.detection.indications import Indication
from edge.findings import Finding, Reason
from edge.inspection.measurement import Measurement
from edge.inspection.result import Result
from edge.station.worker import Worker

_log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Judged:
    result: Result
    fields: JudgedResult
    health: Health | None = None


class Judging:
    """The worker alone writes `looks`, `seen` and `outcome`. The first outcome stands, as it does for `inspect`."""

    def __init__(self, measurement: Measurement, worker: Worker) -> None:
        self._measurement, self._worker = measurement, worker
        self._finishing = False
        self._overruled: Judged | None = None
        self.looks = 0
        self.seen: tuple[Indication, ...] = ()
        self.outcome: Judged | Finding | None = None

    def look(self, so_far: Measurement) -> None:
        self._worker.hand(partial(self._judge, so_far, so_far.look), look=True)

    def finish(self) -> None:
        """The frames are the worker's from now on. The measurement can still be spoilt."""
        self._finishing = True
        self._worker.hand(partial(self._judge, self._measurement, self._measurement.finish))

    def overrule(self, fault: Finding) -> None:
        """Make the part invalid at once. The worker may still be busy with its images, so they are left alone."""
        measurement = self._measurement
        if not measurement.faults:
            measurement.spoil(fault.reason, fault.detail)
        result = Result(
            measurement.id,
            measurement.part,
            measurement.profile.name,
            "invalid",
            tuple(measurement.faults),
            measured_s=measurement.measured_s,
            frames=measurement.frames,
            profile_hash=measurement.inspector.profile_hash,
        )
        self._overruled = Judged(result, result.as_json())

    @property
    def pending(self) -> bool:
        return self._finishing and self.outcome is None and self._overruled is None

    def judged(self) -> Judged:
        """Once the part is spoilt or has its outcome. A fault that came meanwhile overrules any verdict."""
        if self._overruled:
            return self._overruled
        measurement, outcome = self._measurement, self.outcome
        if isinstance(outcome, Finding):
            measurement.spoil(outcome.reason, outcome.detail)
        if isinstance(outcome, Judged) and not measurement.faults:
            return outcome
        result = measurement.invalid(measurement.faults)
        return Judged(result, result.as_json())

    def _judge(self, measurement: Measurement, verdict: Callable[[], Result | None]) -> None:
        if self.outcome or (self._measurement.faults and measurement is not self._measurement):
            return
        try:
            result = verdict()
            self.seen, self.looks = measurement.seen_so_far, self.looks + 1
            if result:
                self.outcome = Judged(result, result.as_json(), _health(measurement, result) if result.faces else None)
        except Exception as error:  # the line needs an answer, and the next part a worker
            _log.exception("the verdict failed")
            self.outcome = Finding(Reason.INTERNAL_ERROR, f"{type(error).__name__}: {error}")


def _three_digits(value: float) -> float:
    return float(f"{value:.3g}")


def _health(measurement: Measurement, result: Result) -> Health:
    """Of the worst face."""
    accumulators = measurement.accumulators.values()
    bad = (1 - each.good.sum() / np.count_nonzero(~each.view.masked) for each in accumulators)
    dropped = (each.times.dropped_frames / (each.times.dropped_frames + each.frames) for each in accumulators)
    health: Health = {
        "noise_k": _three_digits(max(face.pixel_noise_k for face in result.faces)),
        "bad_share": _three_digits(max(bad)),
        "dropped_share": _three_digits(max(dropped)),
    }
    expected = [each.amplitude for each in result.indications if each.role == "expected"]
    if (rise_k := measurement.heating.witness_rise_k) is not None:
        health["heat"] = _three_digits(rise_k)
    elif not result.early and (heat := measurement.inspector.detector.face_heat(result.faces[0])) is not None:
        health["heat"] = _three_digits(heat)
    elif expected:
        health["heat"] = _three_digits(float(np.median(expected)))
    return health
